//! The queue to the one writer thread, and the sessions that wait in it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crossbeam_channel::Sender;
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::batch::{self, Reply, Request, Step, Work};
use super::errors::{busy, thread_failed};
use super::recording::Recording;
use super::store::Store;
use super::watch::Ticket;
use super::worker::Thread;
use crate::db::{DbError, PoolStatus, SessionPlan};
use crate::sql::Statement;

pub struct Writer {
    thread: Mutex<Option<Thread<Request>>>,
    started: AtomicBool,
    sessions: Gauge,
    store: Arc<Store>,
}

impl Writer {
    pub fn new(store: Arc<Store>) -> Self {
        Self { thread: Mutex::default(), started: false.into(), sessions: Gauge::default(), store }
    }

    pub fn status(&self) -> PoolStatus {
        let sessions = self.sessions.get();
        let open = usize::from(self.started.load(Ordering::Relaxed));
        PoolStatus { open, in_use: sessions.min(1), waiting: sessions.saturating_sub(1) }
    }

    fn enqueue(&self, request: Request) -> Result<(), DbError> {
        let mut thread = self.thread.lock();
        let thread = match &mut *thread {
            Some(thread) => thread,
            none => {
                let store = self.store.clone();
                let thread = Thread::spawn("sqlite-writer", move |requests| batch::serve(&store, requests))?;
                self.started.store(true, Ordering::Relaxed);
                none.insert(thread)
            }
        };
        thread.queue.send(request).map_err(|_| thread_failed())
    }
}

/// Counts the tasks that are in some state.
#[derive(Default)]
struct Gauge(AtomicUsize);

struct Entered<'a>(&'a Gauge);

impl Gauge {
    fn enter(&self) -> Entered<'_> {
        self.0.fetch_add(1, Ordering::Relaxed);
        Entered(self)
    }

    fn get(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }
}

impl Drop for Entered<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Ordering::Relaxed);
    }
}

pub struct WriteSession {
    /// Declared before `writer`, whose drop waits for a thread that may be waiting for a step.
    open_transaction: Option<(Ticket, Sender<Step>)>,
    transaction: bool,
    disposable: bool,
    writer: Arc<Writer>,
}

impl WriteSession {
    pub fn new(writer: Arc<Writer>, plan: &SessionPlan) -> Self {
        Self { open_transaction: None, transaction: plan.transaction, disposable: plan.disposable, writer }
    }

    pub async fn run(&mut self, statement: Statement) -> Result<Arc<Recording>, DbError> {
        let (reply, mut answer) = oneshot::channel();
        if let Some((ticket, steps)) = &self.open_transaction {
            let _ = steps.send(Step::Run(statement, reply));
            return self.wait(ticket, answer).await;
        }
        let ticket = Ticket::default();
        let work = self.first_work(&ticket, statement, reply);
        self.writer.enqueue(Request { ticket: ticket.clone(), disposable: self.disposable, work })?;

        let _counted = self.writer.sessions.enter();
        let cancel = ticket.cancel_on_drop();
        let result = match tokio::time::timeout(self.writer.store.lock_wait, &mut answer).await {
            Ok(result) => result,
            Err(_) if ticket.withdraw() => return Err(busy("the SQLite write lock did not come free in time")),
            Err(_) => answer.await,
        };
        cancel.disarm();
        result.map_err(|_| thread_failed())?
    }

    pub async fn commit(self) -> Result<(), DbError> {
        let Some((ticket, steps)) = &self.open_transaction else { return Ok(()) };
        let (reply, answer) = oneshot::channel();
        let _ = steps.send(Step::Commit(reply));
        self.wait(ticket, answer).await
    }

    fn first_work(&mut self, ticket: &Ticket, statement: Statement, reply: Reply<Arc<Recording>>) -> Work {
        if !self.transaction {
            return Work::Single(statement, reply);
        }
        let (steps, later) = crossbeam_channel::unbounded();
        self.open_transaction = Some((ticket.clone(), steps));
        Work::Transaction(statement, reply, later)
    }

    async fn wait<T>(&self, ticket: &Ticket, answer: oneshot::Receiver<Result<T, DbError>>) -> Result<T, DbError> {
        let _counted = self.writer.sessions.enter();
        let cancel = ticket.cancel_on_drop();
        let result = answer.await;
        cancel.disarm();
        result.map_err(|_| thread_failed())?
    }
}
