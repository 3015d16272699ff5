//! Compiles a db's `tables` against its catalog.

use std::sync::Arc;

use super::Route;
use super::settings::Settings;
use crate::access::Connector;
use crate::config::{Db, Files, Place};
use crate::db::{DbError, Inspector};
use crate::diagnostic::Diagnostics;
use crate::sql::{Catalog, Engine};
use crate::table::TableApi;

/// The `tables` entries, as far as they can be compiled without the database.
pub struct TableDrafts {}

impl TableDrafts {
    /// `place` and `settings` are the db's.
    pub(super) fn read(
        db: &Db,
        place: &Place,
        engine: Engine,
        settings: &Settings,
        files: &mut Files,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        Self {}
    }

    /// Fails only when the database stops answering.
    pub(super) async fn verify(
        &self,
        connector: &Arc<Connector>,
        inspector: &mut Inspector,
        catalog: &Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Result<TableApi, DbError> {
        Ok(TableApi {})
    }

    /// With no `api`, the database has not been reached yet, and the routes answer 503.
    pub(super) fn routes(&self, api: Option<&Arc<TableApi>>) -> Vec<Route> {
        Vec::new()
    }
}
