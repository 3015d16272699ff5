//! Working through PgBouncer in transaction mode, where each transaction may get another server connection.
//!
//! Everything runs in a transaction that brings its own settings, and statements run unnamed. The driver describes a
//! statement, and looks up a type that is not built in, only through named statements. The first kind is closed at
//! once. The second it keeps for good, so a connection learns all types in one go, and removes those statements from
//! the server before its transaction ends.

use tokio_postgres::error::SqlState;
use tokio_postgres::types::{Kind, Oid, Type};
use tokio_postgres::{Client, Error};

use super::connect::SESSION_SETTINGS;

/// Leaves out the row types of tables, which are many and seldom selected.
const CUSTOM_TYPES: &str = "
    select t.oid from pg_catalog.pg_type t
    left join pg_catalog.pg_type item on item.oid = t.typelem
    left join pg_catalog.pg_class c on c.oid in (t.typrelid, item.typrelid)
    where t.oid >= 10000 and t.typisdefined and t.typtype <> 'p' and coalesce(c.relkind, 'c') = 'c'";

const TYPES_PER_STATEMENT: usize = 1000;

/// Opens a transaction with the settings that a direct connection has for its whole life.
pub fn begin(statement: &str) -> String {
    format!("{statement}; {}", SESSION_SETTINGS.replace("set ", "set local "))
}

/// How far a connection is with the driver's statements that look up types.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lookups {
    NotPrepared,
    /// In the transaction that is open.
    OnServer,
    /// The driver still believes in them, so meeting a new type takes a new connection.
    Removed,
}

pub fn is_custom(ty: &Type) -> bool {
    Type::from_oid(ty.oid()).is_none()
}

/// Fills the driver's cache, by describing statements that take a parameter of each type.
pub async fn learn_types(client: &Client) -> Result<(), Error> {
    for rows in client.query_typed(CUSTOM_TYPES, &[]).await?.chunks(TYPES_PER_STATEMENT) {
        let by_oid = |oid: Oid| Type::new(String::new(), oid, Kind::Simple, String::new());
        let types = rows.iter().map(|row| row.try_get(0).map(by_oid)).collect::<Result<Vec<_>, _>>()?;
        client.prepare_typed("select", &types).await?;
    }
    Ok(())
}

pub fn missed_lookup(error: &Error) -> bool {
    error.code() == Some(&SqlState::INVALID_SQL_STATEMENT_NAME)
}
