//! Runs statements on one connection, through a bounded cache of prepared ones.

use std::sync::Arc;

use hashlink::LruCache;
use mysql_async::prelude::Queryable;
use mysql_async::{Error, Params};

use super::columns::Shape;
use super::connect::{Connection, Connector, Role};
use super::decimal::{self, Exact};
use super::outcome::{KeyWatch, Returned};
use super::{decode, encode, errors, lexer, outcome, rewrite, stoppable};
use crate::db::{DbError, DbErrorKind, Flow, Outcome, RowSink};
use crate::sql::{Statement, Verb};

/// The server allows 16,382 prepared statements by default, for all its connections together.
const CACHED_STATEMENTS: usize = 128;
/// Longer SQL is a bulk insert or a long list, which seldom repeats and takes much of the server's memory.
const LONGEST_CACHED_SQL: usize = 32 * 1024;

/// How far a statement came.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    NotSent,
    Sent,
    /// The sink has seen part of the result.
    Delivering,
}

pub struct Executor {
    pub connection: Connection,
    pub connector: Arc<Connector>,
    /// A statement has left something on the connection that the next request must not meet.
    pub is_marked: bool,
    role: Role,
    cache: LruCache<String, Prepared>,
}

struct Prepared {
    handle: mysql_async::Statement,
    has_returning: bool,
    needs_transaction: bool,
    /// Of the last result, to be used again while the columns stay the same.
    shape: Option<Shape>,
}

impl Executor {
    pub async fn connect(connector: Arc<Connector>, role: Role) -> Result<Self, DbError> {
        let connection = connector.connect(role).await?;
        Ok(Self { connection, connector, is_marked: false, role, cache: LruCache::new(CACHED_STATEMENTS) })
    }

    pub async fn successor(&self) -> Result<Self, DbError> {
        Self::connect(self.connector.clone(), self.role).await
    }

    /// Runs SQL that has no result.
    pub async fn run_plain(&mut self, sql: &str, values: Vec<mysql_async::Value>) -> Result<(), Error> {
        self.prepare(sql, Verb::Other).await?;
        let prepared = self.cache.get(sql).ok_or_else(not_cached)?;
        self.connection.conn.exec_drop(&prepared.handle, values).await
    }

    /// `commits` says that no transaction is open.
    pub async fn run<S: RowSink>(
        &mut self,
        statement: &Statement,
        commits: bool,
        sink: &mut S,
        progress: &mut Progress,
    ) -> Result<Outcome, DbError> {
        let Exact { sql, split } = decimal::make_exact(statement);
        let mut may_repeat = true;
        loop {
            let params = encode::params(&statement.values, &split, &self.connection)?;
            let needs_transaction = self.prepare(&sql, statement.verb).await? && commits;
            if needs_transaction {
                self.connection.conn.query_drop("start transaction").await?;
            }
            let mut result = self.attempt(&sql, statement, params, sink, progress).await;
            if needs_transaction {
                result = self.end_transaction(result).await;
            }
            // The statement has not started then; but within a procedure, those before it have.
            let stale = result.as_ref().is_err_and(|error| errors::code(error) == Some(errors::NEEDS_REPREPARE));
            if (stale || sql.len() > LONGEST_CACHED_SQL)
                && !matches!(result, Ok(None))
                && let Some(prepared) = self.cache.remove(sql.as_ref())
            {
                // A broken connection shows at its next use, and must not hide this statement's result.
                let _ = self.connection.conn.close(prepared.handle).await;
            }
            let has_effects = statement.verb == Verb::Call || *progress == Progress::Delivering;
            if !stale || has_effects || !std::mem::take(&mut may_repeat) {
                return result?.ok_or_else(|| DbError::new(DbErrorKind::Abandoned, "the reader wants no more rows"));
            }
        }
    }

    async fn end_transaction(&mut self, result: Result<Option<Outcome>, Error>) -> Result<Option<Outcome>, Error> {
        let conn = &mut self.connection.conn;
        match result {
            Ok(Some(_)) => conn.query_drop("commit").await?,
            Err(_) if !conn.is_disconnected() => conn.query_drop("rollback").await?,
            _ => {}
        }
        result
    }

