//! All that can be compiled without a database.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::draft::Draft;
use super::groups;
use super::migrations::Migrations;
use super::settings::Settings;
use super::tables::TableDrafts;
use super::union::UnionDraft;
use crate::access::{DbRules, Gate};
use crate::config::{Db, DbType, Document, Files, Log, OpenApi, Place, Server};
use crate::db::{DbSettings, engine_of_dsn};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::sql::Engine;

const DEFAULT_POOL_SIZE: usize = 16;
const DEFAULT_POOL_WAIT: Duration = Duration::from_secs(5);

/// Holds the text of every file, so that a database that was down can be compiled later from the same sources.
pub struct Blueprint {
    pub server: Server,
    pub log: Log,
    pub openapi: OpenApi,
    /// The root of the config, and the folder where its relative paths start.
    pub place: Place,
    pub base_dir: PathBuf,
    pub limits: Limits,
    pub gate: Gate,
    pub dbs: Vec<DbBlueprint>,
    pub unions: Vec<UnionDraft>,
}

#[derive(Clone, Copy)]
pub struct Limits {
    pub body: usize,
    pub url: usize,
    pub list_items: usize,
}

pub struct DbBlueprint {
    pub name: String,
    pub place: Place,
    pub settings: DbSettings,
    pub migrations: Option<Migrations>,
    pub rules: DbRules,
    pub drafts: Vec<Draft>,
    pub tables: TableDrafts,
}

impl Blueprint {
    /// Also gives the paths whose change would change the outcome.
    pub fn read(config_path: &Path, diagnostics: &mut Diagnostics) -> (Option<Self>, Vec<PathBuf>) {
        let mut files = Files::new(config_path);
        let blueprint = files.load(diagnostics).map(|document| Self::new(&document, &mut files, diagnostics));
        (blueprint, files.into_paths())
    }

    fn new(Document { config, place }: &Document, files: &mut Files, diagnostics: &mut Diagnostics) -> Self {
        let gate = Gate::read(config, place, files, diagnostics);
        let settings = Settings::new(&gate, config.inherited(), place);
        let mut names = Names::new("db");
        let mut dbs = Vec::new();
        for (index, db) in config.dbs.iter().enumerate() {
            let place = place.key("dbs").index(index);
            if names.admit(&db.name, &place.key("name"), diagnostics) {
                let settings = settings.enter(&db.name, db.inherited(), &place, diagnostics);
                dbs.extend(DbBlueprint::new(db, &place, &settings, files, diagnostics));
            }
        }
        let (mut names, mut unions) = (Names::new("union"), Vec::new());
        for (index, union) in config.unions.iter().enumerate() {
            let place = place.key("unions").index(index);
            if names.admit(&union.name, &place.key("name"), diagnostics) {
                // The slash keeps a union's rate limit apart from that of a db with the same name.
                let level = format!("/{}", union.name);
                let settings = settings.enter(&level, union.inherited(), &place, diagnostics);
                unions.extend(
                    UnionDraft::new(union, &place, &settings, &mut dbs, diagnostics)
                        .map_err(|error| diagnostics.push(error))
                        .ok(),
                );
            }
        }
        let stated = &config.server.limits;
        let limits = Limits {
            body: stated.body.map_or(8 << 20, |size| size.0),
            url: stated.url.map_or(16 << 10, |size| size.0),
            list_items: stated.list_items.unwrap_or(10_000),
        };
        let (server, log, openapi) = (config.server.clone(), config.log.clone(), config.openapi.clone());
        Self {
            server,
            log,
            openapi,
            place: place.clone(),
            base_dir: files.base_dir().to_owned(),
            limits,
            gate,
            dbs,
            unions,
        }
    }
}

impl DbBlueprint {
    fn new(
        db: &Db,
        place: &Place,
        settings: &Settings,
        files: &mut Files,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let engine = engine(db, place).map_err(|error| diagnostics.push(error)).ok()?;
        let migrations =
            db.migrations.as_ref().map(|folder| Migrations::read(folder, &place.key("migrations"), files, diagnostics));
        let drafts = groups::draft(db, place, engine, settings, files, diagnostics);
        let tables = TableDrafts::read(db, place, engine, settings, files, diagnostics);
        let has_auth = settings.gate.has_auth();
        let settings = DbSettings {
            engine,
            dsn: db.dsn.clone(),
            base_dir: files.base_dir().to_owned(),
            pool_size: db.pool.size.map_or(DEFAULT_POOL_SIZE, |size| size.get().into()),
            pool_wait: db.pool.wait.map_or(DEFAULT_POOL_WAIT, |wait| wait.0),
            pgbouncer: db.pool.pgbouncer,
            replicas: db.replicas.clone(),
        };
        let rules = DbRules::read(db, place, &settings, has_auth, diagnostics);
        Some(Self { name: db.name.clone(), place: place.clone(), settings, migrations, rules, drafts, tables })
    }
}

fn engine(db: &Db, place: &Place) -> Result<Engine, Diagnostic> {
    let stated = db.engine.map(|engine| match engine {
        DbType::Postgres => Engine::Postgres,
        DbType::Mysql => Engine::MySql,
        DbType::Sqlite => Engine::Sqlite,
    });
    match (stated, engine_of_dsn(&db.dsn)) {
        _ if db.dsn.trim().is_empty() => Err(Diagnostic::error("the dsn is empty").at(place.key("dsn").span())),
        (Some(stated), Some(implied)) if stated != implied => {
            let message =
                format!("the type is {}, but the dsn is for {}", stated.dialect().name(), implied.dialect().name());
            Err(Diagnostic::error(message).at(place.key("type").span()))
        }
        (stated, implied) => stated.or(implied).ok_or_else(|| {
            Diagnostic::error(format!("the db `{}` needs a `type`, since its dsn has no scheme", db.name))
                .at(place.key("dsn").key_span())
                .help("add `type: sqlite`, `type: postgres` or `type: mysql`")
        }),
    }
}

/// The names at one level, each of which becomes a segment of URLs.
pub(super) struct Names {
    what: &'static str,
    seen: HashMap<String, Place>,
}

impl Names {
    pub fn new(what: &'static str) -> Self {
        Self { what, seen: HashMap::new() }
    }

    pub fn admit(&mut self, name: &str, place: &Place, diagnostics: &mut Diagnostics) -> bool {
        let fits_url =
            name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c)) && !name.trim_matches('.').is_empty();
        let error = if !fits_url {
            Diagnostic::error(format!("`{name}` cannot be part of a URL")).help("use letters, digits, `_`, `-` and `.`")
        } else if let Some(first) = self.seen.insert(name.to_owned(), place.clone()) {
            let first = first.span();
            Diagnostic::error(format!("another {} is already named `{name}`", self.what)).note(format!(
                "it is at {}:{}",
                first.file.name,
                first.line()
            ))
        } else {
            return true;
        };
        diagnostics.push(error.at(place.span()));
        false
    }
}
