//! What only MySQL and MariaDB have.

mod commands;
mod connecting;
mod migrations;
mod sessions;
mod values;
mod zones;

use crate::support::*;

/// The database's DSN in the form of Go's driver.
fn go_dsn(db: &Database, options: &str) -> String {
    let server = db.server();
    format!("{}:{}@tcp({}:{})/{}?{options}", server.user, server.password, server.host, server.port, db.name)
}

/// Whether the server has MariaDB's extensions. Tests of those assert on MySQL that it refuses them.
fn is_mariadb(db: &Database) -> bool {
    db.value("select version()").contains("MariaDB")
}
