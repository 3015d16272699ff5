//! Sessions that read. A lone statement runs on any reader thread, and a snapshot keeps one until it ends.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Sender;
use tokio::sync::oneshot;

use super::crew::{Crew, Job};
use super::decode::Shape;
use super::errors::{abandoned, busy, thread_failed};
use super::execute::{Output, execute};
use super::store::Store;
use super::watch::{self, Ticket};
use super::worker::{Slot, Task};
use crate::db::{DbError, Flow, Outcome, RowSink, SessionPlan};
use crate::sql::Statement;

pub struct Readers {
    pub crew: Crew,
    wait: Duration,
}

impl Readers {
    pub fn new(store: Arc<Store>, pool_size: usize) -> Self {
        Self { wait: store.lock_wait, crew: Crew::new(store, pool_size) }
    }

    pub fn session(self: &Arc<Self>, plan: &SessionPlan) -> ReadSession {
        ReadSession { kept_thread: None, pool: self.clone(), snapshot: plan.transaction, disposable: plan.disposable }
    }
}

pub struct ReadSession {
    /// Declared before `pool`, whose drop waits for a thread that may be waiting for a statement.
    kept_thread: Option<Sender<Task>>,
    pool: Arc<Readers>,
    snapshot: bool,
    disposable: bool,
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
        let (ticket, snapshot) = (Ticket::default(), self.snapshot);
        let _cancel = ticket.cancel_on_drop();
        let (reply, mut answer) = oneshot::channel();
        let watched = ticket.clone();
        let task: Task = Box::new(move |slot| {
            watch::during(&watched, None, || read(slot, snapshot, &statement, Relay { sink, reply }));
        });
        let mut progress = if let Some(thread) = &self.kept_thread {
            let _ = thread.send(task);
            answer.await
        } else {
            let lingers = self.snapshot || self.disposable;
            let task = if lingers { self.keep_thread_after(task) } else { task };
            self.pool.crew.submit(Job { ticket: ticket.clone(), lingers, task })?;
            match tokio::time::timeout(self.pool.wait, &mut answer).await {
                Ok(progress) => progress,
                Err(_) if ticket.withdraw() => return Err(busy("no SQLite reader came free in time")),
                Err(_) => answer.await,
            }
        };
        loop {
            match progress.map_err(|_| thread_failed())? {
                Progress::Done(result) => return result,
                Progress::Flush(mut sink, resume) => {
                    if !sink.flush().await {
                        return Err(abandoned());
                    }
                    let (reply, answer) = oneshot::channel();
                    let _ = resume.send(Relay { sink, reply });
                    progress = answer.await;
                }
            }
        }
    }

    /// The thread then serves this session alone, and cleans its connection when the session is dropped.
    fn keep_thread_after(&mut self, first: Task) -> Task {
        let (thread, later) = crossbeam_channel::unbounded();
        self.kept_thread = Some(thread);
        let disposable = self.disposable;
        Box::new(move |slot| {
            std::iter::once(first).chain(later).for_each(|task| task(slot));
            if disposable { slot.close() } else { slot.roll_back() }
        })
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

    fn row(&mut self, shape: &Shape, row: &rusqlite::Row) -> Result<(), DbError> {
        let sink = &mut self.0.as_mut().ok_or_else(abandoned)?.sink;
        shape.feed(row, sink)?;
        match sink.end_row() {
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
