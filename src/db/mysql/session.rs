//! One request's hold on a connection: its transaction, its context, and what may be tried again.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use mysql_async::consts::StatusFlags;
use mysql_async::prelude::Queryable;

use super::errors;
use super::execute::{Executor, Progress};
use super::lexer::quote_name;
use super::pool::{Lease, State, ended};
use crate::db::backend::Session;
use crate::db::{Access, DbError, DbErrorKind, Outcome, RowSink, SessionPlan};
use crate::sql::{Statement, Verb};

/// A lone write cannot be repeated if its connection proves dead, so one that lay idle for longer is tested first.
/// A pool under load never pays for that.
const TRUSTED_IDLE_TIME: Duration = Duration::from_millis(10);

pub struct MySqlSession {
    /// Each call moves the lease into its future, so that dropping the future ends it.
    lease: Option<Lease>,
    in_transaction: bool,
    disposable: bool,
    /// SQL that clears the context's variables.
    clear_context: String,
    /// The connection may have died in the pool, and a new one would do just as well.
    replaceable: bool,
    read_only: bool,
    confined: bool,
}

impl MySqlSession {
    pub async fn start(mut lease: Lease, plan: &SessionPlan) -> Result<Self, DbError> {
        let idle_time = lease.idle_time();
        let needs_test = plan.access == Access::Write && idle_time.is_some_and(|time| time > TRUSTED_IDLE_TIME);
        let needs_opening = plan.transaction || !plan.context.is_empty() || needs_test || plan.is_confined();
        if needs_opening {
            match open(&mut lease, plan).await {
                Err(error) if error.kind == DbErrorKind::Unreachable && idle_time.is_some() => {
                    lease.reconnect().await?;
                    open(&mut lease, plan).await?;
                }
                opened => opened?,
            }
        }
        let mut session = Self {
            lease: None,
            in_transaction: plan.transaction,
            disposable: plan.disposable,
            clear_context: if plan.context.is_empty() { String::new() } else { assign_context(plan, "null") },
            replaceable: idle_time.is_some() && !needs_opening,
            read_only: plan.access == Access::Read,
            confined: plan.is_confined(),
        };
        session.rest(&mut lease);
        session.lease = Some(lease);
        Ok(session)
    }

    /// Notes on the lease what its end must undo, whichever way that end comes.
    fn rest(&self, lease: &mut Lease) {
        lease.state = if self.disposable { State::Spent } else { State::Idle };
        lease.clean_up.clear();
        // Closing the connection ends a confined transaction.
        if self.in_transaction && !self.confined {
            lease.clean_up.push_str("rollback;");
        }
        lease.clean_up.push_str(&self.clear_context);
    }
}

/// Starts the transaction and sets the context. With neither, it tests the connection.
async fn open(lease: &mut Lease, plan: &SessionPlan) -> Result<(), DbError> {
    lease.state = State::Spent;
    let executor = lease.executor()?;
    let connector = executor.connector.clone();
    connector.in_time(send_opening(executor, plan)).await
}

async fn send_opening(executor: &mut Executor, plan: &SessionPlan) -> Result<(), DbError> {
    if !plan.context.is_empty() {
        let values = plan.context.iter().map(|(_, value)| value.as_deref().into()).collect();
        executor.run_plain(&assign_context(plan, "?"), values).await?;
    }
    let conn = &mut executor.connection.conn;
    match (plan.transaction, plan.access) {
        // A compound statement can commit an ordinary transaction and start one that writes. An XA transaction ends
        // only by its name, which the SQL does not know.
        _ if plan.is_confined() => {
            let name = [0, 1].map(|part| RandomState::new().hash_one(part));
            conn.query_drop(format!("xa start 'querygate{:016x}{:016x}'", name[0], name[1])).await?
        }
        (true, Access::Read) => conn.query_drop("start transaction with consistent snapshot, read only").await?,
        (true, Access::Write) => conn.query_drop("start transaction").await?,
        (false, _) if plan.context.is_empty() => conn.ping().await?,
        (false, _) => {}
    }
    Ok(())
}

fn assign_context(plan: &SessionPlan, value: &str) -> String {
    let assignments = plan.context.iter().map(|(name, _)| {
        let name = name.strip_prefix('@').unwrap_or(name);
        format!("@{} = {value}", quote_name(name))
    });
    format!("set {}", assignments.collect::<Vec<_>>().join(", "))
}

impl Session for MySqlSession {
    async fn run<S: RowSink>(&mut self, statement: Statement, mut sink: S) -> Result<(S, Outcome), DbError> {
        let mut lease = self.lease.take().ok_or_else(ended)?;
        let result = loop {
            let replaceable = std::mem::take(&mut self.replaceable);
            let mut progress = Progress::NotSent;
            lease.state = State::Running;
            let result = lease.executor()?.run(&statement, !self.in_transaction, &mut sink, &mut progress).await;
            let repeatable = progress == Progress::NotSent || (self.read_only && progress == Progress::Sent);
            match result {
                Err(error) if error.kind == DbErrorKind::Unreachable && replaceable && repeatable => {
                    lease.reconnect().await?;
                }
                // The lease is still running, so dropping it stops the statement.
                Err(error) if error.kind == DbErrorKind::Abandoned => return Err(error),
                result => break result,
            }
        };

        self.disposable |= lease.executor()?.is_marked;
        // A procedure may open a transaction of its own, or switch autocommit off.
        match (&result, lease.executor()?.connection.conn.last_ok_packet()) {
            (Ok(_), Some(packet)) => {
                self.in_transaction |= packet.status_flags().contains(StatusFlags::SERVER_STATUS_IN_TRANS);
                self.disposable |= !packet.status_flags().contains(StatusFlags::SERVER_STATUS_AUTOCOMMIT);
            }
            (Err(error), _) if error.kind == DbErrorKind::Unreachable => self.disposable = true,
            _ => self.in_transaction |= matches!(statement.verb, Verb::Call | Verb::Other),
        }
        self.rest(&mut lease);
        self.lease = Some(lease);
        match result {
            Err(error) if self.confined && errors::is_refused_commit(&error) => {
                Err(DbError::new(DbErrorKind::ReadOnly, "the statement would commit, and the session may only read"))
            }
            result => result.map(|outcome| (sink, outcome)),
        }
    }

    async fn commit(mut self) -> Result<(), DbError> {
        let mut lease = self.lease.take().ok_or_else(ended)?;
        if std::mem::take(&mut self.in_transaction) && !self.confined {
            lease.state = State::Running;
            if let Err(error) = lease.executor()?.connection.conn.query_drop("commit").await {
                lease.state = State::Spent;
                return Err(error.into());
            }
            self.rest(&mut lease);
        }
        lease.release().await;
        Ok(())
    }

    async fn rollback(mut self) {
        if let Some(lease) = self.lease.take() {
            lease.release().await;
        }
    }
}
