//! The back end for MySQL and MariaDB.

mod catalog;
mod clock;
mod columns;
mod connect;
mod decimal;
mod declared;
mod decode;
mod dsn;
mod encode;
mod errors;
mod execute;
mod inspector;
mod lexer;
mod migrator;
mod outcome;
mod pool;
mod position;
mod reading;
mod rewrite;
mod script;
mod session;
mod stoppable;
mod tls;

use std::sync::Arc;

use arc_swap::ArcSwapOption;

use self::columns::DeclaredTypes;
use self::connect::{Connector, Role};
use self::inspector::MySqlInspector;
use self::migrator::MySqlMigrator;
use self::pool::Pool;
use self::session::MySqlSession;
use super::backend::Backend;
use super::{Access, AppliedMigration, DbError, DbErrorKind, DbSettings, PoolStatus, SessionPlan};

pub struct MySql {
    connector: Arc<Connector>,
    readers: Pool,
    writers: Pool,
    probe: Pool,
}

impl MySql {
    fn new(settings: &DbSettings, declared_types: Arc<ArcSwapOption<DeclaredTypes>>) -> Result<Self, DbError> {
        let dsn = dsn::parse(&settings.dsn).map_err(|message| DbError::new(DbErrorKind::Misconfigured, message))?;
        let connector = Arc::new(Connector::new(dsn, settings, declared_types));
        Ok(Self {
            readers: Pool::new(connector.clone(), Role::Reader, settings)?,
            writers: Pool::new(connector.clone(), Role::Writer, settings)?,
            probe: Pool::new(connector.clone(), Role::Reader, &settings.with_one_connection())?,
            connector,
        })
    }

    fn pool(&self, access: Access) -> &Pool {
        match access {
            Access::Read => &self.readers,
            Access::Write => &self.writers,
        }
    }
}

impl Backend for MySql {
    type Session = MySqlSession;
    type Inspector = MySqlInspector;
    type Migrator = MySqlMigrator;

    fn open(settings: &DbSettings) -> Result<Self, DbError> {
        Self::new(settings, Arc::default())
    }

    fn open_replica(&self, settings: &DbSettings) -> Result<Self, DbError> {
        Self::new(settings, self.connector.declared_types.clone())
    }

    async fn session(&self, plan: &SessionPlan) -> Result<MySqlSession, DbError> {
        MySqlSession::start(self.pool(plan.access).lease().await?, plan).await
    }

    async fn probe(&self) -> Result<MySqlSession, DbError> {
        MySqlSession::start(self.probe.lease().await?, &SessionPlan::new(Access::Read, false)).await
    }

    async fn inspector(&self) -> Result<MySqlInspector, DbError> {
        MySqlInspector::connect(self.connector.clone()).await
    }

    async fn migrator(&self) -> Result<MySqlMigrator, DbError> {
        MySqlMigrator::lock(self.connector.clone()).await
    }

    async fn applied_migrations(&self) -> Result<Vec<AppliedMigration>, DbError> {
        migrator::read_applied(&self.connector).await
    }

    fn pool_status(&self, access: Access) -> PoolStatus {
        self.pool(access).status()
    }
}
