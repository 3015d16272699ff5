//! Opens connections, each set up for its role.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hashlink::LruCache;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, ffi};

use super::decode::Shape;
use super::store::{self, Stamp, Store};
use super::{authorizer, collation, execute, functions, watch};
use crate::db::{DbError, DbErrorKind};

const CACHED_STATEMENTS: usize = 256;
/// Another process may be in the middle of a long migration.
const MIGRATION_WAIT: Duration = Duration::from_secs(600);
/// Waiting to enter WAL mode keeps new readers out, so it is done in short turns.
const WAL_ATTEMPT: Duration = Duration::from_millis(100);
/// How often a reader makes sure that its file has not been replaced.
const READER_RECHECK: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Reader,
    Writer,
    Migrator,
}

/// An open connection. It stays on the thread that opened it.
pub struct Link {
    pub connection: Connection,
    /// The result columns of cached statements, by their SQL.
    pub shapes: RefCell<LruCache<String, Arc<Shape>>>,
    /// How the file looked when it was opened, if it is read without locks.
    unlocked_at: Option<Stamp>,
    /// When the file was last seen at its path.
    found_at: Instant,
    role: Role,
    lock_wait: Duration,
    store: Arc<Store>,
}

impl Link {
    pub fn open(store: &Arc<Store>, role: Role) -> Result<Self, DbError> {
        let path = store.path()?;
        let lock_wait = if role == Role::Migrator { store.lock_wait.max(MIGRATION_WAIT) } else { store.lock_wait };
        watch::set_lock_wait(lock_wait);
        ensure_file(store, path, role)?;
        store.note_opened();
        let opened = match role {
            Role::Writer if store.dsn.read_only => return Err(read_only("its DSN says so")),
            Role::Writer => open_for_writing(path, OpenFlags::empty()),
            Role::Migrator if !store.dsn.read_only => open_for_migrating(store, path),
            Role::Reader | Role::Migrator => open_for_reading(store, path),
        };
        let (connection, unlocked_at) = opened.map_err(|error| cannot_open(path, role, error))?;
        let shapes = RefCell::new(LruCache::new(CACHED_STATEMENTS));
        let mut link =
            Self { connection, shapes, unlocked_at, found_at: Instant::now(), role, lock_wait, store: store.clone() };
        match role {
            Role::Reader => {
                link.control("pragma query_only = on")?;
                // Each reader has a cache of its own, and the system's holds the same pages.
                link.control("pragma cache_size = -1024")?;
            }
            Role::Writer => {
                link.prepare_to_write()?;
                execute::watch_inserts(&mut link.connection)?;
            }
            Role::Migrator => {}
        }
        Ok(link)
    }

    /// Runs one of the gateway's own statements, which may control transactions and is never interrupted.
    pub fn control(&self, sql: &str) -> Result<(), DbError> {
        authorizer::trusted(|| {
            // Endpoint SQL with the same text must not find a pragma in the cache, past the authorizer.
            if sql.starts_with("pragma") {
                self.connection.prepare(sql)?.raw_query().next()?;
            } else {
                self.connection.prepare_cached(sql)?.raw_execute()?;
            }
            Ok(())
        })
    }

    pub fn in_transaction(&self) -> bool {
        !self.connection.is_autocommit()
    }

    pub fn roll_back(&self) -> Result<(), DbError> {
        if self.in_transaction() { self.control("rollback") } else { Ok(()) }
    }

    /// Whether the connection must be opened again: its file was replaced or deleted, or changed while read unlocked.
    pub fn is_stale(&mut self) -> Result<bool, DbError> {
        if self.in_transaction() {
            return Ok(false);
        }
        let path = self.store.path()?;
        if self.unlocked_at.is_some() {
            return Ok(Stamp::of(path) != self.unlocked_at);
        }
        // A write to a file that has gone would be acknowledged and lost, so the writer looks every time.
        if self.role == Role::Reader && self.found_at.elapsed() < READER_RECHECK {
            return Ok(false);
        }
        if !has_moved(&self.connection) {
            self.found_at = Instant::now();
            return Ok(false);
        }
        if !self.store.is_missing() && store::log_length(path).is_some_and(|length| length > 0) {
            let message = format!("{} was replaced while in use; the -wal beside it is the old file's", path.display());
            return Err(DbError::new(DbErrorKind::Misconfigured, message));
        }
        Ok(true)
    }

    /// Switches the file to WAL mode, which is the first change made to it.
    pub fn prepare_to_write(&self) -> Result<(), DbError> {
        if self.connection.is_readonly("main")? {
            return Err(read_only("this process may not write to its file"));
        }
        self.store.note_written();
        self.control(if self.store.is_private() { "pragma synchronous = off" } else { "pragma synchronous = full" })?;
        self.control("pragma journal_size_limit = 67108864")?;
        let started = Instant::now();
        watch::set_lock_wait(WAL_ATTEMPT.min(self.lock_wait));
        let entered = loop {
            match self.control("pragma journal_mode = wal") {
                Err(error)
                    if error.kind == DbErrorKind::Busy
                        && started.elapsed() < self.lock_wait
                        && !watch::is_cancelled() =>
                {
                    std::thread::sleep(WAL_ATTEMPT / 4);
                }
                result => break result,
            }
        };
        watch::set_lock_wait(self.lock_wait);
        entered
    }
}

type Opened = rusqlite::Result<(Connection, Option<Stamp>)>;

