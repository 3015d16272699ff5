//! One request's statements: its transaction, and the failures after which a statement is tried again.

use std::pin::pin;
use std::sync::Arc;

use futures_util::future::join;
use tokio_postgres::{Client, Error};

use super::pool::{Lease, Pool};
use super::pooler::{self, Lookups};
use super::prepare::{Prepared, Preparer};
use super::rows::{Delivery, Stop, misfit_error};
use super::{context, encode, errors, marks};
use crate::db::backend::Session;
use crate::db::{Access, DbError, DbErrorKind, Outcome, RowSink, SessionPlan};
use crate::sql::{Statement, Verb};

/// Each savepoint that writes is a subtransaction, and past 64 in one transaction the whole server slows down.
const MAX_SAVEPOINTS: usize = 32;

pub struct PostgresSession {
    pool: Pool,
    /// `run` holds it meanwhile, so that dropping that future stops the statement. A failure gives it up.
    lease: Option<Lease>,
    access: Access,
    transaction: bool,
    disposable: bool,
    confined: bool,
    behind_pooler: bool,
    context: Vec<(String, Option<String>)>,
    completed: usize,
    savepoints: usize,
}

/// What is sent ahead of a statement, in the same round trip.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Prelude {
    Nothing,
    Begin,
    /// Lets the transaction survive a cached statement that `alter table` has outdated.
    Savepoint,
}

struct Failure {
    error: DbError,
    remedy: Option<Remedy>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Remedy {
    Reconnect,
    /// Undo what this prelude began, and prepare anew.
    Reprepare(Prelude),
}

impl PostgresSession {
    pub async fn start(pool: &Pool, plan: &SessionPlan) -> Result<Self, DbError> {
        let mut lease = pool.lease().await?;
        let behind_pooler = lease.pooled().connection.behind_pooler;
        let confined = plan.is_confined();
        Ok(Self {
            lease: Some(lease),
            pool: pool.clone(),
            access: plan.access,
            transaction: plan.transaction || !plan.context.is_empty() || confined || behind_pooler,
            confined,
            behind_pooler,
            disposable: plan.disposable,
            context: plan.context.clone(),
            completed: 0,
            savepoints: 0,
        })
    }

    /// Takes the context's role again afterwards, since deferred triggers run as whoever commits.
    pub async fn run_as_login_role(&mut self, statement: Statement) -> Result<(), DbError> {
        let Some(role) = context::role(&self.context) else { return self.run(statement, ()).await.map(drop) };
        for statement in [context::set_role(None), statement, context::set_role(Some(role))] {
            self.run(statement, ()).await?;
        }
        Ok(())
    }

