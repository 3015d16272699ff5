//! Answers the compiler's questions by preparing statements, never running them.

use std::collections::HashSet;
use std::time::Duration;

use tokio_postgres::Error;

use super::connect::Connection;
use super::prepare::{Preparer, columns};
use super::types::{NO_MODIFIER, sql_type};
use super::{catalog, errors, pooler};
use crate::db::backend::Inspector;
use crate::db::{DbError, DbErrorKind, Description, ServerFacts};
use crate::sql::{Catalog, Engine, Lexer, SqlType, TokenKind};

pub struct PostgresInspector {
    connection: Connection,
    /// Behind a pooler, what opens the transaction in which all statements are described. It is never ended: the pooler
    /// then closes the server connection, with the named statements on it.
    opening: Option<String>,
}

impl PostgresInspector {
    pub async fn start(connection: Connection, lock_wait: Duration) -> Result<Self, DbError> {
        // Preparing locks the tables, and so would wait for as long as another session's DDL takes.
        let milliseconds = lock_wait.as_millis().clamp(1000, i32::MAX as u128);
        if connection.behind_pooler {
            let opening = format!("{}; set local lock_timeout = {milliseconds}", pooler::begin("begin read only"));
            return Ok(Self { connection, opening: Some(opening) });
        }
        connection.client.batch_execute(&format!("set lock_timeout = {milliseconds}")).await?;
        Ok(Self { connection, opening: None })
    }

    fn preparer(&self) -> Preparer<'_> {
        Preparer { client: &self.connection.client, in_transaction: self.connection.behind_pooler }
    }

    /// A parameter takes its type from its first use, and a second use may then fail like any other mismatch.
    async fn comes_from_sharing(&self, error: &Error, sql: &str) -> bool {
        let is_mismatch = |code| matches!(code, "42883" | "42804" | "42725" | "42846" | "42P18");
        match separate_parameters(sql) {
            Some(separated) if error.code().is_some_and(|state| is_mismatch(state.code())) => {
                self.preparer().with_all_types(&separated).await.is_ok()
            }
            _ => false,
        }
    }
}

/// Numbers each use of a parameter by itself, if any is used twice.
fn separate_parameters(sql: &str) -> Option<String> {
    let (mut seen, mut uses, mut separated) = (HashSet::new(), 0, String::new());
    for token in Lexer::new(sql, Engine::Postgres) {
        if token.kind == TokenKind::Placeholder {
            seen.insert(token.text);
            uses += 1;
            separated.push_str(&format!("${uses}"));
        } else {
            separated.push_str(token.text);
        }
    }
    (seen.len() < uses).then_some(separated)
}

impl Inspector for PostgresInspector {
    async fn catalog(&mut self) -> Result<Catalog, DbError> {
        Ok(catalog::read(&mut self.connection.client).await?)
    }

    async fn describe(&mut self, sql: &str) -> Result<Description, DbError> {
        if let Some(opening) = self.opening.take() {
            self.connection.client.batch_execute(&opening).await?;
        }
        let (statement, untyped) = match self.preparer().with_all_types(sql).await {
            Ok(prepared) => prepared,
            Err(cause) => {
                let mut error = errors::in_sql(&cause, sql);
                if self.comes_from_sharing(&cause, sql).await {
                    error.kind = DbErrorKind::AmbiguousParameter;
                }
                return Err(error);
            }
        };
        let params = statement
            .params()
            .iter()
            .enumerate()
            .map(|(index, ty)| if untyped.contains(&index) { SqlType::Unknown } else { sql_type(ty, NO_MODIFIER) });
        Ok(Description { params: params.collect(), columns: columns(&statement), writes: false })
    }

    async fn server_facts(&mut self) -> Result<ServerFacts, DbError> {
        const FACTS: &str = "select current_setting('server_version'), pg_database_size(current_database())";
        let row = self.connection.client.query_typed_one(FACTS, &[]).await?;
        let size: Option<i64> = row.try_get(1)?;
        Ok(ServerFacts { version: row.try_get(0)?, size_bytes: size.and_then(|size| size.try_into().ok()) })
    }
}
