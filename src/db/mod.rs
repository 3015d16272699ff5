//! One interface to the three engines. Everything that differs between them at run time lives below here.

#[macro_use]
mod dispatch;

pub mod audit_table;
mod backend;
pub mod context;
mod database;
mod error;
mod mysql;
mod postgres;
mod replicas;
mod session;
mod sqlite;
mod tls;

pub use backend::{
    Access, AppliedMigration, DbSettings, Description, Flow, Migration, Outcome, PoolStatus, RowSink, ServerFacts,
    SessionPlan,
};
pub use database::{Database, Inspector, engine_of_dsn};
pub use error::{DbError, DbErrorKind};
pub use session::Session;