    async fn attempt<S: RowSink>(
        &mut self,
        lease: &mut Lease,
        statement: &Statement,
        sink: &mut S,
    ) -> Result<u64, Failure> {
        let sql = statement.sql.as_str();
        (lease.busy, lease.is_reading) = (true, false);
        let cached = lease.pooled().statements.get(sql);
        let was_cached = cached.is_some();
        // A marked connection ends with its request, so a statement from the cache needs no second look.
        lease.reusable &= !self.disposable && (was_cached || !marks::may_mark_connection(statement));
        let prepared = match cached {
            Some(prepared) => prepared,
            None => {
                Box::pin(self.prepare(lease, sql)).await.map_err(|error| self.fail_to_prepare(lease, &error, sql))?
            }
        };
        let prelude = match (self.transaction, lease.in_transaction) {
            (true, false) => Prelude::Begin,
            (true, true) if was_cached && self.savepoints < MAX_SAVEPOINTS => Prelude::Savepoint,
            _ => Prelude::Nothing,
        };
        let reprepare = (prelude != Prelude::Nothing || !self.transaction).then_some(Remedy::Reprepare(prelude));
        lease.in_transaction = self.transaction;
        self.savepoints += usize::from(prelude == Prelude::Savepoint);

        let only_reads = self.access == Access::Read;
        lease.is_reading = only_reads && !self.behind_pooler;
        let client = &lease.pooled().connection.client;
        let bind = prepared.bind(client, &statement.values);
        let mut rows = pin!(match join(self.send(client, prelude), bind).await {
            (Ok(()), Ok(rows)) => rows,
            (Err(error), _) => return Err(self.fail(lease, &error, "", true)),
            (Ok(()), Err(error)) => {
                // The server confirms the binding first, so an error of its own here means that nothing ran.
                let mut failure = self.fail(lease, &error, sql, only_reads || error.as_db_error().is_some());
                if was_cached && errors::suggests_schema_change(&error) {
                    forget(lease, sql);
                    failure.remedy = reprepare;
                }
                return Err(failure);
            }
        });

        let mut delivery = Delivery::new(sink);
        let fed = delivery.feed(client, &prepared, rows.as_mut()).await;
        let repeatable = only_reads && !delivery.begun;
        match fed {
            Ok(()) => {
                (lease.busy, lease.is_reading) = (false, false);
                Ok(rows.rows_affected().unwrap_or(0))
            }
            Err(Stop::Driver(error)) => Err(self.fail(lease, &error, "", repeatable)),
            Err(Stop::Abandoned) => {
                Err(Failure { error: DbError::new(DbErrorKind::Abandoned, "no more rows are wanted"), remedy: None })
            }
            Err(Stop::Misfit(index)) => {
                // The other connections know the same outdated type, and this one is still busy.
                self.pool.expire_statements();
                let undone = self.behind_pooler && !delivery.begun;
                let remedy = ((repeatable || undone) && self.completed == 0).then_some(Remedy::Reconnect);
                Err(Failure { error: misfit_error(&prepared, index), remedy })
            }
        }
    }

    async fn prepare(&self, lease: &mut Lease, sql: &str) -> Result<Arc<Prepared>, Error> {
        // The context may set the role or the search path under which the names resolve.
        if (self.behind_pooler || !self.context.is_empty()) && !lease.in_transaction {
            lease.in_transaction = true;
            self.send(&lease.pooled().connection.client, Prelude::Begin).await?;
        }
        let in_transaction = lease.in_transaction;
        let pooled = lease.pooled();
        let client = &pooled.connection.client;
        let prepared = Arc::new(Preparer { client, in_transaction }.prepare(sql, self.behind_pooler).await?);
        if self.behind_pooler && prepared.has_custom_types && pooled.lookups == Lookups::NotPrepared {
            pooled.lookups = Lookups::OnServer;
            pooler::learn_types(client).await?;
        }
        pooled.statements.insert(sql, &prepared);
        Ok(prepared)
    }

    fn fail_to_prepare(&self, lease: &mut Lease, error: &Error, sql: &str) -> Failure {
        let mut failure = self.fail(lease, error, sql, true);
        // A named statement may be left over. The pooler drops a server whose client leaves within a transaction.
        lease.reusable &= !self.behind_pooler;
        if self.behind_pooler && pooler::missed_lookup(error) {
            self.pool.close_idle();
            failure.error.kind = DbErrorKind::Deadlock;
            failure.remedy = (self.completed == 0).then_some(Remedy::Reconnect);
        }
        failure
    }

    /// Before version 16, `reset transaction_read_only` lets a read-only transaction write.
    async fn check_nothing_written(&self, lease: &mut Lease) -> Result<(), DbError> {
        const WRITTEN: &str = "select pg_catalog.txid_current_if_assigned() is not null";
        match lease.pooled().connection.client.query_typed_one(WRITTEN, &[]).await?.try_get(0)? {
            true => Err(DbError::new(DbErrorKind::ReadOnly, "the statement wrote in a read-only transaction")),
            false => Ok(()),
        }
    }

    /// Queues all its messages when first polled, so that they are ahead of the statement's.
    async fn send(&self, client: &Client, prelude: Prelude) -> Result<(), Error> {
        let sql = match (prelude, self.access) {
            (Prelude::Nothing, _) => return Ok(()),
            (Prelude::Savepoint, _) => return client.batch_execute("savepoint querygate_statement").await,
            (Prelude::Begin, Access::Read) => "begin isolation level repeatable read read only",
            (Prelude::Begin, Access::Write) => "begin",
        };
        let with_settings = self.behind_pooler.then(|| pooler::begin(sql));
        let begin = client.batch_execute(with_settings.as_deref().unwrap_or(sql));
        if self.context.is_empty() {
            return begin.await;
        }
        let (begun, set) = join(begin, context::set(client, &self.context)).await;
        begun.and(set)
    }

