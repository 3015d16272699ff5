//! One interface to the three engines. Everything that differs between them at run time lives below here.

mod backend;
mod database;
mod error;
mod mysql;
mod postgres;
mod sqlite;
mod tls;

pub use backend::{
    Access, AppliedMigration, DbSettings, Description, Flow, Migration, Outcome, PoolStatus, RowSink, ServerFacts,
    SessionPlan,
};
pub use database::{Database, Inspector, Migrator, Session, engine_of_dsn};
pub use error::{DbError, DbErrorKind};
