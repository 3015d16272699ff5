//! A database of any engine, and its sessions and connections.

use super::backend::{Backend, Inspector as _, Migrator as _, Session as _};
use super::mysql::MySql;
use super::postgres::Postgres;
use super::sqlite::Sqlite;
use super::{
    Access, AppliedMigration, DbError, DbSettings, Description, Migration, Outcome, PoolStatus, RowSink, ServerFacts,
    SessionPlan,
};
use crate::sql::{Catalog, Engine, Statement, Verb};

/// Enums rather than trait objects, so that futures need no boxes and row sinks are inlined.
macro_rules! per_engine {
    ($($name:ident),*) => {$(
        pub enum $name {
            Postgres(Box<<Postgres as Backend>::$name>),
            MySql(Box<<MySql as Backend>::$name>),
            Sqlite(Box<<Sqlite as Backend>::$name>),
        }
    )*};
}

per_engine!(Session, Inspector, Migrator);

enum Pools {
    Postgres(Box<Postgres>),
    MySql(Box<MySql>),
    Sqlite(Box<Sqlite>),
}

/// Evaluates `$body` for whichever engine `$value` holds; with `=> $into`, wraps the result for the same engine.
macro_rules! dispatch {
    ($value:expr, $from:ident($inner:ident) => $into:ident($body:expr)) => {
        match $value {
            $from::Postgres($inner) => $into::Postgres(Box::new($body)),
            $from::MySql($inner) => $into::MySql(Box::new($body)),
            $from::Sqlite($inner) => $into::Sqlite(Box::new($body)),
        }
    };
    ($value:expr, $inner:ident => $body:expr) => {
        match $value {
            Self::Postgres($inner) => $body,
            Self::MySql($inner) => $body,
            Self::Sqlite($inner) => $body,
        }
    };
}

impl Pools {
    async fn applied_migrations(&self) -> Result<Vec<AppliedMigration>, DbError> {
        dispatch!(self, pools => pools.applied_migrations().await)
    }

    fn status(&self, access: Access) -> PoolStatus {
        dispatch!(self, pools => pools.pool_status(access))
    }
}

pub struct Database {
    pub settings: DbSettings,
    pools: Pools,
}

impl Database {
    pub fn open(settings: &DbSettings) -> Result<Self, DbError> {
        let pools = match settings.engine {
            Engine::Postgres => Pools::Postgres(Box::new(Postgres::open(settings)?)),
            Engine::MySql => Pools::MySql(Box::new(MySql::open(settings)?)),
            Engine::Sqlite => Pools::Sqlite(Box::new(Sqlite::open(settings)?)),
        };
        Ok(Self { settings: settings.clone(), pools })
    }

    pub async fn session(&self, plan: &SessionPlan) -> Result<Session, DbError> {
        Ok(dispatch!(&self.pools, Pools(pools) => Session(pools.session(plan).await?)))
    }

    /// A round trip on a connection of its own, so that a full pool does not look like an outage.
    /// The caller bounds the wait.
    pub async fn ping(&self) -> Result<(), DbError> {
        // SQLite looks at its file only for a statement that needs it.
        let sql =
            if self.settings.engine == Engine::Sqlite { "select 1 from sqlite_schema limit 1" } else { "select 1" };
        let mut session = dispatch!(&self.pools, Pools(pools) => Session(pools.probe().await?));
        let answer = session.run(Statement { sql: sql.to_owned(), values: Vec::new(), verb: Verb::Select }, ()).await;
        session.finish(answer.map(drop)).await
    }

    pub async fn inspector(&self) -> Result<Inspector, DbError> {
        Ok(dispatch!(&self.pools, Pools(pools) => Inspector(pools.inspector().await?)))
    }

    pub async fn migrator(&self) -> Result<Migrator, DbError> {
        Ok(dispatch!(&self.pools, Pools(pools) => Migrator(pools.migrator().await?)))
    }

    pub async fn applied_migrations(&self) -> Result<Vec<AppliedMigration>, DbError> {
        self.pools.applied_migrations().await
    }

    pub async fn scratch_copy(&self) -> Result<Option<Self>, DbError> {
        let pools = dispatch!(&self.pools, Pools(pools) => Pools(match pools.scratch_copy().await? {
            Some(copy) => copy,
            None => return Ok(None),
        }));
        Ok(Some(Self { settings: self.settings.clone(), pools }))
    }

    pub fn pool_status(&self, access: Access) -> PoolStatus {
        self.pools.status(access)
    }
}

impl Session {
    pub async fn run<S: RowSink>(&mut self, statement: Statement, sink: S) -> Result<(S, Outcome), DbError> {
        tracing::debug!(target: "sql", "{}", statement.sql.escape_debug());
        dispatch!(self, session => session.run(statement, sink).await)
    }

    /// Commits after a success and rolls back after a failure.
    pub async fn finish<T, E: From<DbError>>(self, result: Result<T, E>) -> Result<T, E> {
        match result {
            Ok(_) => dispatch!(self, session => session.commit().await)?,
            Err(_) => self.rollback().await,
        }
        result
    }

    pub async fn rollback(self) {
        dispatch!(self, session => session.rollback().await)
    }
}

impl Inspector {
    pub async fn catalog(&mut self) -> Result<Catalog, DbError> {
        dispatch!(self, inspector => inspector.catalog().await)
    }

    pub async fn describe(&mut self, sql: &str) -> Result<Description, DbError> {
        dispatch!(self, inspector => inspector.describe(sql).await)
    }

    pub async fn server_facts(&mut self) -> Result<ServerFacts, DbError> {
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