    /// `harmless` says that the statement has certainly had no effect, on the database or the sink.
    fn fail(&self, lease: &mut Lease, error: &Error, sql: &str, harmless: bool) -> Failure {
        let mut remedy = None;
        if errors::is_disconnect(error) {
            if harmless && self.completed == 0 && lease.has_idled() {
                remedy = Some(Remedy::Reconnect);
            }
            (lease.busy, lease.reusable) = (false, false);
            self.pool.close_idle();
        } else if error.as_db_error().is_some() {
            (lease.busy, lease.is_reading) = (false, false);
        }
        Failure { error: errors::in_sql(error, sql), remedy }
    }

    async fn recover(&self, mut lease: Lease, remedy: Remedy) -> Result<Lease, DbError> {
        match remedy {
            Remedy::Reconnect => {
                drop(lease);
                return self.pool.lease().await;
            }
            Remedy::Reprepare(Prelude::Nothing) => {}
            Remedy::Reprepare(Prelude::Begin) => lease.roll_back().await,
            Remedy::Reprepare(Prelude::Savepoint) => {
                lease.busy = true;
                lease.pooled().connection.client.batch_execute("rollback to querygate_statement").await?;
            }
        }
        Ok(lease)
    }
}

fn forget(lease: &mut Lease, sql: &str) {
    let pooled = lease.pooled();
    pooled.statements.remove(sql);
    if pooled.lookups == Lookups::NotPrepared {
        pooled.connection.client.clear_type_cache();
    }
}

fn already_failed() -> DbError {
    DbError::new(DbErrorKind::Other, "an earlier statement failed, so the transaction was rolled back")
}

impl Session for PostgresSession {
    async fn run<S: RowSink>(&mut self, statement: Statement, mut sink: S) -> Result<(S, Outcome), DbError> {
        let mut lease = self.lease.take().ok_or_else(already_failed)?;
        encode::check(&statement.values)?;
        let mut reconnected = false;
        let count = loop {
            match self.attempt(&mut lease, &statement, &mut sink).await {
                Ok(count) => break count,
                // This ends: only a cached statement is prepared anew, and only one new connection is tried.
                Err(Failure { remedy: Some(remedy), .. }) if !(reconnected && remedy == Remedy::Reconnect) => {
                    reconnected |= remedy == Remedy::Reconnect;
                    lease = Box::pin(self.recover(lease, remedy)).await?;
                }
                Err(Failure { error, .. }) => {
                    if lease.in_transaction && lease.reusable && !lease.busy {
                        lease.roll_back().await;
                    }
                    return Err(error);
                }
            }
        };
        if self.confined {
            Box::pin(self.check_nothing_written(&mut lease)).await?;
        }
        self.lease = Some(lease);
        self.completed += 1;
        let rows_affected = if statement.verb == Verb::Select { 0 } else { count };
        Ok((sink, Outcome { rows_affected, last_insert_id: None }))
    }

    async fn commit(mut self) -> Result<(), DbError> {
        let mut lease = self.lease.take().ok_or_else(already_failed)?;
        if !lease.in_transaction || self.confined {
            return Ok(());
        }
        lease.busy = true;
        // The pooler closes a server connection that is left within a transaction, with whatever marks it bears.
        let discards_server = self.behind_pooler && !lease.reusable;
        // In an aborted transaction `commit` rolls back and reports success, whereas `select` fails.
        let sql = if discards_server { "select; commit; begin" } else { "select; commit" };
        match lease.pooled().end_transaction(sql).await {
            Ok(()) => {
                (lease.busy, lease.in_transaction) = (false, false);
                Ok(())
            }
            Err(error) => Err(self.fail(&mut lease, &error, "", false).error),
        }
    }

    async fn rollback(self) {
        if let Some(mut lease) =
            self.lease.filter(|lease| lease.in_transaction && (lease.reusable || !self.behind_pooler))
        {
            lease.roll_back().await;
        }
    }
}
