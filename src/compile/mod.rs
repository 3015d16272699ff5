//! Turns the config and the databases' catalogs into a snapshot that can serve requests.
//!
//! `Blueprint::read` does all that needs only files. `Snapshot::compile` then checks each database's share of the
//! blueprint against that database, and links the results into a route table.

mod analysis;
mod blueprint;
mod database;
mod draft;
mod folder;
mod groups;
mod hooks;
mod migrations;
mod routes;
mod settings;
mod snapshot;
mod tables;
mod union;
mod verify;

pub use blueprint::Blueprint;
pub use database::{CompiledDb, Purpose};
pub use migrations::MigrationAction;
pub use routes::{AdminAction, Handler, RecentFacts, Route, RouteTable, Service};
pub use snapshot::Snapshot;
