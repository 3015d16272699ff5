//! Spreads reads over the replicas that are up, and watches the others until they are back.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::future::join_all;
use parking_lot::Mutex;

use super::database::Pools;
use super::session::Link;
use super::{Access, DbError, DbErrorKind, DbSettings, Flow, Outcome, PoolStatus, RowSink, Session, SessionPlan};
use crate::sql::{Cell, Column, Statement};

const PROBE_INTERVAL: Duration = Duration::from_secs(1);
const PROBE_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Replicas {
    all: Vec<Arc<Replica>>,
    turn: AtomicUsize,
}

struct Replica {
    /// Its place in the config, from one. The DSN cannot be logged.
    number: usize,
    pools: Pools,
    down: AtomicBool,
}

impl Replicas {
    pub fn open(primary: &Pools, settings: &DbSettings) -> Result<Self, DbError> {
        let open = |(number, dsn): (usize, &String)| {
            let pools = primary.open_replica(&DbSettings { dsn: dsn.clone(), ..settings.clone() });
            let pools = pools.map_err(|error| DbError::new(error.kind, format!("replica {number}: {error}")))?;
            Ok(Arc::new(Replica { number, pools, down: AtomicBool::new(false) }))
        };
        let all = (1..).zip(&settings.replicas).map(open).collect::<Result<_, DbError>>()?;
        Ok(Self { all, turn: AtomicUsize::new(0) })
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// A session on the next replica that answers, or else on the primary.
    pub async fn session(&self, primary: &Arc<Pools>, plan: &SessionPlan) -> Result<Session, DbError> {
        for _ in &self.all {
            let Some(replica) = self.next() else { break };
            match replica.pools.link(plan).await {
                Ok(link) => {
                    let fallback = Fallback { replica: replica.clone(), primary: primary.clone(), plan: plan.clone() };
                    return Ok(Session::new(link, plan.transaction, Some(Box::new(fallback))));
                }
                Err(error) if is_outage(&error) => replica.set_aside(&error),
                Err(error) => return Err(error),
            }
        }
        Ok(Session::new(primary.link(plan).await?, plan.transaction, None))
    }

    fn next(&self) -> Option<&Arc<Replica>> {
        let up = || self.all.iter().filter(|replica| !replica.down.load(Ordering::Relaxed));
        up().nth(self.turn.fetch_add(1, Ordering::Relaxed).checked_rem(up().count())?)
    }

    /// How each one answers, in the config's order.
    pub async fn ping(&self) -> Vec<Result<(), DbError>> {
        join_all(
            self.all.iter().map(|replica| async { replica.ping().await.inspect_err(|error| replica.set_aside(error)) }),
        )
        .await
    }

    pub fn statuses(&self, access: Access) -> impl Iterator<Item = PoolStatus> {
        self.all.iter().map(move |replica| replica.pools.status(access))
    }
}

fn is_outage(error: &DbError) -> bool {
    matches!(error.kind, DbErrorKind::Unreachable | DbErrorKind::Misconfigured)
}

impl Replica {
    async fn ping(&self) -> Result<(), DbError> {
        let silent = |_| DbError::new(DbErrorKind::Unreachable, format!("no answer within {PROBE_PATIENCE:?}"));
        tokio::time::timeout(PROBE_PATIENCE, self.pools.ping()).await.map_err(silent)?
    }

    /// A task tries it from now on, so that no request waits for a server that is probably still down.
    fn set_aside(self: &Arc<Self>, error: &DbError) {
        if self.down.swap(true, Ordering::Relaxed) {
            return;
        }
        tracing::warn!(replica = self.number, "a replica is down, and takes no queries until it is back: {error}");
        let watched = Arc::downgrade(self);
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(PROBE_INTERVAL).await;
                let Some(replica) = watched.upgrade() else { return };
                if replica.ping().await.is_ok() {
                    replica.down.store(false, Ordering::Relaxed);
                    return tracing::info!(replica = replica.number, "a replica is back");
                }
            }
        });
    }
}

/// A pooled connection shows that its server has gone only when it is used.
pub struct Fallback {
    replica: Arc<Replica>,
    primary: Arc<Pools>,
    plan: SessionPlan,
}

impl Fallback {
    /// Runs a session's first statement, and moves the session to the primary if the replica fails before any row.
    pub async fn run<S: RowSink>(
        &self,
        link: &mut Link,
        statement: Statement,
        sink: S,
    ) -> Result<(S, Outcome), DbError> {
        let home = Arc::new(Mutex::new(Some(sink)));
        let result = link.run(statement.clone(), Lent { home: home.clone(), taken: None }).await;
        let untouched = home.lock().take();
        match result {
            Ok((lent, outcome)) => {
                let lost = || DbError::new(DbErrorKind::Other, "the row sink was lost");
                Ok((lent.taken.or(untouched).ok_or_else(lost)?, outcome))
            }
            Err(error) if is_outage(&error) => {
                self.replica.set_aside(&error);
                let sink = untouched.ok_or(error)?;
                *link = self.primary.link(&self.plan).await?;
                link.run(statement, sink).await
            }
            Err(error) => Err(error),
        }
    }
}

/// Leaves a sink with its owner until a result begins, since a failed statement does not give it back.
struct Lent<S> {
    home: Arc<Mutex<Option<S>>>,
    taken: Option<S>,
}

impl<S: RowSink> RowSink for Lent<S> {
    fn begin(&mut self, columns: &Arc<[Column]>) {
        self.taken = self.taken.take().or_else(|| self.home.lock().take());
        if let Some(sink) = &mut self.taken {
            sink.begin(columns);
        }
    }

    fn cell(&mut self, index: usize, cell: Cell<'_>) {
        if let Some(sink) = &mut self.taken {
            sink.cell(index, cell);
        }
    }

    fn end_row(&mut self) -> Flow {
        self.taken.as_mut().map_or(Flow::Abandon, S::end_row)
    }

    async fn flush(&mut self) -> bool {
        match &mut self.taken {
            Some(sink) => sink.flush().await,
            None => false,
        }
    }
}