fn ensure_file(store: &Store, path: &Path, role: Role) -> Result<(), DbError> {
    let shown = path.display();
    let problem = if path.is_dir() {
        format!("{shown} is a folder, not a SQLite database")
    } else if !store.is_missing() {
        return Ok(());
    } else if role != Role::Migrator || store.dsn.read_only {
        format!(
            "the SQLite file {shown} does not exist; only `serve` and `migrate` create it, for a db with `migrations`"
        )
    } else if let Some(Err(error)) = path.parent().map(std::fs::create_dir_all) {
        format!("cannot create the folder for {shown}: {error}")
    } else {
        return Ok(());
    };
    Err(DbError::new(DbErrorKind::Misconfigured, problem))
}

fn open_for_writing(path: &Path, flags: OpenFlags) -> Opened {
    Ok((connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE | flags)?, None))
}

/// A database on a read-only disk can still show that it has no migrations pending.
fn open_for_migrating(store: &Store, path: &Path) -> Opened {
    if is_write_protected(path) {
        return open_for_reading(store, path);
    }
    open_for_writing(path, OpenFlags::SQLITE_OPEN_CREATE)
        .or_else(|error| if lacks_wal_files(&error) { open_for_reading(store, path) } else { Err(error) })
}

fn open_for_reading(store: &Store, path: &Path) -> Opened {
    let locked = || Ok((connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?, None));
    let stamp = Stamp::of(path);
    let unlocked = || Ok((connect_by_uri(path, "immutable=1")?, stamp));
    // With no log the file alone is the whole database, and no process has it open in WAL mode.
    let is_complete = || store::log_length(path).is_none();
    if store.dsn.immutable || (is_complete() && is_write_protected(path) && is_in_wal_mode(path)) {
        // Reading with locks would leave -wal and -shm files that this process could not remove.
        return unlocked();
    }
    match locked() {
        Err(error) if extended_code(&error) == Some(ffi::SQLITE_READONLY_ROLLBACK) && !store.dsn.read_only => {
            store::recover(path).and_then(|()| locked())
        }
        Err(error) if lacks_wal_files(&error) && store::log_length(path).unwrap_or(0) == 0 => unlocked(),
        result => result,
    }
}

#[cfg(unix)]
fn has_moved(connection: &Connection) -> bool {
    let mut moved = 0;
    connection.file_control(Some("main"), rusqlite::FileControl::HasMoved(&mut moved)).is_ok() && moved != 0
}

/// Elsewhere an open file cannot be replaced.
#[cfg(not(unix))]
fn has_moved(_: &Connection) -> bool {
    false
}

fn is_write_protected(path: &Path) -> bool {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE);
    connection.and_then(|connection| connection.is_readonly("main")).unwrap_or(false)
}

/// SQLite refuses a WAL-mode file when locks are off. Reading the header directly would be simpler, but closing
/// any descriptor of a file releases all of this process's locks on it.
fn is_in_wal_mode(path: &Path) -> bool {
    connect_by_uri(path, "nolock=1").is_err_and(|error| error.sqlite_error_code() == Some(ErrorCode::CannotOpen))
}

fn lacks_wal_files(error: &rusqlite::Error) -> bool {
    error.sqlite_error_code() == Some(ErrorCode::CannotOpen)
        || extended_code(error) == Some(ffi::SQLITE_READONLY_DIRECTORY)
}

fn extended_code(error: &rusqlite::Error) -> Option<i32> {
    error.sqlite_error().map(|error| error.extended_code.into())
}

fn connect_by_uri(path: &Path, option: &str) -> rusqlite::Result<Connection> {
    let uri = format!("file:{}?{option}", percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC));
    connect(Path::new(&uri), OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)
}

/// An empty database in memory with the same schema, less what cannot be made again, such as SQLite's own tables.
pub fn copy_of_schema(original: &Connection) -> rusqlite::Result<Connection> {
    let copy = connect(Path::new(":memory:"), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    let mut definitions = original.prepare("select sql from sqlite_schema where sql is not null order by rowid")?;
    for definition in definitions.query_map([], |row| row.get::<_, String>(0))? {
        drop(copy.execute(&definition?, []));
    }
    Ok(copy)
}

fn connect(name: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    let mut connection = Connection::open_with_flags(name, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.authorizer(Some(authorizer::authorize))?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DDL, false)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_FKEY, true)?;
    connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
    connection.create_collation(collation::NAME, collation::compare)?;
    functions::install(&connection)?;
    watch::install(&mut connection)?;
    store::read_schema(&connection)?;
    Ok(connection)
}

fn read_only(reason: &str) -> DbError {
    DbError::new(DbErrorKind::ReadOnly, format!("the SQLite database is read-only: {reason}"))
}

fn cannot_open(path: &Path, role: Role, error: rusqlite::Error) -> DbError {
    let shown = path.display();
    let code = error.sqlite_error_code();
    let error = DbError::from(error);
    let kind = match error.kind {
        DbErrorKind::Busy | DbErrorKind::Timeout => error.kind,
        DbErrorKind::ReadOnly if role == Role::Writer => error.kind,
        _ if matches!(code, Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure)) => DbErrorKind::Unreachable,
        _ => DbErrorKind::Misconfigured,
    };
    match code {
        Some(ErrorCode::NotADatabase) => DbError::new(kind, format!("{shown} is not a SQLite database")),
        _ => DbError::new(kind, format!("cannot open the SQLite file {shown}: {error}")),
    }
}
