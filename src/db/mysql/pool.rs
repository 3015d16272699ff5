//! A pool of connections, and the lease that keeps a busy or soiled one from going back to it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use deadpool::Runtime;
use deadpool::managed::{self, Metrics, Object, PoolError, QueueMode, RecycleError, RecycleResult};
use mysql_async::prelude::Queryable;

use super::connect::{Connector, Role};
use super::execute::Executor;
use crate::db::{DbError, DbErrorKind, DbSettings, PoolStatus};

pub struct Pool(managed::Pool<Manager>);

struct Manager {
    connector: Arc<Connector>,
    role: Role,
}

struct Pooled {
    executor: Executor,
    idle_since: Option<Instant>,
}

impl managed::Manager for Manager {
    /// Boxed, since a lease is moved many times.
    type Type = Box<Pooled>;
    type Error = DbError;

    async fn create(&self) -> Result<Box<Pooled>, DbError> {
        let executor = Executor::connect(self.connector.clone(), self.role).await?;
        Ok(Box::new(Pooled { executor, idle_since: None }))
    }

    async fn recycle(&self, pooled: &mut Box<Pooled>, _: &Metrics) -> RecycleResult<DbError> {
        let connection = &pooled.executor.connection;
        if connection.conn.is_disconnected() || !connection.clock.is_current() {
            return Err(RecycleError::message("the connection is out of date"));
        }
        Ok(())
    }
}

impl Pool {
    pub fn new(connector: Arc<Connector>, role: Role, settings: &DbSettings) -> Result<Self, DbError> {
        let builder = managed::Pool::builder(Manager { connector, role })
            .max_size(settings.pool_size)
            .queue_mode(QueueMode::Lifo)
            .wait_timeout(Some(settings.pool_wait))
            .runtime(Runtime::Tokio1);
        builder.build().map(Self).map_err(|error| DbError::new(DbErrorKind::Misconfigured, error.to_string()))
    }

    pub async fn lease(&self) -> Result<Lease, DbError> {
        match self.0.get().await {
            Ok(object) => Ok(Lease { object: Some(object), state: State::Idle, clean_up: String::new() }),
            Err(PoolError::Backend(error)) => Err(error),
            Err(_) => Err(DbError::new(DbErrorKind::Busy, "no connection of the pool came free in time")),
        }
    }

    pub fn status(&self) -> PoolStatus {
        let status = self.0.status();
        PoolStatus { open: status.size, in_use: status.size.saturating_sub(status.available), waiting: status.waiting }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// Fit for the next user, after `clean_up`.
    Idle,
    /// The server may be at work on it.
    Running,
    /// At rest, and not to be used again.
    Spent,
}

pub struct Lease {
    /// `None` only once the lease has ended.
    object: Option<Object<Manager>>,
    pub state: State,
    /// SQL that must succeed before anyone else has the connection.
    pub clean_up: String,
}

impl Lease {
    pub fn executor(&mut self) -> Result<&mut Executor, DbError> {
        self.object.as_mut().map(|pooled| &mut pooled.executor).ok_or_else(ended)
    }

    /// How long the connection lay in the pool; `None` for a new one.
    pub fn idle_time(&self) -> Option<Duration> {
        self.object.as_ref()?.idle_since.map(|since| since.elapsed())
    }

    /// Puts a new connection in the place of a dead one.
    pub async fn reconnect(&mut self) -> Result<(), DbError> {
        self.state = State::Spent;
        let pooled = self.object.as_mut().ok_or_else(ended)?;
        pooled.executor = pooled.executor.successor().await?;
        pooled.idle_since = None;
        self.state = State::Idle;
        Ok(())
    }

    /// Cleans up at once, where a drop would leave that to a task.
    pub async fn release(mut self) {
        if self.state == State::Running || self.clean_up.is_empty() {
            return;
        }
        let (sql, state) = (std::mem::take(&mut self.clean_up), std::mem::replace(&mut self.state, State::Running));
        let Ok(executor) = self.executor() else { return };
        let Executor { connection, connector, .. } = executor;
        let cleaned = connector.in_time(async { Ok(connection.conn.query_drop(sql).await?) }).await;
        self.state = if cleaned.is_ok() { state } else { State::Spent };
    }
}

pub fn ended() -> DbError {
    DbError::new(DbErrorKind::Other, "the session has ended")
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(mut object) = self.object.take() else { return };
        if self.state == State::Idle && self.clean_up.is_empty() {
            object.idle_since = Some(Instant::now());
            return;
        }
        let (object, clean_up) = (Condemned(Some(object)), std::mem::take(&mut self.clean_up));
        match (self.state, tokio::runtime::Handle::try_current()) {
            (State::Running, Ok(runtime)) => drop(runtime.spawn(object.kill())),
            (State::Idle, Ok(runtime)) => drop(runtime.spawn(object.redeem(clean_up))),
            _ => {}
        }
    }
}

/// A connection that is closed when dropped. Until then it keeps its place, which bounds the clean-up under way.
struct Condemned(Option<Object<Manager>>);

impl Condemned {
    async fn kill(self) {
        let Some(Executor { connection, connector, .. }) = self.0.as_ref().map(|pooled| &pooled.executor) else {
            return;
        };
        if let Err(error) = connector.kill(&connection.server, connection.conn.id()).await {
            tracing::warn!("could not stop an abandoned MySQL statement: {error}");
        }
    }

    async fn redeem(mut self, clean_up: String) {
        Lease { object: self.0.take(), state: State::Idle, clean_up }.release().await;
    }
}

impl Drop for Condemned {
    fn drop(&mut self) {
        drop(self.0.take().map(Object::take));
    }
}
