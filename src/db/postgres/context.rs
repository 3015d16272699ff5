//! A session's context, as settings that end with its transaction.

use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};

use crate::db::context::is_role_setting;
use crate::sql::{Engine, Statement, Value, Verb};

type Context = [(String, Option<String>)];

/// Queues its message when first polled.
pub async fn set(client: &Client, context: &Context) -> Result<(), Error> {
    const SET: &str = "select pg_catalog.set_config(name, value, true) from unnest($1, $2) s (name, value)";
    // With no value, one of the server's own settings is left alone. A custom one is reset, so that it reads as an
    // empty string whatever the connection has served before.
    let wanted = context.iter().filter(|(name, value)| value.is_some() || name.contains('.'));
    let (names, values): (Vec<_>, Vec<_>) = wanted.map(|(name, value)| (name, value)).unzip();
    client.execute_typed(SET, &[(&names, Type::TEXT_ARRAY), (&values, Type::TEXT_ARRAY)]).await.map(drop)
}

pub fn role(context: &Context) -> Option<String> {
    context.iter().rfind(|(name, _)| is_role_setting(Engine::Postgres, name))?.1.clone()
}

/// With no role, goes back to the one that the connection started with.
pub fn set_role(role: Option<String>) -> Statement {
    let sql = "select pg_catalog.set_config('role', $1, true)".to_owned();
    Statement { sql, values: vec![role.map_or(Value::Null, Value::Text)], verb: Verb::Select }
}
