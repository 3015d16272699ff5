//! The database's files: where they are, and tidying up once the last connection has closed.

use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use rusqlite::{Connection, OpenFlags};

use super::dsn::Dsn;
use crate::db::{DbError, DbErrorKind};

/// Shared by everything that holds a connection, and so dropped after all of them.
pub struct Store {
    pub dsn: Dsn,
    pub lock_wait: Duration,
    /// Stands in for `:memory:`. A database that is really in memory has no WAL, so a write would lock readers out.
    private_file: OnceLock<Result<PathBuf, DbError>>,
    opened: AtomicBool,
    written: AtomicBool,
}

/// Changes whenever a file is written to or replaced.
#[derive(PartialEq)]
pub struct Stamp {
    modified: Option<SystemTime>,
    length: u64,
    log_length: Option<u64>,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let file = fs::metadata(path).ok()?;
        Some(Self { modified: file.modified().ok(), length: file.len(), log_length: log_length(path) })
    }
}

impl Store {
    pub fn new(dsn: Dsn, lock_wait: Duration) -> Self {
        Self { dsn, lock_wait, private_file: OnceLock::new(), opened: false.into(), written: false.into() }
    }

    pub fn path(&self) -> Result<&Path, DbError> {
        match &self.dsn.path {
            Some(path) => Ok(path),
            None => self.private_file.get_or_init(create_private_file).as_deref().map_err(Clone::clone),
        }
    }

    pub fn is_private(&self) -> bool {
        self.dsn.path.is_none()
    }

    pub fn is_missing(&self) -> bool {
        self.dsn.path.as_ref().is_some_and(|path| matches!(path.try_exists(), Ok(false)))
    }

    pub fn note_opened(&self) {
        self.opened.store(true, Ordering::Relaxed);
    }

    pub fn note_written(&self) {
        self.written.store(true, Ordering::Relaxed);
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if let Some(folder) = self.private_file.get().and_then(|file| file.as_ref().ok()?.parent()) {
            let _ = fs::remove_dir_all(folder);
        }
        // A read-only connection cannot remove the -wal and -shm files. The last writable one to close does, unless
        // another process has them open. A log that holds only others' writes is not ours to merge.
        if let Some(path) = &self.dsn.path
            && *self.opened.get_mut()
            && !self.dsn.immutable
            && log_length(path).is_some_and(|length| length == 0 || *self.written.get_mut())
        {
            let _ = recover(path);
        }
    }
}

/// Opens the file for writing and closes it, which undoes a crashed transaction and merges an unused log.
pub fn recover(path: &Path) -> rusqlite::Result<()> {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    connection.busy_timeout(Duration::ZERO)?;
    read_schema(&connection)
}

/// SQLite first looks at a file when a statement needs it.
pub fn read_schema(connection: &Connection) -> rusqlite::Result<()> {
    connection.query_row("select count(*) from sqlite_schema", [], |_| Ok(()))
}

/// The size of the write-ahead log, if there is one.
pub fn log_length(path: &Path) -> Option<u64> {
    let mut log = fs::canonicalize(path).ok()?.into_os_string();
    log.push("-wal");
    fs::metadata(log).ok().map(|file| file.len())
}

fn create_private_file() -> Result<PathBuf, DbError> {
    let folder = std::env::temp_dir().join(format!("querygate-{:016x}", RandomState::new().hash_one(0)));
    let file = folder.join("private.db");
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.create(&folder).and_then(|()| fs::write(&file, "")).map_err(|error| {
        let message = format!("cannot create a temporary SQLite database in {}: {error}", folder.display());
        DbError::new(DbErrorKind::Misconfigured, message)
    })?;
    Ok(file)
}
