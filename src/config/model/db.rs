//! A database and its groups.

use std::path::PathBuf;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Group, Table};
use crate::config::Interval;

with_inherited_settings! {
    /// A database.
    pub struct Db {
        /// Its name in URLs.
        pub name: String,
        /// The engine. Optional when the DSN has a scheme.
        #[serde(rename = "type")]
        pub engine: Option<DbType>,
        /// How to connect: a URL, a libpq or Go connection string, or a SQLite path.
        pub dsn: String,
        /// The DSNs of read replicas. They take the queries in turn, and the primary takes over while all are down.
        #[serde(default)]
        pub replicas: Vec<String>,
        /// A folder of `.sql` files, applied once each in name order.
        pub migrations: Option<PathBuf>,
        /// The connection pools.
        #[serde(default)]
        pub pool: Pool,
        /// Its groups of endpoints.
        #[serde(default)]
        pub groups: Vec<Group>,
        /// The tables and views that are served under `/api/<db>`.
        #[serde(default)]
        pub tables: Vec<Table>,
        /// Context for the database during each request: settings on PostgreSQL, user variables on MySQL.
        #[serde(default)]
        pub session: IndexMap<String, String>,
        /// Records every write in the table `querygate_audit`, in the write's own transaction.
        #[serde(default)]
        pub audit: bool,
        /// Lets the role `admin` send SQL to `POST /admin/sql/<db>`. Default: off.
        pub console: Option<Console>,
        /// A DSN for the console alone, so that it can have a database user of its own.
        pub console_dsn: Option<String>,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Console {
    /// Only what the database lets a read-only session do.
    Read,
    /// Only `select`, `insert`, `update` and `delete`.
    Write,
    /// Any statement.
    Full,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum DbType {
    #[serde(alias = "sqlite3")]
    Sqlite,
    #[serde(alias = "postgresql")]
    Postgres,
    #[serde(alias = "mariadb")]
    Mysql,
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Pool {
    /// The most connections that read, and the most that write. Default: 16.
    pub size: Option<std::num::NonZeroU16>,
    /// How long a request waits for a connection before it is answered 503. Default: 5s.
    pub wait: Option<Interval>,
    /// The db's DSNs lead to PgBouncer in transaction mode, so nothing may outlive a transaction.
    #[serde(default)]
    pub pgbouncer: bool,
}
