//! One write's record, and how it reaches the table whichever way the write ends.
//!
//! The id is chosen beforehand. When a commit's answer is lost, the primary key then decides: if the write's own record
//! was committed, the record of its failure is refused.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use http::{HeaderName, HeaderValue, StatusCode};
use jiff::Timestamp;
use tokio::runtime::Handle;
use tokio::task::JoinHandle;

use super::{AuditLog, commit_alone, id, is_passing};
use crate::access::visit::{Done, Intent, Receipt, Visit, Work};
use crate::db::audit_table::{self, LONGEST_TEXT};
use crate::db::{Database, DbError, DbErrorKind, Session};
use crate::error::{Code, Error};
use crate::request::Request;
use crate::sql::{Statement, Value, Verb};

const X_AUDIT_ID: HeaderName = HeaderName::from_static("x-audit-id");

/// How long a response waits for a record that is written after its rollback.
const RESPONSE_PATIENCE: Duration = Duration::from_secs(2);
/// How long such a record is tried before it goes to the log instead.
const RECORD_PATIENCE: Duration = Duration::from_secs(30);
const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// Of all snapshots, since a write may outlast a reload.
static OPEN_ENTRIES: AtomicUsize = AtomicUsize::new(0);

/// Whether some write's record has yet to reach its table or the log.
pub fn has_open_audit_records() -> bool {
    OPEN_ENTRIES.load(Ordering::Relaxed) > 0
}

pub const OUTCOMES: [&str; 6] = ["committed", "rolled_back", "failed", "timed_out", "abandoned", "started"];

#[derive(Clone, Copy)]
enum Outcome {
    Started,
    /// With its count of rows, if that is known.
    Committed(Option<u64>),
    /// A dry run.
    RolledBack,
    Failed(Code),
    /// The caller hung up, or the gateway stopped.
    Abandoned,
}

