//! A pool of connections, which takes one back only when it is idle and outside any transaction.

use std::sync::Arc;
use std::time::Duration;

use deadpool::managed::{self, Metrics, Object, PoolError, QueueMode, RecycleError, RecycleResult};
use deadpool_postgres::Runtime;
use futures_util::FutureExt;
use tokio::runtime::Handle;
use tokio::time::timeout;

use super::cache::{SchemaEpoch, StatementCache};
use super::connect::{Connection, Connector};
use super::pooler::Lookups;
use crate::db::{Access, DbError, DbErrorKind, DbSettings, PoolStatus};

const ROLLBACK_PATIENCE: Duration = Duration::from_secs(3);
/// How long an abandoned read may run on. Stopping it costs its connection, which takes about as long to replace.
const READ_GRACE: Duration = Duration::from_millis(20);

#[derive(Clone)]
pub struct Pool(managed::Pool<Manager>);

pub struct Pooled {
    pub connection: Connection,
    connector: Arc<Connector>,
    pub statements: StatementCache,
    /// Changes only behind a pooler.
    pub lookups: Lookups,
}

impl Pooled {
    /// Sends `sql`, which ends the transaction, and leaves nothing of the connection's behind a pooler.
    pub async fn end_transaction(&mut self, sql: &str) -> Result<(), tokio_postgres::Error> {
        if self.lookups != Lookups::OnServer {
            return self.connection.client.batch_execute(sql).await;
        }
        self.lookups = Lookups::Removed;
        // In one message, since the pooler takes the server away at the answer. A commit that fails skips what follows.
        let sql = if sql == "rollback" { format!("{sql}; deallocate all") } else { format!("deallocate all; {sql}") };
        self.connection.client.batch_execute(&sql).await
    }

    /// Ends once the server has done all that it was sent, and is outside any transaction.
    async fn settle(&mut self, in_transaction: bool) -> Result<(), tokio_postgres::Error> {
        if in_transaction {
            self.end_transaction("rollback").await
        } else {
            self.connection.client.check_connection().await
        }
    }
}

struct Manager {
    connector: Arc<Connector>,
    access: Access,
    epoch: SchemaEpoch,
}

impl managed::Manager for Manager {
    /// Boxed, since a lease is moved many times.
    type Type = Box<Pooled>;
    type Error = DbError;

    async fn create(&self) -> Result<Box<Pooled>, DbError> {
        // Boxed, or every checkout's future would be as large as a TLS handshake's.
        let connection = self.connector.connect(self.access).boxed().await?;
        Ok(Box::new(Pooled {
            connection,
            connector: self.connector.clone(),
            statements: StatementCache::new(self.epoch.clone()),
            lookups: Lookups::NotPrepared,
        }))
    }

    async fn recycle(&self, pooled: &mut Box<Pooled>, _: &Metrics) -> RecycleResult<DbError> {
        if pooled.connection.client.is_closed() {
            return Err(RecycleError::message("the connection is closed"));
        }
        if pooled.statements.expire() {
            if pooled.lookups == Lookups::Removed {
                return Err(RecycleError::message("the connection cannot look its types up again"));
            }
            pooled.connection.client.clear_type_cache();
        }
        Ok(())
    }
}

impl Pool {
    pub fn new(
        connector: Arc<Connector>,
        access: Access,
        epoch: SchemaEpoch,
        settings: &DbSettings,
    ) -> Result<Self, DbError> {
        managed::Pool::builder(Manager { connector, access, epoch })
            .max_size(settings.pool_size)
            .wait_timeout(Some(settings.pool_wait))
            // The connection used last has the warmest caches.
            .queue_mode(QueueMode::Lifo)
            .runtime(Runtime::Tokio1)
            .build()
            .map(Self)
            .map_err(|error| DbError::new(DbErrorKind::Misconfigured, error.to_string()))
    }

    pub async fn lease(&self) -> Result<Lease, DbError> {
        match self.0.get().await {
            Ok(object) => Ok(Lease::new(object, true)),
            Err(PoolError::Backend(error)) => Err(error),
            Err(PoolError::Timeout(_)) => Err(DbError::new(DbErrorKind::Busy, "no connection came free in time")),
            Err(error) => Err(DbError::new(DbErrorKind::Unreachable, error.to_string())),
        }
    }

    /// Whatever cut one connection unnoticed has probably cut the idle ones too.
    pub fn close_idle(&self) {
        self.0.retain(|_, _| false);
    }

    pub fn expire_statements(&self) {
        self.0.manager().epoch.advance();
    }

    pub fn status(&self) -> PoolStatus {
        let status = self.0.status();
        PoolStatus { open: status.size, in_use: status.size.saturating_sub(status.available), waiting: status.waiting }
    }
}

/// A connection out of its pool. Dropping it cleans up as its flags demand.
pub struct Lease {
    /// `None` only while being dropped.
    object: Option<Object<Manager>>,
    /// The server may be working on something.
    pub busy: bool,
    /// That work is a prepared read, which leaves the connection as good as it was.
    pub is_reading: bool,
    pub in_transaction: bool,
    pub reusable: bool,
}

impl Lease {
    fn new(object: Object<Manager>, reusable: bool) -> Self {
        Self { object: Some(object), busy: false, is_reading: false, in_transaction: false, reusable }
    }

    pub fn pooled(&mut self) -> &mut Pooled {
        self.object.as_mut().expect("a lease holds its connection until it is dropped")
    }

    /// Whether the connection has waited in the pool, where it may have been cut.
    pub fn has_idled(&self) -> bool {
        self.object.as_ref().is_some_and(|object| Object::metrics(object).recycle_count > 0)
    }

    pub async fn roll_back(&mut self) {
        self.busy = true;
        let answer = timeout(ROLLBACK_PATIENCE, self.pooled().end_transaction("rollback")).await;
        self.reusable &= matches!(answer, Ok(Ok(())));
        (self.busy, self.in_transaction) = (false, false);
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(object) = self.object.take() else { return };
        if self.reusable && !self.busy && !self.in_transaction {
            return;
        }
        let runtime = Handle::try_current().ok().filter(|_| self.busy || (self.in_transaction && self.reusable));
        let Some(runtime) = runtime else { return drop(Object::take(object)) };
        // Closes the connection when dropped, even by a runtime that is shutting down.
        let mut spent = Lease::new(object, false);
        let (busy, in_transaction) = (self.busy, self.in_transaction);
        let patience =
            if busy { (self.is_reading && self.reusable).then_some(READ_GRACE) } else { Some(ROLLBACK_PATIENCE) };
        // The connection keeps its place in the pool meanwhile, so that hang-ups cannot pile work on the server.
        runtime.spawn(async move {
            if let Some(patience) = patience {
                spent.reusable = matches!(timeout(patience, spent.pooled().settle(in_transaction)).await, Ok(Ok(())));
            }
            if busy && !spent.reusable {
                let Pooled { connection, connector, .. } = spent.pooled();
                connector.stop_statement(connection).await;
            }
        });
    }
}
