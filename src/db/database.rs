//! A database of any engine, and its connections.

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use parking_lot::Mutex;

use super::backend::{Backend, Inspector as _, Migrator as _};
use super::mysql::MySql;
use super::postgres::Postgres;
use super::replicas::Replicas;
use super::session::Link;
use super::sqlite::Sqlite;
use super::{
    Access, AppliedMigration, DbError, DbErrorKind, DbSettings, Description, Migration, PoolStatus, RowSink,
    ServerFacts, Session, SessionPlan,
};
use crate::sql::{Catalog, Engine, Statement, Verb};

/// How much longer than a wait for a lock a database may take over one of the compiler's questions.
const SILENCE: Duration = Duration::from_secs(15);
/// A server takes a moment to notice that a connection has closed.
const CLOSING_PAUSES: [u64; 3] = [10, 50, 250];

macro_rules! per_engine {
    ($($name:ident: $part:ident),*) => {$(
        pub enum $name {
            Postgres(Box<<Postgres as Backend>::$part>),
            MySql(Box<<MySql as Backend>::$part>),
            Sqlite(Box<<Sqlite as Backend>::$part>),
        }
    )*};
}

per_engine!(EngineInspector: Inspector, Migrator: Migrator);

/// Each question has a deadline, past which the database counts as unreachable.
pub struct Inspector {
    engine: EngineInspector,
    patience: Duration,
}

/// One server's connections.
pub(super) enum Pools {
    Postgres(Box<Postgres>),
    MySql(Box<MySql>),
    Sqlite(Box<Sqlite>),
}

impl Pools {
    pub fn open_replica(&self, settings: &DbSettings) -> Result<Self, DbError> {
        Ok(dispatch!(self, Pools(pools) => Pools(pools.open_replica(settings)?)))
    }

    pub async fn link(&self, plan: &SessionPlan) -> Result<Link, DbError> {
        Ok(dispatch!(self, Pools(pools) => Link(pools.session(plan).await?)))
    }

    pub async fn ping(&self) -> Result<(), DbError> {
        // SQLite looks at its file only for a statement that needs it.
        let sql = if matches!(self, Self::Sqlite(_)) { "select 1 from sqlite_schema limit 1" } else { "select 1" };
        self.ask(sql, ()).await
    }

    /// Runs a query on the connection that requests never use.
    async fn ask<S: RowSink>(&self, sql: &str, sink: S) -> Result<S, DbError> {
        let mut session = Session::new(dispatch!(self, Pools(pools) => Link(pools.probe().await?)), false, None);
        let answer = session.run(Statement { sql: sql.to_owned(), values: Vec::new(), verb: Verb::Select }, sink).await;
        session.finish(answer.map(|(sink, _)| sink)).await
    }

    async fn applied_migrations(&self) -> Result<Vec<AppliedMigration>, DbError> {
        dispatch!(self, pools => pools.applied_migrations().await)
    }

    pub fn status(&self, access: Access) -> PoolStatus {
        dispatch!(self, pools => pools.pool_status(access))
    }
}

pub struct Database {
    pub settings: DbSettings,
    pools: Arc<Pools>,
    replicas: Replicas,
    /// The checksum of the last migration that failed here, and why. It outlives a reload, as the pools do.
    pub failed_migration: Mutex<Option<(String, DbError)>>,
}

impl Database {
    pub fn open(settings: &DbSettings) -> Result<Self, DbError> {
        let pools = match settings.engine {
            Engine::Postgres => Pools::Postgres(Box::new(Postgres::open(settings)?)),
            Engine::MySql => Pools::MySql(Box::new(MySql::open(settings)?)),
            Engine::Sqlite => Pools::Sqlite(Box::new(Sqlite::open(settings)?)),
        };
        let replicas = Replicas::open(&pools, settings)?;
        Ok(Self::new(settings, pools, replicas))
    }

    fn new(settings: &DbSettings, pools: Pools, replicas: Replicas) -> Self {
        Self { settings: settings.clone(), pools: Arc::new(pools), replicas, failed_migration: Mutex::default() }
    }

    pub async fn session(&self, plan: &SessionPlan) -> Result<Session, DbError> {
        if plan.access == Access::Read && !plan.primary && !self.replicas.is_empty() {
            return self.replicas.session(&self.pools, plan).boxed().await;
        }
        Ok(Session::new(self.pools.link(plan).await?, plan.transaction, None))
    }

    /// A round trip on a connection of its own, so that a full pool does not look like an outage.
    /// The caller bounds the wait.
    pub async fn ping(&self) -> Result<(), DbError> {
        self.pools.ping().await
    }

    pub(super) async fn ask<S: RowSink>(&self, sql: &str, sink: S) -> Result<S, DbError> {
        self.pools.ask(sql, sink).await
    }

    /// How each replica answers, in the config's order. One that fails takes no reads until it is back.
    pub async fn ping_replicas(&self) -> Vec<Result<(), DbError>> {
        self.replicas.ping().await
    }

    pub async fn inspector(&self) -> Result<Inspector, DbError> {
        let connect =
            || async { Ok(dispatch!(&*self.pools, Pools(pools) => EngineInspector(pools.inspector().await?))) };
        Ok(Inspector { engine: self.beside_pools(connect).await?, patience: self.patience() })
    }

