//! What only PostgreSQL has: its types, DSNs, TLS modes, SQLSTATEs and migration scripts.

mod dsn;
mod errors;
mod migrations;
mod relay;
mod statements;
mod tls;
mod types;

use crate::support::*;

/// A project with one query, `ask`, on the database that `dsn` names.
fn asking(db: &Database, dsn: &str, sql: &str) -> Project {
    db.project(&format!("- name: ask\n  sql: {sql}")).env("DSN", dsn)
}
