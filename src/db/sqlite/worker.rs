//! A thread that owns one connection and runs tasks on it in order.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender};
use tokio::sync::oneshot;

use super::connect::{Link, Role};
use super::errors::thread_failed;
use super::store::Store;
use super::watch::{self, Ticket};
use crate::db::{DbError, DbErrorKind};

/// SQLite recurses over expressions, and its limits assume the stack of a main thread.
const STACK_BYTES: usize = 8 << 20;

/// A thread that serves a queue. Dropping it waits for the thread, so that its files are closed before an exit.
pub struct Thread<M> {
    // Declared first: closing the queue is what ends the thread.
    pub queue: Sender<M>,
    _join: JoinOnDrop,
}

impl<M: Send + 'static> Thread<M> {
    /// After a panic `serve` is called again, for the messages that remain.
    pub fn spawn(name: &str, serve: impl Fn(&Receiver<M>) + Send + 'static) -> Result<Self, DbError> {
        let (queue, messages) = crossbeam_channel::unbounded();
        let run = move || while catch_unwind(AssertUnwindSafe(|| serve(&messages))).is_err() {};
        Ok(Self { queue, _join: JoinOnDrop::spawn(name, run)? })
    }
}

pub struct JoinOnDrop(Option<JoinHandle<()>>);

impl JoinOnDrop {
    pub fn spawn(name: &str, run: impl FnOnce() + Send + 'static) -> Result<Self, DbError> {
        match thread::Builder::new().name(name.to_owned()).stack_size(STACK_BYTES).spawn(run) {
            Ok(handle) => Ok(Self(Some(handle))),
            Err(error) => Err(DbError::new(DbErrorKind::Busy, format!("cannot start a SQLite thread: {error}"))),
        }
    }

    pub fn handle(&self) -> Option<&thread::Thread> {
        self.0.as_ref().map(JoinHandle::thread)
    }
}

impl Drop for JoinOnDrop {
    fn drop(&mut self) {
        if let Some(handle) = self.0.take().filter(|handle| handle.thread().id() != thread::current().id()) {
            let _ = handle.join();
        }
    }
}

/// A thread's connection, opened when it is first needed and again after it was closed.
pub struct Slot {
    link: Option<Link>,
    store: Arc<Store>,
    role: Role,
}

impl Slot {
    pub fn new(store: Arc<Store>, role: Role) -> Self {
        Self { link: None, store, role }
    }

    pub fn link(&mut self) -> Result<&mut Link, DbError> {
        if let Some(link) = &mut self.link
            && link.is_stale()?
        {
            self.close();
        }
        match &mut self.link {
            Some(link) => Ok(link),
            closed => Ok(closed.insert(Link::open(&self.store, self.role)?)),
        }
    }

    pub fn in_transaction(&self) -> bool {
        self.link.as_ref().is_some_and(Link::in_transaction)
    }

    /// Ends any transaction, by closing the connection if nothing else will.
    pub fn roll_back(&mut self) {
        self.link.take_if(|link| link.roll_back().is_err());
    }

    pub fn close(&mut self) {
        self.link = None;
    }
}

pub type Task = Box<dyn FnOnce(&mut Slot) + Send>;

pub struct Worker(Thread<Task>);

impl Worker {
    pub fn spawn(store: Arc<Store>, role: Role) -> Result<Self, DbError> {
        let serve = move |tasks: &Receiver<Task>| {
            let mut slot = Slot::new(store.clone(), role);
            tasks.iter().for_each(|task| task(&mut slot));
        };
        Thread::spawn("sqlite", serve).map(Self)
    }

    /// Dropping the future interrupts `work`.
    pub async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Link) -> Result<T, DbError> + Send + 'static,
    ) -> Result<T, DbError> {
        let ticket = Ticket::default();
        let _cancel = ticket.cancel_on_drop();
        let (reply, answer) = oneshot::channel();
        let _ = self.0.queue.send(Box::new(move |slot| {
            let _ = reply.send(watch::during(&ticket, None, || work(slot.link()?)));
        }));
        answer.await.map_err(|_| thread_failed())?
    }
}
