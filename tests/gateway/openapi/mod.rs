//! The OpenAPI document, Swagger UI, and what outside tools make of them.

mod browser;
mod clients;
mod document;
mod inputs;
mod page;
mod results;
mod spec;
mod table_routes;
mod tables;
pub mod tools;
mod visibility;

use std::fs;

use crate::support::*;

/// The root `gateway.yaml`, on this database.
fn bookshop(db: &Database) -> Project {
    let migrations = tools::repository(&format!("schemas/{}", db.engine.name()));
    let config = fs::read_to_string(tools::repository("gateway.yaml"))
        .unwrap()
        .replace("type: sqlite", "type: ${ENGINE}")
        .replace("dsn: data/shop.db", "dsn: ${DSN}")
        .replace("schemas/sqlite", "${MIGRATIONS}");
    db.project_from(&config).env("MIGRATIONS", migrations)
}

fn url(gateway: &Gateway) -> String {
    format!("http://{}", gateway.address)
}
