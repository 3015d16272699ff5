//! What each engine implements.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{DbError, DbErrorKind};
use crate::sql::{Catalog, Cell, Column, Engine, SqlType, Statement};

/// All that decides a database's connections. A reload keeps the pools while this stays equal.
#[derive(Clone, PartialEq, Eq)]
pub struct DbSettings {
    pub engine: Engine,
    pub dsn: String,
    /// Where relative paths in the DSN start.
    pub base_dir: PathBuf,
    /// The most connections that read, and the most that write.
    pub pool_size: usize,
    /// How long a request waits for a connection or a lock.
    pub pool_wait: Duration,
    /// The DSNs lead to PgBouncer in transaction mode.
    pub pgbouncer: bool,
    /// The DSNs of servers that take reads.
    pub replicas: Vec<String>,
}

impl DbSettings {
    pub(super) fn with_one_connection(&self) -> Self {
        Self { pool_size: 1, ..self.clone() }
    }
}

/// A database's pools. Dropping it closes them once their sessions have ended.
pub trait Backend: Sized + Send + Sync {
    type Session: Session;
    type Inspector: Inspector;
    type Migrator: Migrator;

    /// Parses the DSN. Connects to nothing and creates nothing.
    fn open(settings: &DbSettings) -> Result<Self, DbError>;

    /// Pools for a copy of this database, which share what the compiler learns of its schema.
    fn open_replica(&self, _settings: &DbSettings) -> Result<Self, DbError> {
        Err(DbError::new(DbErrorKind::Misconfigured, "this engine has no replicas"))
    }

    async fn session(&self, plan: &SessionPlan) -> Result<Self::Session, DbError>;

    /// A session that reads, on one connection that requests never use.
    async fn probe(&self) -> Result<Self::Session, DbError>;

    /// A new connection outside the pools, so that compiling never waits behind requests.
    async fn inspector(&self) -> Result<Self::Inspector, DbError>;

    /// A new connection that waits for the migration lock and holds it until dropped.
    /// Creates `querygate_migrations`, and a missing SQLite file with its folder.
    async fn migrator(&self) -> Result<Self::Migrator, DbError>;

    /// The rows of `querygate_migrations`; none if the table or the SQLite file is missing. Changes nothing.
    async fn applied_migrations(&self) -> Result<Vec<AppliedMigration>, DbError>;

    /// A private copy that vanishes when dropped, on an engine that can make one.
    async fn scratch_copy(&self) -> Result<Option<Self>, DbError> {
        Ok(None)
    }

    fn pool_status(&self, access: Access) -> PoolStatus;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// The database itself refuses any write.
    Read,
    Write,
}

#[derive(Clone, Debug)]
pub struct SessionPlan {
    pub access: Access,
    /// Whether the statements form one transaction; for `Read`, one snapshot. Else each commits by itself.
    pub transaction: bool,
    /// Names and values that the database sees during this session and never after it:
    /// transaction-local settings on PostgreSQL, user variables on MySQL.
    pub context: Vec<(String, Option<String>)>,
    /// The SQL is not trusted to leave the connection as it found it, so the connection is never used again.
    pub disposable: bool,
    /// A read must see the latest writes, so no replica may take it.
    pub primary: bool,
}

impl SessionPlan {
    pub fn new(access: Access, transaction: bool) -> Self {
        Self { access, transaction, context: Vec::new(), disposable: false, primary: false }
    }

    /// Untrusted SQL may try to lift `read only`, so it is held in a transaction that is never committed.
    pub(super) fn is_confined(&self) -> bool {
        self.disposable && self.access == Access::Read
    }
}

/// One request's hold on a connection.
///
/// Timeouts and hang-ups arrive as a drop, of the session or of one of its futures. That stops a running
/// statement in the database and rolls back, and the pool never hands out a connection that is still busy.
pub trait Session: Send {
    /// Runs one statement, feeding its rows to `sink`, which it gives back.
    /// After an error the session is good only for `rollback`.
    async fn run<S: RowSink>(&mut self, statement: Statement, sink: S) -> Result<(S, Outcome), DbError>;

