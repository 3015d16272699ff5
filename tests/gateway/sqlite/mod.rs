//! What only SQLite does.

mod files;
mod values;
mod writes;

use crate::support::*;

fn database(schema: &str) -> Database {
    let db = Database::sqlite();
    db.exec(schema);
    db
}
