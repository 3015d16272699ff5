//! A db's rules, as far as they can be checked without the database.

use std::time::Duration;

use super::context::SessionContext;
use crate::config::{Console, DEFAULT_TIMEOUT, Db, Place};
use crate::db::{DbSettings, engine_of_dsn};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::sql::Engine;

/// A db's `session`, `audit` and `console`.
#[derive(Clone)]
pub struct DbRules {
    pub(super) place: Place,
    pub(super) context: SessionContext,
    audit: bool,
    pub(super) console: Option<Console>,
    /// From `console_dsn`.
    pub(super) console_settings: Option<DbSettings>,
    /// For the console and the audit routes.
    pub(super) timeout: Duration,
}

impl DbRules {
    pub fn read(db: &Db, place: &Place, settings: &DbSettings, has_auth: bool, diagnostics: &mut Diagnostics) -> Self {
        check_connections(db, place, settings.engine, diagnostics);
        if db.console.is_some() && !has_auth {
            let error = Diagnostic::error("`console` needs `auth`, or anyone could run SQL");
            diagnostics.push(error.at(place.key("console").span()).help("add a credential with the role `admin`"));
        }
        if db.console.is_none() && db.console_dsn.is_some() {
            let warning = Diagnostic::warning("`console_dsn` is not used, since the db has no `console`");
            diagnostics.push(warning.at(place.key("console_dsn").key_span()));
        }
        let for_console = |dsn: &String| DbSettings { dsn: dsn.clone(), replicas: Vec::new(), ..settings.clone() };
        Self {
            place: place.clone(),
            context: SessionContext::read(&db.session, &place.key("session"), settings.engine, has_auth, diagnostics),
            audit: db.audit,
            console: db.console,
            console_settings: db.console_dsn.as_ref().map(for_console),
            timeout: db.timeout.map_or(DEFAULT_TIMEOUT, |timeout| timeout.0),
        }
    }

    pub fn is_audited(&self) -> bool {
        self.audit
    }

    pub fn has_console(&self) -> bool {
        self.console.is_some()
    }
}

fn check_connections(db: &Db, place: &Place, engine: Engine, diagnostics: &mut Diagnostics) {
    let name = engine.dialect().name();
    if db.pool.pgbouncer && engine != Engine::Postgres {
        let error = Diagnostic::error(format!("PgBouncer is for postgres, and this db is {name}"));
        diagnostics.push(error.at(place.key("pool").key("pgbouncer").key_span()));
    }
    if !db.replicas.is_empty() && engine == Engine::Sqlite {
        diagnostics.push(Diagnostic::error("SQLite has no replicas").at(place.key("replicas").key_span()));
    }
    let replicas = db.replicas.iter().enumerate().map(|(index, dsn)| (dsn, place.key("replicas").index(index)));
    for (dsn, place) in replicas.chain(db.console_dsn.iter().map(|dsn| (dsn, place.key("console_dsn")))) {
        let message = match engine_of_dsn(dsn) {
            _ if dsn.trim().is_empty() => "the dsn is empty".to_owned(),
            Some(other) if other != engine => {
                format!("the db is {name}, but this dsn is for {}", other.dialect().name())
            }
            _ => continue,
        };
        diagnostics.push(Diagnostic::error(message).at(place.span()));
    }
}
