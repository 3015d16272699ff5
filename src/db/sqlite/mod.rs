//! The SQLite back end: a pool of reader threads, and one writer thread that commits in groups.

mod authorizer;
mod batch;
mod catalog;
mod collation;
mod connect;
mod crew;
mod declared;
mod decode;
mod dsn;
mod encode;
mod errors;
mod execute;
mod functions;
mod inspector;
mod migrator;
mod readers;
mod recording;
mod session;
mod store;
#[cfg(test)]
mod tests;
mod watch;
mod worker;
mod writer;

use std::sync::Arc;

use rusqlite::backup::{Backup, StepResult};

use self::connect::{Link, Role};
use self::inspector::SqliteInspector;
use self::migrator::SqliteMigrator;
use self::readers::Readers;
use self::session::SqliteSession;
use self::store::Store;
use self::worker::Worker;
use self::writer::{WriteSession, Writer};
use super::backend::Backend;
use super::{Access, AppliedMigration, DbError, DbErrorKind, DbSettings, PoolStatus, SessionPlan};

pub struct Sqlite {
    store: Arc<Store>,
    readers: Arc<Readers>,
    probe: Arc<Readers>,
    writer: Arc<Writer>,
}

impl Sqlite {
    pub fn is_in_memory(settings: &DbSettings) -> bool {
        dsn::parse(&settings.dsn, &settings.base_dir).is_ok_and(|dsn| dsn.path.is_none())
    }

    fn new(store: Store, pool_size: usize) -> Self {
        let store = Arc::new(store);
        let readers = Arc::new(Readers::new(store.clone(), pool_size));
        let probe = Arc::new(Readers::new(store.clone(), 1));
        Self { readers, probe, writer: Arc::new(Writer::new(store.clone())), store }
    }
}

impl Backend for Sqlite {
    type Session = SqliteSession;
    type Inspector = SqliteInspector;
    type Migrator = SqliteMigrator;

    fn open(settings: &DbSettings) -> Result<Self, DbError> {
        let dsn = dsn::parse(&settings.dsn, &settings.base_dir)?;
        Ok(Self::new(Store::new(dsn, settings.pool_wait), settings.pool_size))
    }

    async fn session(&self, plan: &SessionPlan) -> Result<SqliteSession, DbError> {
        Ok(match plan.access {
            Access::Read => SqliteSession::Read(self.readers.session(plan)),
            Access::Write => SqliteSession::Write(WriteSession::new(self.writer.clone(), plan)),
        })
    }

    async fn probe(&self) -> Result<SqliteSession, DbError> {
        Ok(SqliteSession::Read(self.probe.session(&SessionPlan::new(Access::Read, false))))
    }

    async fn inspector(&self) -> Result<SqliteInspector, DbError> {
        SqliteInspector::connect(self.store.clone()).await
    }

    async fn migrator(&self) -> Result<SqliteMigrator, DbError> {
        SqliteMigrator::connect(self.store.clone()).await
    }

    async fn applied_migrations(&self) -> Result<Vec<AppliedMigration>, DbError> {
        if self.store.is_missing() {
            return Ok(Vec::new());
        }
        Worker::spawn(self.store.clone(), Role::Reader)?.call(|link| migrator::applied(link)).await
    }

    async fn scratch_copy(&self) -> Result<Option<Self>, DbError> {
        let copy = Self::new(Store::new(dsn::Dsn::PRIVATE, self.store.lock_wait), self.readers.crew.capacity());
        if !self.store.is_missing() {
            let target = copy.store.clone();
            Worker::spawn(self.store.clone(), Role::Reader)?.call(move |link| copy_into(link, &target)).await?;
        }
        Ok(Some(copy))
    }

    fn pool_status(&self, access: Access) -> PoolStatus {
        match access {
            Access::Read => self.readers.crew.status(),
            Access::Write => self.writer.status(),
        }
    }
}

fn copy_into(source: &Link, target: &Store) -> Result<(), DbError> {
    let mut target = rusqlite::Connection::open(target.path()?)?;
    let all_pages = -1;
    match Backup::new(&source.connection, &mut target)?.step(all_pages)? {
        StepResult::Done => Ok(()),
        _ => Err(DbError::new(DbErrorKind::Busy, "the database is locked, so it could not be copied")),
    }
}
