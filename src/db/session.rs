//! A request's hold on a connection of any engine.

use futures_util::FutureExt;

use super::backend::{Backend, Session as _};
use super::mysql::MySql;
use super::postgres::Postgres;
use super::replicas::Fallback;
use super::sqlite::Sqlite;
use super::{DbError, Outcome, RowSink};
use crate::sql::{Statement, Verb};

pub struct Session {
    link: Link,
    /// Whether a rollback would undo all that has run.
    undoable: bool,
    transaction: bool,
    /// Kept until a replica has answered its first statement.
    fallback: Option<Box<Fallback>>,
}

pub(super) enum Link {
    Postgres(Box<<Postgres as Backend>::Session>),
    MySql(Box<<MySql as Backend>::Session>),
    Sqlite(Box<<Sqlite as Backend>::Session>),
}

impl Link {
    pub async fn run<S: RowSink>(&mut self, statement: Statement, sink: S) -> Result<(S, Outcome), DbError> {
        dispatch!(self, session => session.run(statement, sink).await)
    }

    async fn commit(self) -> Result<(), DbError> {
        dispatch!(self, session => session.commit().await)
    }

    async fn rollback(self) {
        dispatch!(self, session => session.rollback().await)
    }
}

impl Session {
    pub(super) fn new(link: Link, transaction: bool, fallback: Option<Box<Fallback>>) -> Self {
        Self { link, undoable: true, transaction, fallback }
    }

    pub async fn run<S: RowSink>(&mut self, statement: Statement, sink: S) -> Result<(S, Outcome), DbError> {
        tracing::debug!(target: "sql", "{}", statement.sql.escape_debug());
        let holds_transaction = self.transaction && !matches!(self.link, Link::MySql(_));
        self.undoable &= holds_transaction || !matches!(statement.verb, Verb::Call | Verb::Other);
        let result = match self.fallback.take() {
            None => self.link.run(statement, sink).await,
            Some(fallback) => fallback.run(&mut self.link, statement, sink).boxed().await,
        };
        self.undoable &= self.transaction || result.is_err();
        result
    }

    /// Runs one of the gateway's own writes with the DSN's privileges, whatever role the context has taken.
    pub async fn run_as_gateway(&mut self, statement: Statement) -> Result<(), DbError> {
        match &mut self.link {
            Link::Postgres(session) => session.run_as_login_role(statement).await,
            link => link.run(statement, ()).await.map(drop),
        }
    }

    /// False once a statement has committed by itself, or may have.
    pub fn is_undoable(&self) -> bool {
        self.undoable
    }

    /// Commits after a success and rolls back after a failure.
    pub async fn finish<T, E: From<DbError>>(self, result: Result<T, E>) -> Result<T, E> {
        match result {
            Ok(_) => self.link.commit().await?,
            Err(_) => self.rollback().await,
        }
        result
    }

    pub async fn rollback(self) {
        self.link.rollback().await
    }
}
