//! The PostgreSQL back end.

mod cache;
mod cancel;
mod catalog;
mod connect;
mod context;
mod decode;
mod dsn;
mod encode;
mod errors;
mod inspector;
mod marks;
mod migrator;
mod pool;
mod pooler;
mod prepare;
mod rows;
mod script;
mod session;
mod types;

use std::sync::Arc;
use std::time::Duration;

use self::cache::SchemaEpoch;
use self::connect::Connector;
use self::inspector::PostgresInspector;
use self::migrator::PostgresMigrator;
use self::pool::Pool;
use self::session::PostgresSession;
use super::DbError;
use super::backend::{Access, AppliedMigration, Backend, DbSettings, PoolStatus, SessionPlan};

pub struct Postgres {
    connector: Arc<Connector>,
    readers: Pool,
    writers: Pool,
    probe: Pool,
    epoch: SchemaEpoch,
    lock_wait: Duration,
}

impl Postgres {
    fn new(settings: &DbSettings, epoch: SchemaEpoch) -> Result<Self, DbError> {
        let connector = Arc::new(Connector::new(dsn::parse(&settings.dsn, &settings.base_dir)?, settings.pgbouncer));
        let pool = |access, settings: &DbSettings| Pool::new(Arc::clone(&connector), access, epoch.clone(), settings);
        let (readers, writers) = (pool(Access::Read, settings)?, pool(Access::Write, settings)?);
        let probe = pool(Access::Read, &settings.with_one_connection())?;
        Ok(Self { connector, readers, writers, probe, epoch, lock_wait: settings.pool_wait })
    }

    fn pool(&self, access: Access) -> &Pool {
        match access {
            Access::Read => &self.readers,
            Access::Write => &self.writers,
        }
    }
}

impl Backend for Postgres {
    type Session = PostgresSession;
    type Inspector = PostgresInspector;
    type Migrator = PostgresMigrator;

    fn open(settings: &DbSettings) -> Result<Self, DbError> {
        Self::new(settings, SchemaEpoch::default())
    }

    fn open_replica(&self, settings: &DbSettings) -> Result<Self, DbError> {
        Self::new(settings, self.epoch.clone())
    }

    async fn session(&self, plan: &SessionPlan) -> Result<PostgresSession, DbError> {
        PostgresSession::start(self.pool(plan.access), plan).await
    }

    async fn probe(&self) -> Result<PostgresSession, DbError> {
        PostgresSession::start(&self.probe, &SessionPlan::new(Access::Read, false)).await
    }

    async fn inspector(&self) -> Result<PostgresInspector, DbError> {
        // Requests must see the same schema as the compiler is about to.
        self.epoch.advance();
        PostgresInspector::start(self.connector.connect(Access::Read).await?, self.lock_wait).await
    }

    async fn migrator(&self) -> Result<PostgresMigrator, DbError> {
        PostgresMigrator::start(&self.connector).await
    }

    async fn applied_migrations(&self) -> Result<Vec<AppliedMigration>, DbError> {
        migrator::applied_so_far(&self.connector.connect(Access::Read).await?.client).await
    }

    fn pool_status(&self, access: Access) -> PoolStatus {
        self.pool(access).status()
    }
}