    /// Gives `None` if the sink gave up, which leaves the statement running.
    async fn attempt<S: RowSink>(
        &mut self,
        sql: &str,
        statement: &Statement,
        params: Params,
        sink: &mut S,
        progress: &mut Progress,
    ) -> Result<Option<Outcome>, Error> {
        let Prepared { handle, has_returning, shape, .. } = self.cache.get_mut(sql).ok_or_else(not_cached)?;
        let Connection { conn, clock, mariadb, .. } = &mut self.connection;
        let verb = statement.verb;
        let mut watch = None;
        if *has_returning && matches!(verb, Verb::Insert | Verb::Upsert) {
            let key_is_returned = verb == Verb::Insert && shape.as_ref().is_some_and(|shape| shape.key.is_some());
            if !key_is_returned {
                watch = Some(KeyWatch::start(conn, sql).await?);
            }
        }

        *progress = Progress::Sent;
        let mut result = conn.exec_iter(&*handle, params).await?;
        let mut returned = None;
        if let Some(columns) = result.columns().filter(|columns| !columns.is_empty()) {
            let declared = self.connector.declared_types.load();
            shape.take_if(|shape| !shape.fits(&columns, &declared));
            let shape = shape.get_or_insert_with(|| Shape::new(sql, columns, declared.clone(), *mariadb, clock));
            drop(declared);

            let mut next = result.next().await?;
            *progress = Progress::Delivering;
            sink.begin(&shape.columns);
            let key = next.as_ref().zip(shape.key).and_then(|(row, index)| outcome::integer(row.as_ref(index)?));
            let mut rows = 0;
            while let Some(row) = next {
                for (index, decoder) in shape.decoders.iter().enumerate() {
                    let value = row.as_ref(index).unwrap_or(&mysql_async::Value::NULL);
                    decode::feed(sink, index, value, *decoder, clock);
                }
                rows += 1;
                match sink.end_row() {
                    Flow::Continue => {}
                    Flow::Flush if sink.flush().await => {}
                    Flow::Flush | Flow::Abandon => return Ok(None),
                }
                next = result.next().await?;
            }
            returned = Some(Returned { rows, key });
        }
        // A procedure's further results, one of which may be its failure.
        result.drop_result().await?;

        let generated_key = match watch {
            Some(watch) => watch.finish(conn).await?,
            None => None,
        };
        Ok(Some(match returned {
            Some(returned) if verb != Verb::Call => outcome::of_returning(verb, returned, generated_key),
            _ => outcome::of_status(statement, conn),
        }))
    }

    /// Makes sure that the cache holds `sql`, and tells whether it [needs a transaction](stoppable).
    async fn prepare(&mut self, sql: &str, verb: Verb) -> Result<bool, Error> {
        if let Some(prepared) = self.cache.peek(sql) {
            return Ok(prepared.needs_transaction);
        }
        self.shrink_cache(CACHED_STATEMENTS - 1).await?;
        let guarded = rewrite::guard_colons(sql);
        let handle = match self.connection.conn.prep(guarded.sql.as_ref()).await {
            Err(error) if errors::code(&error) == Some(errors::TOO_MANY_STATEMENTS) => {
                self.shrink_cache(0).await?;
                self.connection.conn.prep(guarded.sql.as_ref()).await?
            }
            prepared => prepared?,
        };
        // A marked connection ends with its request, so a statement from the cache needs no second look.
        self.is_marked |= marks_connection(sql, verb);
        let has_returning = self.connection.mariadb && lexer::words(sql).any(|(_, word)| lexer::is(word, "returning"));
        let needs_transaction = self.role == Role::Writer && stoppable::needs_transaction(sql, verb);
        self.cache.insert(sql.to_owned(), Prepared { handle, has_returning, needs_transaction, shape: None });
        Ok(needs_transaction)
    }

    async fn shrink_cache(&mut self, size: usize) -> Result<(), Error> {
        while self.cache.len() > size
            && let Some((_, oldest)) = self.cache.remove_lru()
        {
            self.connection.conn.close(oldest.handle).await?;
        }
        Ok(())
    }
}

/// Whether it may set a user variable or take a named lock.
fn marks_connection(sql: &str, verb: Verb) -> bool {
    let tokens: Vec<_> = lexer::tokens(sql).filter(|token| !token.is_blank()).map(|token| token.text).collect();
    let has_pair = |first, second| tokens.windows(2).any(|pair| lexer::is(pair[0], first) && pair[1] == second);
    let assigns = verb == Verb::Call || has_pair(":", "=") || has_pair("into", "@");
    (assigns && tokens.contains(&"@")) || has_pair("get_lock", "(")
}

fn not_cached() -> Error {
    Error::Other("a statement left the cache before it ran".into())
}
