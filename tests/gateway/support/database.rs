//! A fresh database for one test.

use std::path::PathBuf;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::UNIX_EPOCH;

use super::connection::{Connection, Rows};
use super::gateway::Gateway;
use super::project::{Project, reindent};
use super::scratch;
use super::servers::{self, Server};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Sqlite,
    Postgres,
    Mysql,
}

impl Engine {
    /// Its `type` in a config.
    pub fn name(self) -> &'static str {
        self.pick("sqlite", "postgres", "mysql")
    }

    pub fn pick<T>(self, sqlite: T, postgres: T, mysql: T) -> T {
        match self {
            Self::Sqlite => sqlite,
            Self::Postgres => postgres,
            Self::Mysql => mysql,
        }
    }
}

/// Column types that the engines spell differently: the marker, then SQLite, PostgreSQL and MySQL.
const PORTABLE_TYPES: [[&str; 4]; 6] = [
    ["<key>", "integer primary key", "serial primary key", "integer auto_increment primary key"],
    ["<blob>", "blob", "bytea", "longblob"],
    ["<timestamp>", "datetime", "timestamp", "datetime(6)"],
    ["<timestamptz>", "timestamptz", "timestamptz", "timestamp(6) null"],
    ["<json>", "json", "jsonb", "json"],
    ["<double>", "real", "double precision", "double"],
];

pub struct Database {
    pub engine: Engine,
    /// Its name on the server, or the path of the SQLite file.
    pub name: String,
}

impl Database {
    pub fn sqlite() -> Self {
        let path = scratch::folder().keep().join("test.db");
        std::fs::write(&path, "").unwrap();
        Self { engine: Engine::Sqlite, name: path.display().to_string() }
    }

    pub fn postgres() -> Self {
        Self::on_server(Engine::Postgres)
    }

    pub fn mysql() -> Self {
        Self::on_server(Engine::Mysql)
    }

    fn on_server(engine: Engine) -> Self {
        // Several test processes may share an existing server.
        static RUN: LazyLock<u128> = LazyLock::new(|| UNIX_EPOCH.elapsed().unwrap().as_micros());
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!("querygate_test_{:x}_{}", *RUN, COUNT.fetch_add(1, Ordering::Relaxed));
        let options = if engine == Engine::Mysql { "character set utf8mb4" } else { "" };
        servers::get(engine).server.administer().unwrap().exec(&format!("create database {name} {options}"));
        Self { engine, name }
    }

    /// The host, port, user and password of its server.
    pub fn server(&self) -> &'static Server {
        &servers::get(self.engine).server
    }

    /// A URL with no query string, or the path of the SQLite file.
    pub fn dsn(&self) -> String {
        if self.engine == Engine::Sqlite { self.name.clone() } else { self.server().url(&self.name) }
    }

    /// The SQLite file.
    pub fn path(&self) -> PathBuf {
        assert_eq!(self.engine, Engine::Sqlite);
        PathBuf::from(&self.name)
    }

    /// Replaces `<key>`, `<blob>`, `<timestamp>`, `<timestamptz>`, `<json>` and `<double>` with the engine's words.
    pub fn portable(&self, sql: &str) -> String {
        PORTABLE_TYPES.iter().fold(sql.to_owned(), |sql, [marker, sqlite, postgres, mysql]| {
            sql.replace(marker, self.engine.pick(sqlite, postgres, mysql))
        })
    }

    /// A session that stays open until it is dropped.
    pub fn connect(&self) -> Connection {
        Connection::open(self.engine, &self.dsn()).unwrap()
    }

    /// Runs [portable](Self::portable) statements in a session of their own.
    #[track_caller]
    pub fn exec(&self, sql: &str) {
        self.connect().exec(&self.portable(sql));
    }

    #[track_caller]
    pub fn rows(&self, sql: &str) -> Rows {
        self.connect().rows(sql)
    }

    /// The first column as text, with `NULL` for NULL.
    #[track_caller]
    pub fn column(&self, sql: &str) -> Vec<String> {
        self.rows(sql).into_iter().map(|mut row| row.swap_remove(0).unwrap_or_else(|| "NULL".into())).collect()
    }

    /// The first value of the only row.
    #[track_caller]
    pub fn value(&self, sql: &str) -> String {
        let mut values = self.column(sql);
        assert_eq!(values.len(), 1, "expected one row from: {sql}");
        values.remove(0)
    }

    /// A project that serves this database as `db`, with the YAML list `apis` as the group `g`.
    pub fn project(&self, apis: &str) -> Project {
        self.project_with("", apis)
    }

    /// The same, with more keys for the db, such as `pool: {size: 1}`.
    pub fn project_with(&self, db_keys: &str, apis: &str) -> Project {
        let (db_keys, apis) = (reindent(db_keys, 4), reindent(apis, 10));
        self.project_from(&format!(
            "dbs:\n  - name: db\n    type: ${{ENGINE}}\n    dsn: ${{DSN}}\n{db_keys}    groups:\n      - name: g\n        apis:\n{apis}"
        ))
    }

    /// A project with a whole config, in which `${ENGINE}` and `${DSN}` name this database.
    pub fn project_from(&self, config: &str) -> Project {
        Project::new().env("ENGINE", self.engine.name()).env("DSN", self.dsn()).config(config)
    }

    /// Starts the gateway on [`project(apis)`](Self::project).
    #[track_caller]
    pub fn serve(&self, apis: &str) -> Gateway {
        self.project(apis).serve()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if self.engine == Engine::Sqlite || servers::get(self.engine).is_private() {
            return;
        }
        let force = if self.engine == Engine::Postgres { "with (force)" } else { "" };
        let sql = format!("drop database if exists {} {force}", self.name);
        if let Err(cause) = self.server().administer().and_then(|mut connection| connection.try_rows(&sql)) {
            eprintln!("the database {} was left behind: {cause}", self.name);
        }
    }
}