impl Outcome {
    fn name(self) -> &'static str {
        match self {
            Self::Started => "started",
            Self::Committed(_) => "committed",
            Self::RolledBack => "rolled_back",
            Self::Failed(Code::Timeout) => "timed_out",
            Self::Failed(_) => "failed",
            Self::Abandoned => "abandoned",
        }
    }

    /// `rows_affected`, `outcome` and `error_code`. The count is unknown unless the write committed or was `undone`.
    fn values(self, undone: bool) -> [Value; 3] {
        let rows = match self {
            Self::Committed(rows) => rows.map_or(Value::Null, |rows| Value::Integer(rows.into())),
            Self::Started => Value::Null,
            _ if undone => Value::Integer(0),
            _ => Value::Null,
        };
        let code = if let Self::Failed(code) = self { text(code.name()) } else { Value::Null };
        [rows, text(self.name()), code]
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Placement {
    /// Inserted at the end of the write's transaction.
    Last,
    /// Inserted as `started` at the head of the transaction, which a statement may commit early.
    First,
    /// Committed as `started` before a write that has no transaction to share.
    Ahead,
}

pub struct Entry {
    log: Arc<AuditLog>,
    placement: Placement,
    id: String,
    time: Timestamp,
    request_id: String,
    caller: Option<String>,
    address: String,
    method: http::Method,
    /// The pattern, since the path may hold values.
    route: String,
    operation: &'static str,
}

impl Entry {
    /// `target` is where the write goes, perhaps as a user who cannot write records.
    pub fn new(log: &Arc<AuditLog>, target: &Arc<Database>, request: &Request, intent: Intent) -> Self {
        let only_changes_rows = matches!(intent.operation, "insert" | "upsert" | "update" | "delete" | "select");
        let placement = match () {
            () if !Arc::ptr_eq(target, &log.database) => Placement::Ahead,
            () if only_changes_rows => Placement::Last,
            () if !intent.transaction => Placement::Ahead,
            () if audit_table::may_commit_early(log.engine()) => Placement::First,
            () => Placement::Last,
        };
        let time = Timestamp::now();
        OPEN_ENTRIES.fetch_add(1, Ordering::Relaxed);
        Self {
            log: log.clone(),
            placement,
            id: id::new(time),
            time,
            request_id: request.id.to_owned(),
            caller: request.caller.name().map(str::to_owned),
            address: request.ip.to_string(),
            method: request.head.method.clone(),
            route: request.route.to_owned(),
            operation: intent.operation,
        }
    }

    pub fn shares_transaction(&self) -> bool {
        self.placement != Placement::Ahead
    }

    pub async fn run<W: Work>(self: &Arc<Self>, visit: &Visit, work: &W) -> Result<Receipt<W::Output>, Error> {
        let mut hang_up = HangUp(Some(self));
        let attempt = async {
            if self.placement == Placement::Ahead {
                commit_alone(&self.log.database, self.insert(Outcome::Started)).await.map_err(unrecorded)?;
            }
            visit.perform(&Recorded { entry: self, visit, work }).await
        };
        let result = visit.in_time(attempt).await;
        hang_up.0 = None;

        let owed = match &result {
            Ok(done) if done.roll_back => Some(Outcome::RolledBack),
            Ok(done) => (!self.shares_transaction()).then_some(self.committed(visit, done.rows_affected)),
            Err(error) => Some(Outcome::Failed(error.code)),
        };
        let is_overloaded = result.as_ref().is_err_and(|error| error.status == StatusCode::SERVICE_UNAVAILABLE);
        if let Some(recording) = owed.and_then(|outcome| self.record_later(outcome))
            && !is_overloaded
        {
            let _ = tokio::time::timeout(RESPONSE_PATIENCE, recording).await;
        }
        let id = HeaderValue::try_from(&self.id).map_err(Error::internal)?;
        match result {
            Ok(done) => Ok(Receipt { output: done.output, headers: vec![(X_AUDIT_ID, id)] }),
            Err(error) => Err(error.with_header(X_AUDIT_ID, id)),
        }
    }

    /// No engine counts what a function, a writing CTE or `truncate` changes, nor PostgreSQL what a procedure does.
    fn committed(&self, visit: &Visit, rows: u64) -> Outcome {
        let is_counted = visit.is_counted && !matches!(self.operation, "select" | "call" | "other");
        Outcome::Committed((rows > 0 || is_counted).then_some(rows))
    }

    /// In a task, which a hang-up does not stop.
    fn record_later(self: &Arc<Self>, outcome: Outcome) -> Option<JoinHandle<()>> {
        let mut owed = Owed { entry: self.clone(), outcome, is_written: false, cause: None };
        let permit = self.log.backlog.clone().try_acquire_owned().ok()?;
        Some(Handle::try_current().ok()?.spawn(async move {
            let _ = tokio::time::timeout(RECORD_PATIENCE, owed.write()).await;
            drop(permit);
        }))
    }

    async fn record(&self, outcome: Outcome) -> Result<(), DbError> {
        let database = &self.log.database;
        if !matches!(outcome, Outcome::Committed(_)) {
            match commit_alone(database, self.insert(outcome)).await {
                Err(error) if error.kind == DbErrorKind::Unique => {}
                result => return result,
            }
        }
        commit_alone(database, self.settle(outcome)).await
    }

    fn insert(&self, outcome: Outcome) -> Statement {
        let mut values = vec![
            text(&self.id),
            audit_table::time(self.log.engine(), self.time),
            text(&self.request_id),
            self.caller.as_deref().map_or(Value::Null, text),
            text(&self.address),
            text(self.method.as_str()),
            text(&self.route),
            text(self.operation),
        ];
        values.extend(outcome.values(self.log.rolls_back_fully));
        Statement { sql: self.log.sql().insert.clone(), values, verb: Verb::Insert }
    }

    fn settle(&self, outcome: Outcome) -> Statement {
        let values = outcome.values(false).into_iter().chain([text(&self.id)]).collect();
        Statement { sql: self.log.sql().settle.clone(), values, verb: Verb::Update }
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        OPEN_ENTRIES.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Made to fit, so that no name can keep its bearer out of the table.
pub fn text(text: &str) -> Value {
    Value::Text(text.chars().take(LONGEST_TEXT).map(|c| if c == '\0' { '\u{fffd}' } else { c }).collect())
}

/// The caller is not to blame for a privilege or a constraint of the audit table.
fn unrecorded(error: DbError) -> Error {
    if is_passing(&error) { error.into() } else { Error::internal(format!("cannot write the audit record: {error}")) }
}

/// Work with its record in the same transaction.
struct Recorded<'a, W> {
    entry: &'a Entry,
    visit: &'a Visit,
    work: &'a W,
}

impl<W: Work> Work for Recorded<'_, W> {
    type Output = W::Output;

    async fn run(&self, session: &mut Session) -> Result<Done<W::Output>, Error> {
        let entry = self.entry;
        if entry.placement == Placement::First {
            session.run_as_gateway(entry.insert(Outcome::Started)).await.map_err(unrecorded)?;
        }
        let done = self.work.run(session).await?;
        let statement = match entry.placement {
            _ if done.roll_back => return Ok(done),
            Placement::Ahead => return Ok(done),
            Placement::First => entry.settle(entry.committed(self.visit, done.rows_affected)),
            Placement::Last => entry.insert(entry.committed(self.visit, done.rows_affected)),
        };
        session.run_as_gateway(statement).await.map_err(unrecorded)?;
        Ok(done)
    }
}

/// A hang-up arrives as a drop.
struct HangUp<'a>(Option<&'a Arc<Entry>>);

impl Drop for HangUp<'_> {
    fn drop(&mut self) {
        if let Some(entry) = self.0 {
            entry.record_later(Outcome::Abandoned);
        }
    }
}

/// A record that goes to the log if it is dropped before it has reached the table.
struct Owed {
    entry: Arc<Entry>,
    outcome: Outcome,
    is_written: bool,
    cause: Option<DbError>,
}

impl Owed {
    async fn write(&mut self) {
        while let Err(error) = self.entry.record(self.outcome).await {
            if !is_passing(self.cause.insert(error)) {
                return;
            }
            tokio::time::sleep(RETRY_PAUSE).await;
        }
        self.is_written = true;
    }
}

impl Drop for Owed {
    fn drop(&mut self) {
        if self.is_written {
            return;
        }
        let Entry { id, request_id, caller, address, route, operation, .. } = &*self.entry;
        let (outcome, cause) = (self.outcome.name(), self.cause.as_ref().map(|cause| &cause.message));
        tracing::error!(
            id,
            request_id,
            ?caller,
            address,
            route,
            operation,
            outcome,
            ?cause,
            "an audit record was not stored"
        );
    }
}
