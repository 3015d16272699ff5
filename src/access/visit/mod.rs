//! The one way by which a request reaches a database: with its context, its timeout and its audit record.

mod audit;
mod console;
mod context;
mod rules;

use std::hash::{BuildHasher, RandomState};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use http::Response;

pub use self::audit::has_open_audit_records;
use self::audit::{AuditLog, Entry};
use self::console::Console;
use self::context::SessionContext;
pub use self::rules::DbRules;
use crate::db::{Access, Database, DbError, Session, SessionPlan};
use crate::diagnostic::Diagnostics;
use crate::error::{Code, Error};
use crate::output::{Body, Reply};
use crate::request::Request;
use crate::sql::Catalog;

const DEADLOCK_RETRIES: u32 = 3;

/// A database with its rules.
pub struct Connector {
    pub database: Arc<Database>,
    context: SessionContext,
    audit: Option<Arc<AuditLog>>,
    console: Option<Arc<Console>>,
}

/// What a request means to do in a database.
#[derive(Clone, Copy)]
pub struct Intent {
    pub access: Access,
    /// Whether the work needs a transaction; the rules may add one anyway.
    pub transaction: bool,
    /// For the audit record: `insert`, `update`, `delete`, `upsert`, `call` and the like.
    pub operation: &'static str,
    pub timeout: Duration,
}

/// An intent with all that is needed of its request, so that it can outlive the request's handler.
pub struct Visit {
    database: Arc<Database>,
    plan: SessionPlan,
    timeout: Duration,
    entry: Option<Arc<Entry>>,
    is_counted: bool,
}

/// Statements to run in one session.
pub trait Work: Sync {
    type Output: Send;

    /// A write may be run again, after the database rolled it back to end a deadlock.
    fn run(&self, session: &mut Session) -> impl Future<Output = Result<Done<Self::Output>, Error>> + Send;
}

pub struct Done<T> {
    pub output: T,
    pub rows_affected: u64,
    /// The caller asked for a dry run.
    pub roll_back: bool,
}

/// Work that has been committed, and the headers that its response owes.
pub struct Receipt<T> {
    pub output: T,
    pub headers: Vec<(http::HeaderName, http::HeaderValue)>,
}

impl Receipt<Reply> {
    pub fn into_reply(mut self) -> Reply {
        self.output.headers.append(&mut self.headers);
        self.output
    }
}

impl Connector {
    /// Changes nothing in the database.
    pub async fn new(
        database: Arc<Database>,
        rules: &DbRules,
        catalog: &Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let mut audit = None;
        if rules.is_audited() {
            audit = Some(Arc::new(AuditLog::open(&database, rules, catalog, diagnostics).await));
        }
        let console = Console::open(&database, rules, audit.clone(), diagnostics).await.map(Arc::new);
        Self { database, context: rules.context.clone(), audit, console }
    }

    /// Creates the audit table, if one is wanted and missing. Fails only when the database is down or busy.
    pub async fn create_audit_table(&self, diagnostics: &mut Diagnostics) -> Result<(), DbError> {
        match &self.audit {
            Some(audit) => audit.create_table(diagnostics).await,
            None => Ok(()),
        }
    }

    pub fn visit(self: &Arc<Self>, request: &Request, intent: Intent) -> Result<Visit, Error> {
        let mut visit = Visit::new(&self.database, self.audit.as_ref(), request, intent);
        visit.plan.context = self.context.values(request)?;
        Ok(visit)
    }

    pub async fn audit_records(self: &Arc<Self>, request: &Request<'_>) -> Result<Response<Body>, Error> {
        self.audit.as_ref().ok_or_else(turned_off)?.records(request).boxed().await
    }

    pub async fn audit_stats(self: &Arc<Self>, request: &Request<'_>) -> Result<Response<Body>, Error> {
        self.audit.as_ref().ok_or_else(turned_off)?.stats(request).boxed().await
    }

    pub async fn console(self: &Arc<Self>, request: &Request<'_>) -> Result<Response<Body>, Error> {
        self.console.as_ref().ok_or_else(turned_off)?.answer(request).boxed().await
    }
}

fn turned_off() -> Error {
    Error::new(Code::NotFound, "This is not turned on for the db.")
}

impl Visit {
    fn new(database: &Arc<Database>, audit: Option<&Arc<AuditLog>>, request: &Request, intent: Intent) -> Self {
        let audit = audit.filter(|_| intent.access == Access::Write);
        let entry = audit.map(|log| Arc::new(Entry::new(log, database, request, intent)));
        let transaction = intent.transaction || entry.as_ref().is_some_and(|entry| entry.shares_transaction());
        Self {
            database: database.clone(),
            plan: SessionPlan::new(intent.access, transaction),
            timeout: intent.timeout,
            entry,
            is_counted: true,
        }
    }

    /// Keeps a read away from the replicas, so that it sees every write that has been acknowledged.
    pub fn on_primary(mut self) -> Self {
        self.plan.primary = true;
        self
    }

    /// Says whether the engine counts every row that the work changes. If not, a count of 0 is recorded as unknown.
    pub fn counted(self, is_counted: bool) -> Self {
        Self { is_counted, ..self }
    }

    pub async fn run<W: Work>(&self, work: &W) -> Result<Receipt<W::Output>, Error> {
        if let Some(entry) = &self.entry {
            return entry.run(self, work).boxed().await;
        }
        let done = self.in_time(pin!(self.perform(work))).await?;
        Ok(Receipt { output: done.output, headers: Vec::new() })
    }

    /// Dropping the work at the deadline is what stops it in the database.
    fn in_time<T>(&self, work: impl Future<Output = Result<T, Error>>) -> impl Future<Output = Result<T, Error>> {
        let timeout = self.timeout;
        let late =
            move |_| Error::new(Code::Timeout, format!("The request took longer than its timeout of {timeout:?}."));
        tokio::time::timeout(timeout, work).map(move |result| result.map_err(late)?)
    }

    async fn perform<W: Work>(&self, work: &W) -> Result<Done<W::Output>, Error> {
        let mut retries = 0;
        loop {
            let mut session = self.database.session(&self.plan).await?;
            let result = work.run(&mut session).await;
            let may_repeat = self.plan.access == Access::Write && session.is_undoable() && retries < DEADLOCK_RETRIES;
            let result = match result {
                Ok(done) if done.roll_back => {
                    session.rollback().await;
                    Ok(done)
                }
                result => session.finish(result).await,
            };
            match result {
                Err(error) if error.code == Code::Deadlock && may_repeat => retries += 1,
                result => return result,
            }
            // At random, or the same two would meet again.
            let milliseconds = 1 + RandomState::new().hash_one(retries) % (10 << retries);
            Box::pin(tokio::time::sleep(Duration::from_millis(milliseconds))).await;
        }
    }
}
