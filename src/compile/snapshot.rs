//! Everything that a request needs, compiled and immutable.

mod serving;

use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::join_all;
use hashlink::LruCache;
use parking_lot::Mutex;

use self::serving::Serving;
use super::{Blueprint, CompiledDb, Purpose, RouteTable};
use crate::diagnostic::Diagnostics;

pub struct Snapshot {
    pub blueprint: Arc<Blueprint>,
    /// In the blueprint's order.
    pub dbs: Vec<Arc<CompiledDb>>,
    pub routes: RouteTable,
    pub serving: Serving,
    /// OpenAPI documents, rendered when first asked for, by what their reader may see.
    pub documents: Mutex<LruCache<String, Bytes>>,
}

impl Snapshot {
    /// None if `diagnostics` holds an error by the end, also one from reading the blueprint.
    pub async fn compile(
        blueprint: impl Into<Arc<Blueprint>>,
        previous: Option<&Self>,
        purpose: Purpose,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let blueprint = blueprint.into();
        let serving = Serving::new(&blueprint, previous.map(|previous| &previous.serving), diagnostics);
        // A config that is already known to be wrong must not migrate anything.
        let purpose = if purpose == Purpose::Start && diagnostics.has_errors() { Purpose::Check } else { purpose };
        let compiling = blueprint.dbs.iter().map(|db| async {
            let mut found = Diagnostics::default();
            let previous = previous.and_then(|previous| previous.db(&db.name));
            (CompiledDb::compile(db, previous, purpose, &mut found).await, found)
        });
        let mut dbs = Vec::new();
        for (db, found) in join_all(compiling).await {
            diagnostics.extend(found);
            dbs.extend(db.map(Arc::new));
        }
        let snapshot = Self::link(blueprint, dbs, serving, diagnostics)?;
        if purpose == Purpose::Reload { snapshot.with_audit_tables(diagnostics).await } else { Some(snapshot) }
    }

    /// The files that `compile` reads, beyond those of the blueprint.
    pub fn paths(blueprint: &Blueprint) -> impl Iterator<Item = PathBuf> {
        Serving::paths(blueprint)
    }

    /// A postponed db, compiled, if it answers now.
    pub async fn compile_postponed(&self, index: usize, diagnostics: &mut Diagnostics) -> Option<CompiledDb> {
        let (blueprint, previous) = (self.blueprint.dbs.get(index)?, self.dbs.get(index)?);
        let db = CompiledDb::compile(blueprint, Some(previous), previous.postponed?, diagnostics).await;
        db.filter(|db| db.postponed.is_none())
    }

    /// This snapshot with `db` in place of the postponed one.
    pub async fn resume(&self, index: usize, db: CompiledDb, diagnostics: &mut Diagnostics) -> Option<Self> {
        let mut dbs = self.dbs.clone();
        *dbs.get_mut(index)? = Arc::new(db);
        Self::link(self.blueprint.clone(), dbs, self.serving.clone(), diagnostics)?.with_audit_tables(diagnostics).await
    }

    /// The last step, so that a config that is refused leaves no table behind.
    async fn with_audit_tables(self, diagnostics: &mut Diagnostics) -> Option<Self> {
        for (blueprint, db) in self.blueprint.dbs.iter().zip(&self.dbs) {
            if let Some(live) = &db.live
                && let Err(error) = live.connector.create_audit_table(diagnostics).await
            {
                diagnostics.push(blueprint.unusable(&error).passing());
            }
            if diagnostics.has_errors() {
                return None;
            }
        }
        Some(self)
    }

    fn link(
        blueprint: Arc<Blueprint>,
        dbs: Vec<Arc<CompiledDb>>,
        serving: Serving,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let routes = RouteTable::new(&blueprint, &dbs, diagnostics);
        (!diagnostics.has_errors()).then_some(Self {
            blueprint,
            dbs,
            routes,
            serving,
            documents: Mutex::new(LruCache::new(8)),
        })
    }

    pub fn db(&self, name: &str) -> Option<&CompiledDb> {
        self.dbs.iter().find(|db| db.name == name).map(Arc::as_ref)
    }
}