    pub async fn migrator(&self) -> Result<Migrator, DbError> {
        Ok(dispatch!(&*self.pools, Pools(pools) => Migrator(pools.migrator().await?)))
    }

    pub async fn applied_migrations(&self) -> Result<Vec<AppliedMigration>, DbError> {
        self.beside_pools(|| self.pools.applied_migrations()).await
    }

    fn patience(&self) -> Duration {
        self.settings.pool_wait.saturating_add(SILENCE)
    }

    /// Runs work that opens a connection of its own. If the server has none to spare, a pool gives up one of its own,
    /// since it would otherwise keep them for good.
    pub(super) async fn beside_pools<T, F>(&self, work: impl Fn() -> F) -> Result<T, DbError>
    where
        F: Future<Output = Result<T, DbError>>,
    {
        let mut outcome = within(self.patience(), work()).await;
        for pause in CLOSING_PAUSES {
            let is_full = outcome.as_ref().is_err_and(|error| error.kind == DbErrorKind::Busy);
            if !is_full || self.settings.engine == Engine::Sqlite {
                break;
            }
            self.close_a_connection().await;
            tokio::time::sleep(Duration::from_millis(pause)).await;
            outcome = within(self.patience(), work()).await;
        }
        outcome
    }

    async fn close_a_connection(&self) {
        let spare = |access: &Access| {
            let PoolStatus { open, in_use, .. } = self.pools.status(*access);
            (open.saturating_sub(in_use), open)
        };
        let pools = [Access::Write, Access::Read].into_iter().filter(|access| self.pools.status(*access).open > 0);
        if let Some(access) = pools.max_by_key(spare) {
            let plan = SessionPlan { disposable: true, ..SessionPlan::new(access, false) };
            let statement = Statement { sql: "select 1".to_owned(), values: Vec::new(), verb: Verb::Select };
            drop(within(self.patience(), async { self.pools.link(&plan).await?.run(statement, ()).await }).await);
        }
    }

    pub async fn scratch_copy(&self) -> Result<Option<Self>, DbError> {
        let pools = dispatch!(&*self.pools, Pools(pools) => Pools(match pools.scratch_copy().await? {
            Some(copy) => copy,
            None => return Ok(None),
        }));
        Ok(Some(Self::new(&self.settings, pools, Replicas::default())))
    }

    /// Of the primary and the replicas together.
    pub fn pool_status(&self, access: Access) -> PoolStatus {
        self.replicas.statuses(access).fold(self.pools.status(access), |sum, status| PoolStatus {
            open: sum.open + status.open,
            in_use: sum.in_use + status.in_use,
            waiting: sum.waiting + status.waiting,
        })
    }
}

async fn within<T>(patience: Duration, work: impl Future<Output = Result<T, DbError>>) -> Result<T, DbError> {
    let silent = |_| DbError::new(DbErrorKind::Unreachable, format!("no answer within {patience:?}"));
    tokio::time::timeout(patience, work).await.map_err(silent)?
}

impl Inspector {
    pub async fn catalog(&mut self) -> Result<Catalog, DbError> {
        within(self.patience, self.engine.catalog()).await
    }

    pub async fn describe(&mut self, sql: &str) -> Result<Description, DbError> {
        within(self.patience, self.engine.describe(sql)).await
    }

    pub async fn server_facts(&mut self) -> Result<ServerFacts, DbError> {
        within(self.patience, self.engine.server_facts()).await
    }
}

impl EngineInspector {
    async fn catalog(&mut self) -> Result<Catalog, DbError> {
        dispatch!(self, inspector => inspector.catalog().await)
    }

    async fn describe(&mut self, sql: &str) -> Result<Description, DbError> {
        dispatch!(self, inspector => inspector.describe(sql).await)
    }

    async fn server_facts(&mut self) -> Result<ServerFacts, DbError> {
        dispatch!(self, inspector => inspector.server_facts().await)
    }
}

impl Migrator {
    pub async fn applied(&mut self) -> Result<Vec<AppliedMigration>, DbError> {
        dispatch!(self, migrator => migrator.applied().await)
    }

    pub async fn apply(&mut self, migration: &Migration) -> Result<(), DbError> {
        dispatch!(self, migrator => migrator.apply(migration).await)
    }

    pub async fn record(&mut self, migration: &Migration) -> Result<(), DbError> {
        dispatch!(self, migrator => migrator.record(migration).await)
    }
}

impl DbSettings {
    /// Whether the database starts empty, and ends with the process.
    pub fn is_in_memory(&self) -> bool {
        self.engine == Engine::Sqlite && Sqlite::is_in_memory(self)
    }
}

/// The engine that a DSN's form gives away.
pub fn engine_of_dsn(dsn: &str) -> Option<Engine> {
    let scheme = dsn.trim_start().split_once(':')?.0.to_ascii_lowercase();
    match scheme.as_str() {
        "postgres" | "postgresql" => Some(Engine::Postgres),
        "mysql" | "mariadb" => Some(Engine::MySql),
        "sqlite" | "file" => Some(Engine::Sqlite),
        _ => (dsn == ":memory:").then_some(Engine::Sqlite),
    }
    // A Go DSN starts with a user's name, which may well be `mysql`.
    .filter(|engine| *engine == Engine::Sqlite || dsn.contains("://"))
}
