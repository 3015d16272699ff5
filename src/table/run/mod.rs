//! Runs plans in a session, and encodes what they give.

mod cascade;
mod delete;
mod hooks;
mod insert;
mod keys;
mod list;
mod lone;
mod page;
mod rows;
mod tree;
mod update;
mod write;

pub use list::{Listing, Next, Streaming, Summary};
pub use write::{Expectation, Transaction, Written};

use super::TableApi;
use super::fault::{OVER_LIMIT, fault, from_database};
use super::sql::Sql;
use crate::db::{DbErrorKind, Outcome, RowSink, Session};
use crate::error::Error;
use crate::sql::{SqlType, Statement};
use rows::Rows;

/// The most bytes of values that a response holds at once.
const MOST_BYTES_HELD: usize = 256 << 20;

/// One request's statements.
struct Runner<'a> {
    api: &'a TableApi,
    session: &'a mut Session,
    /// The names of the columns that an error may mention.
    known: &'a [&'a str],
}

impl<'a> Runner<'a> {
    fn sql(&self) -> Sql<'a> {
        Sql::new(self.api)
    }

    async fn run<S: RowSink>(&mut self, statement: Statement, sink: S) -> Result<(S, Outcome), Error> {
        self.session.run(statement, sink).await.map_err(|error| match (error.kind, error.subject.as_deref()) {
            (DbErrorKind::Abandoned, _) => too_large(),
            (DbErrorKind::NotNull, Some(name)) if self.known.contains(&name) => {
                fault("23502", format!("The column `{name}` cannot be null."))
            }
            _ => from_database(error),
        })
    }

    async fn fetch(&mut self, statement: Statement, types: Vec<SqlType>) -> Result<Rows, Error> {
        Ok(self.run(statement, Rows::new(types)).await?.0)
    }

    /// The number of rows that it wrote.
    async fn execute(&mut self, statement: Statement) -> Result<u64, Error> {
        Ok(self.run(statement, Rows::new(Vec::new())).await?.1.rows_affected)
    }
}

fn too_large() -> Error {
    fault(
        OVER_LIMIT,
        format!("The rows are larger than the limit of {} MiB that a request may hold.", MOST_BYTES_HELD >> 20),
    )
}
