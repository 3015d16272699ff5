//! Compiles a db's `tables` against its catalog.

mod columns;
mod draft;
mod fragment;
mod grants;
mod relations;
mod routes;

use std::collections::HashMap;
use std::sync::Arc;

use super::hooks;
use super::settings::Settings;
use crate::access::Connector;
use crate::config::{Db, Files, Place};
use crate::db::{DbError, Inspector};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::Endpoint;
use crate::sql::{self, Catalog, Engine};
use crate::table::TableApi;
use draft::TableDraft;

/// The gateway's own tables start so.
const OWN_PREFIX: &str = "querygate_";

/// The `tables` entries, as far as they can be compiled without the database.
pub struct TableDrafts {
    db: String,
    engine: Engine,
    entries: Vec<TableDraft>,
}

/// A table of the catalog, with the entry that lists it.
#[derive(Clone, Copy)]
struct Listed<'a> {
    draft: &'a TableDraft,
    source: &'a sql::Table,
}

impl TableDrafts {
    /// `place` and `settings` are the db's.
    pub(super) fn read(
        db: &Db,
        place: &Place,
        engine: Engine,
        settings: &Settings,
        _files: &mut Files,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let entry =
            |(index, table)| TableDraft::read(table, place.key("tables").index(index), engine, settings, diagnostics);
        Self { db: db.name.clone(), engine, entries: db.tables.iter().enumerate().filter_map(entry).collect() }
    }

    /// Fails only when the database stops answering.
    pub(super) async fn verify(
        &self,
        endpoints: &[Arc<Endpoint>],
        connector: &Arc<Connector>,
        inspector: &mut Inspector,
        catalog: &Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Result<TableApi, DbError> {
        let listed = self.list(catalog, diagnostics);
        let steps = endpoints.iter().filter(|endpoint| endpoint.name.group == hooks::GROUP);
        let steps: HashMap<_, _> = steps.map(|endpoint| (endpoint.name.api.as_str(), endpoint)).collect();
        let mut tables = Vec::with_capacity(listed.len());
        for &one in &listed {
            let mut table = columns::configured(one, self.engine, diagnostics);
            table.entry = self.entries.iter().position(|draft| std::ptr::eq(draft, one.draft));
            table.grants = grants::compile(one, &table, self.engine, inspector, catalog, diagnostics).await?;
            table.hooks = steps.get(hooks::entry_name(&one.draft.config)).copied().cloned();
            tables.push(table);
        }
        for draft in &self.entries {
            let sources: Vec<_> =
                listed.iter().filter(|one| std::ptr::eq(one.draft, draft)).map(|one| one.source).collect();
            diagnostics.extend(draft.unknown_columns(&sources));
        }
        relations::link(&listed, &mut tables, self.engine, catalog, diagnostics);
        Ok(TableApi { engine: self.engine, connector: connector.clone(), tables })
    }

    /// The named tables, and then those that a `*` adds.
    fn list<'a>(&'a self, catalog: &'a Catalog, diagnostics: &mut Diagnostics) -> Vec<Listed<'a>> {
        let mut listed = Vec::<Listed>::new();
        for draft in self.entries.iter().filter(|draft| draft.wildcard().is_none()) {
            match find(catalog, &draft.config.name) {
                Ok(source) => listed.push(Listed { draft, source }),
                Err(error) => diagnostics.push(error.at(draft.place.key("name").span())),
            }
        }
        // Such a table would show rows of a named one, without its `hide` and its grants.
        let named: Vec<_> = listed.iter().map(|one| one.source).collect();
        let shares_rows = |table: &sql::Table| {
            table.is_partition
                || named.iter().any(|other| catalog.descends_from(table, other) || catalog.descends_from(other, table))
        };
        for (draft, schema) in self.entries.iter().filter_map(|draft| Some((draft, draft.wildcard()?))) {
            let is_meant = |table: &&sql::Table| {
                let found = catalog.table(schema, &table.name);
                found.is_some_and(|found| std::ptr::eq(found, *table)) && !is_own(table) && !table.columns.is_empty()
            };
            let sources: Vec<_> = catalog.tables().iter().filter(is_meant).collect();
            if let (Some(schema), true) = (schema, sources.is_empty()) {
                diagnostics.push(
                    Diagnostic::error(format!("the schema `{schema}` has no tables"))
                        .at(draft.place.key("name").span()),
                );
            }
            for source in sources.into_iter().filter(|source| !shares_rows(source)) {
                if !listed.iter().any(|one| std::ptr::eq(one.source, source)) {
                    listed.push(Listed { draft, source });
                }
            }
        }
        let mut names = std::collections::HashSet::new();
        listed.retain(|one| {
            let is_new = names.insert(one.name().to_owned());
            let error = || Diagnostic::error(format!("another table is already served as `{}`", one.name()));
            diagnostics.extend(
                (!is_new).then(|| error().at(one.draft.place.key("name").span()).help("give one of them an `alias`")),
            );
            is_new
        });
        listed
    }
}

impl Listed<'_> {
    fn name(&self) -> &str {
        self.draft.config.alias.as_ref().unwrap_or(&self.source.name)
    }
}

fn is_own(table: &sql::Table) -> bool {
    table.name.to_lowercase().starts_with(OWN_PREFIX)
}

/// A table by `name` or `schema.name`.
fn find<'c>(catalog: &'c Catalog, name: &str) -> Result<&'c sql::Table, Diagnostic> {
    let qualified = || name.split_once('.').and_then(|(schema, name)| catalog.table(Some(schema), name));
    match catalog.table(None, name).or_else(qualified) {
        Some(table) if is_own(table) => {
            Err(Diagnostic::error(format!("`{name}` is the gateway's own table, and is never served")))
        }
        Some(table) => Ok(table),
        None => {
            let error = Diagnostic::error(format!("the database has no table or view `{name}`"));
            Err(match catalog.tables().iter().find(|table| table.name == name) {
                Some(table) => error.help(format!("write `{}.{name}`", table.schema)),
                None => error.suggest(name, catalog.tables().iter().map(|table| table.name.as_str())),
            })
        }
    }
}
