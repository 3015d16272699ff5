//! The SQL console: one statement of an admin's, on a connection that is discarded afterwards.

mod statement;
mod submission;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use http::Response;

use self::submission::Submission;
use super::audit::AuditLog;
use super::{DbRules, Done, Intent, Visit, Work};
use crate::config::Console as Mode;
use crate::db::{Access, Database, DbError, DbErrorKind, Flow, RowSink, Session};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::{Code, Error};
use crate::output::{Body, Encoder, JSON, Outlet, Reply, Shape};
use crate::request::Request;
use crate::sql::{Cell, Column, Statement, Verb};

pub struct Console {
    mode: Mode,
    database: Arc<Database>,
    audit: Option<Arc<AuditLog>>,
    timeout: Duration,
}

impl Console {
    pub async fn open(
        database: &Arc<Database>,
        rules: &DbRules,
        audit: Option<Arc<AuditLog>>,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let mode = rules.console?;
        let Some(settings) = &rules.console_settings else {
            return Some(Self { mode, database: database.clone(), audit, timeout: rules.timeout });
        };
        let mut report = |error: DbError| {
            let message = format!("cannot use `console_dsn`: {error}");
            let is_fatal = error.kind == DbErrorKind::Misconfigured;
            let diagnostic = if is_fatal { Diagnostic::error(message) } else { Diagnostic::warning(message) };
            diagnostics.push(diagnostic.at(rules.place.key("console_dsn").span()));
        };
        let database = Arc::new(Database::open(settings).map_err(&mut report).ok()?);
        if let Err(error) = database.inspector().await {
            report(error);
        }
        Some(Self { mode, database, audit, timeout: rules.timeout })
    }

    /// A query is tried on a session that cannot write, so the database itself says which statements need a record.
    pub async fn answer(&self, request: &Request<'_>) -> Result<Response<Body>, Error> {
        let engine = self.database.settings.engine;
        let statement = Submission::read(request)?.into_statement(engine, self.mode)?;
        let is_query = statement.verb == Verb::Select;
        let visit = |access| {
            let intent = Intent { access, transaction: false, operation: statement.verb.name(), timeout: self.timeout };
            let mut visit = Visit::new(&self.database, self.audit.as_ref(), request, intent).on_primary();
            visit.plan.disposable = true;
            visit
        };
        let reading = (is_query || self.mode == Mode::Read).then(|| visit(Access::Read));
        let writing = (self.mode != Mode::Read).then(|| visit(Access::Write));

        Body::produced_by(JSON, |outlet| async move {
            let mut run = Run { statement, outlet: Some(outlet), needs_to_write: false.into() };
            let mut result = Err(Error::internal("the console may neither read nor write"));
            if let Some(visit) = &reading {
                result = visit.run(&run).await;
            }
            if let Some(visit) = writing.filter(|_| reading.is_none() || *run.needs_to_write.get_mut()) {
                run.outlet = None;
                result = visit.run(&run).await;
            }
            Ok(result?.into_reply())
        })
        .await
    }
}

struct Run {
    statement: Statement,
    /// None for a write, whose rows are held back until it is committed.
    outlet: Option<Outlet>,
    /// The database refused a write, and nothing has been sent to the caller yet.
    needs_to_write: AtomicBool,
}

impl Work for Run {
    type Output = Reply;

    async fn run(&self, session: &mut Session) -> Result<Done<Reply>, Error> {
        let is_query = self.statement.verb == Verb::Select || self.outlet.is_some();
        let mut encoder = Encoder::new(Shape::Objects, Arc::default(), if is_query { r#"{"result":"# } else { "" });
        if let Some(outlet) = &self.outlet {
            encoder = encoder.streaming_to(outlet.clone());
        }
        let has_sent = Arc::new(AtomicBool::new(false));
        let sink = Watched { encoder, has_sent: has_sent.clone() };
        let (Watched { encoder, .. }, outcome) = session.run(self.statement.clone(), sink).await.map_err(|error| {
            let needs_to_write = error.kind == DbErrorKind::ReadOnly && !has_sent.load(Ordering::Relaxed);
            self.needs_to_write.store(needs_to_write, Ordering::Relaxed);
            in_engines_words(error)
        })?;

        let (rows, rows_affected) = (encoder.rows(), outcome.rows_affected);
        let count = format!(r#"{{"result":{{"rowsAffected":{rows_affected}"#).into_bytes();
        let bytes = match encoder.has_result_set() {
            _ if is_query => [&encoder.finish()[..], b"}"].concat(),
            true => [&count[..], br#","rows":"#, &encoder.finish(), b"}}"].concat(),
            false => [&count[..], b"}}"].concat(),
        };
        Ok(Done { output: Reply { bytes, rows, ..Reply::default() }, rows_affected, roll_back: false })
    }
}

/// The admin wrote the SQL, and so may read what the engine says of it.
fn in_engines_words(error: DbError) -> Error {
    let message = error.message.clone();
    match error.kind {
        DbErrorKind::Unreachable | DbErrorKind::Misconfigured | DbErrorKind::Abandoned => error.into(),
        DbErrorKind::ReadOnly => Error::new(Code::Forbidden, message),
        _ => match Error::from(error) {
            error if error.code == Code::Internal => Error::new(Code::InvalidRequest, message),
            mut error => {
                error.message = message;
                error
            }
        },
    }
}

/// Tells whether a chunk has gone out, also after a failure has taken the encoder with it.
struct Watched {
    encoder: Encoder,
    has_sent: Arc<AtomicBool>,
}

impl RowSink for Watched {
    fn begin(&mut self, columns: &Arc<[Column]>) {
        self.encoder.begin(columns);
    }

    fn cell(&mut self, index: usize, cell: Cell<'_>) {
        self.encoder.cell(index, cell);
    }

    fn end_row(&mut self) -> Flow {
        self.encoder.end_row()
    }

    async fn flush(&mut self) -> bool {
        self.has_sent.store(true, Ordering::Relaxed);
        self.encoder.flush().await
    }
}
