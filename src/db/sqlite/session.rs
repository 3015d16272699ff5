//! A session on a reader or on the writer.

use super::readers::ReadSession;
use super::writer::WriteSession;
use crate::db::backend::Session;
use crate::db::{DbError, Outcome, RowSink};
use crate::sql::Statement;

pub enum SqliteSession {
    Read(ReadSession),
    Write(WriteSession),
}

impl Session for SqliteSession {
    async fn run<S: RowSink>(&mut self, statement: Statement, sink: S) -> Result<(S, Outcome), DbError> {
        match self {
            Self::Read(session) => session.run(statement, sink).await,
            Self::Write(session) => session.run(statement).await?.play(sink).await,
        }
    }

    async fn commit(self) -> Result<(), DbError> {
        match self {
            Self::Read(_) => Ok(()),
            Self::Write(session) => session.commit().await,
        }
    }

    /// Dropping either kind rolls it back before its connection serves anyone else.
    async fn rollback(self) {}
}