    /// Ends every session that succeeded, with a transaction or without. Its writes are durable on return.
    async fn commit(self) -> Result<(), DbError>;

    async fn rollback(self);
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// Rows inserted, or matched by an update or delete; an upserted row counts once. 0 for a select.
    pub rows_affected: u64,
    /// The key that the engine reports for a row that this very statement inserted.
    pub last_insert_id: Option<i128>,
}

/// Takes a result's rows as the driver decodes them. Owned, so that it can travel to a SQLite thread.
pub trait RowSink: Send + 'static {
    /// Called once before any row, also when there are no rows; not called when the statement has no result set.
    fn begin(&mut self, columns: &Arc<[Column]>);

    /// Called for each column of a row, in order.
    fn cell(&mut self, index: usize, cell: Cell<'_>);

    /// Stands for `cell`, as do the next two. Moving a `Cell` through memory costs more than encoding a short value.
    fn integer(&mut self, index: usize, number: i64) {
        self.cell(index, Cell::Integer(number));
    }

    fn decimal(&mut self, index: usize, digits: &str) {
        self.cell(index, Cell::Decimal(digits.into()));
    }

    fn text(&mut self, index: usize, text: &str) {
        self.cell(index, Cell::Text(text.into()));
    }

    fn end_row(&mut self) -> Flow;

    /// Hands on what has gathered, and waits while the reader is behind. False when the reader is gone.
    fn flush(&mut self) -> impl Future<Output = bool> + Send {
        async { true }
    }
}

/// Discards the rows.
impl RowSink for () {
    fn begin(&mut self, _: &Arc<[Column]>) {}

    fn cell(&mut self, _: usize, _: Cell<'_>) {}

    fn end_row(&mut self) -> Flow {
        Flow::Continue
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Continue,
    /// Await `flush` before reading further; if that gives false, act as on `Abandon`.
    Flush,
    /// Stop the statement, and fail with `DbErrorKind::Abandoned`.
    Abandon,
}

/// Answers the compiler's questions. Never executes the SQL that it is shown.
pub trait Inspector: Send {
    async fn catalog(&mut self) -> Result<Catalog, DbError>;

    async fn describe(&mut self, sql: &str) -> Result<Description, DbError>;

    async fn server_facts(&mut self) -> Result<ServerFacts, DbError>;
}

#[derive(Clone, Debug, Default)]
pub struct Description {
    /// One for each placeholder; `Unknown` where the engine does not say.
    pub params: Vec<SqlType>,
    pub columns: Vec<Column>,
    /// True when the engine itself says that the statement writes.
    pub writes: bool,
}

#[derive(Clone, Debug)]
pub struct ServerFacts {
    /// As the server reports it, such as `10.11.19-MariaDB`.
    pub version: String,
    pub size_bytes: Option<u64>,
}

/// Applies migrations and records them in `querygate_migrations (name, checksum, applied_at)`.
pub trait Migrator: Send {
    async fn applied(&mut self) -> Result<Vec<AppliedMigration>, DbError>;

    /// Runs the script's statements and records it, in one transaction where DDL is transactional.
    /// An error's `position` is an offset in the script.
    async fn apply(&mut self, migration: &Migration) -> Result<(), DbError>;

    /// Records it as applied, over any unfinished record, without running it.
    async fn record(&mut self, migration: &Migration) -> Result<(), DbError>;
}

#[derive(Clone, Debug)]
pub struct Migration {
    /// The file's name, such as `001_books.sql`.
    pub name: String,
    /// SHA-256 of `script`, in hex.
    pub checksum: String,
    pub script: String,
}

#[derive(Clone, Debug)]
pub struct AppliedMigration {
    pub name: String,
    pub checksum: String,
    /// False when `applied_at` is null: an engine without transactional DDL was stopped midway.
    pub finished: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct PoolStatus {
    pub open: usize,
    pub in_use: usize,
    pub waiting: usize,
}
