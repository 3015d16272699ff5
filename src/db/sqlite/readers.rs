//! The pool of read-only connections, each on a thread of its own, and the sessions that borrow them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;
use tokio::sync::{Semaphore, oneshot};

use super::connect::Role;
use super::decode::Shape;
use super::errors::{abandoned, busy, thread_failed};
use super::execute::{Output, execute};
use super::store::Store;
use super::watch::{self, Ticket};
use super::worker::{Slot, Worker};
use crate::db::{DbError, Flow, Outcome, PoolStatus, RowSink, SessionPlan};
use crate::sql::{Cell, Statement};

pub struct Readers {
    /// A stack, so that the warmest thread works next.
    idle: Mutex<Vec<Worker>>,
    permits: Semaphore,
    capacity: usize,
    waiting: Gauge,
    store: Arc<Store>,
}

impl Readers {
    pub fn new(store: Arc<Store>, pool_size: usize) -> Self {
        let capacity = pool_size.clamp(1, Semaphore::MAX_PERMITS);
        Self { idle: Mutex::default(), permits: Semaphore::new(capacity), capacity, waiting: Gauge::default(), store }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn status(&self) -> PoolStatus {
        let in_use = self.capacity.saturating_sub(self.permits.available_permits());
        PoolStatus { open: (in_use + self.idle.lock().len()).min(self.capacity), in_use, waiting: self.waiting.get() }
    }

    pub async fn session(self: &Arc<Self>, plan: &SessionPlan) -> Result<ReadSession, DbError> {
        let permit = match self.permits.try_acquire() {
            Ok(permit) => permit,
            Err(_) => {
                let _waiting = self.waiting.enter();
                let permit = tokio::time::timeout(self.store.lock_wait, self.permits.acquire()).await;
                permit.ok().and_then(Result::ok).ok_or_else(|| busy("no SQLite reader came free in time"))?
            }
        };
        let idle = self.idle.lock().pop();
        let worker = idle.map_or_else(|| Worker::spawn(self.store.clone(), Role::Reader), Ok)?;
        permit.forget();
        Ok(ReadSession {
            worker: Some(worker),
            pool: self.clone(),
            snapshot: plan.transaction,
            disposable: plan.disposable,
            interrupted: false,
        })
    }

    fn give_back(&self, worker: Worker) {
        self.idle.lock().push(worker);
        self.permits.add_permits(1);
    }
}

/// Counts the tasks that are in some state.
#[derive(Default)]
pub struct Gauge(AtomicUsize);

pub struct Entered<'a>(&'a Gauge);

impl Gauge {
    pub fn enter(&self) -> Entered<'_> {
        self.0.fetch_add(1, Ordering::Relaxed);
        Entered(self)
    }

    pub fn get(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }
}

impl Drop for Entered<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Ordering::Relaxed);
    }
}

pub struct ReadSession {
    worker: Option<Worker>,
    pool: Arc<Readers>,
    snapshot: bool,
    disposable: bool,
    /// A statement was left before its end, so the thread may still be busy.
    interrupted: bool,
}

/// What the thread sends to the task.
enum Progress<S> {
    Flush(S, oneshot::Sender<Relay<S>>),
    Done(Result<(S, Outcome), DbError>),
}

/// What the task sends to the thread.
struct Relay<S> {
    sink: S,
    reply: oneshot::Sender<Progress<S>>,
}

impl ReadSession {
    pub async fn run<S: RowSink>(&mut self, statement: Statement, sink: S) -> Result<(S, Outcome), DbError> {
        let worker = self.worker.as_ref().ok_or_else(thread_failed)?;
        let ticket = Ticket::default();
        let _cancel = ticket.cancel_on_drop();
        let (reply, mut progress) = oneshot::channel();
        let snapshot = self.snapshot;
        let was_interrupted = std::mem::replace(&mut self.interrupted, true);
        let _ = worker.queue().send(Box::new(move |slot| {
            if ticket.start() {
                watch::during(&ticket, None, || read(slot, snapshot, &statement, Relay { sink, reply }));
            }
        }));
        loop {
            match progress.await.map_err(|_| thread_failed())? {
                Progress::Done(result) => {
                    self.interrupted = was_interrupted;
                    return result;
                }
                Progress::Flush(mut sink, resume) => {
                    if !sink.flush().await {
                        return Err(abandoned());
                    }
                    let reply;
                    (reply, progress) = oneshot::channel();
                    let _ = resume.send(Relay { sink, reply });
                }
            }
        }
    }
}

impl Drop for ReadSession {
    fn drop(&mut self) {
        let Some(worker) = self.worker.take() else { return };
        if !(self.snapshot || self.disposable || self.interrupted) {
            return self.pool.give_back(worker);
        }
        // The thread returns itself to the pool once it is idle and clean.
        let (pool, disposable, queue) = (Arc::downgrade(&self.pool), self.disposable, worker.queue().clone());
        let _ = queue.send(Box::new(move |slot| {
            match pool.upgrade() {
                Some(_) if !disposable => slot.roll_back(),
                _ => slot.close(),
            }
            if let Some(pool) = pool.upgrade() {
                pool.give_back(worker);
            }
        }));
    }
}

fn read<S: RowSink>(slot: &mut Slot, snapshot: bool, statement: &Statement, relay: Relay<S>) {
    let mut output = SinkOutput(Some(relay));
    let result = slot.link().and_then(|link| {
        if snapshot && !link.in_transaction() {
            link.control("begin")?;
        }
        execute(link, statement, &mut output)
    });
    if let Some(Relay { sink, reply }) = output.0 {
        let _ = reply.send(Progress::Done(result.map(|outcome| (sink, outcome))));
    }
}

/// Feeds a sink on the thread. Empty once the task has gone with it.
struct SinkOutput<S>(Option<Relay<S>>);

impl<S: RowSink> Output for SinkOutput<S> {
    fn begin(&mut self, shape: &Shape) {
        if let Some(relay) = &mut self.0 {
            relay.sink.begin(&shape.columns);
        }
    }

    fn cell(&mut self, index: usize, cell: Cell<'_>) {
        if let Some(relay) = &mut self.0 {
            relay.sink.cell(index, cell);
        }
    }

    fn end_row(&mut self) -> Result<(), DbError> {
        match self.0.as_mut().map_or(Flow::Abandon, |relay| relay.sink.end_row()) {
            Flow::Continue => Ok(()),
            Flow::Abandon => Err(abandoned()),
            Flow::Flush => {
                let Relay { sink, reply } = self.0.take().ok_or_else(abandoned)?;
                let (resume, resumed) = oneshot::channel();
                reply.send(Progress::Flush(sink, resume)).map_err(|_| abandoned())?;
                self.0 = Some(resumed.blocking_recv().map_err(|_| abandoned())?);
                Ok(())
            }
        }
    }
}
