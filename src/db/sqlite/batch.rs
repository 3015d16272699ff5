//! Group commit: the writer runs each waiting request in a savepoint, commits once, and only then answers.
//!
//! Some failures take the whole transaction with them: a deferred foreign key, `OR ROLLBACK`, an interrupt, a full
//! disk. Then each member is run again in a transaction of its own, so that only the guilty one fails.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use tokio::sync::oneshot;

use super::connect::Role;
use super::errors::abandoned;
use super::execute::execute;
use super::recording::Recording;
use super::store::Store;
use super::watch::{self, Ticket};
use super::worker::Slot;
use crate::db::{DbError, DbErrorKind};
use crate::sql::Statement;

/// A batch takes in waiting requests for this long.
const GATHERING_TIME: Duration = Duration::from_millis(10);
/// How long one request may hold up the members before it. Then they are committed without it.
const PATIENCE: Duration = Duration::from_millis(250);

pub type Reply<T> = oneshot::Sender<Result<T, DbError>>;
type Rows = Arc<Recording>;
/// The statements of a transaction, each with the result that its caller has seen.
type History = Vec<(Statement, Rows)>;

pub struct Request {
    pub ticket: Ticket,
    pub disposable: bool,
    pub work: Work,
}

pub enum Work {
    Single(Statement, Reply<Rows>),
    /// The first statement, and where the others will come from. Closing the channel rolls back.
    Transaction(Statement, Reply<Rows>, Receiver<Step>),
}

pub enum Step {
    Run(Statement, Reply<Rows>),
    Commit(Reply<()>),
}

/// A request that has run and awaits the commit.
enum Member {
    /// A failure waits too, since it may stem from a row that is never committed.
    Single {
        statement: Statement,
        result: Result<Rows, DbError>,
        reply: Reply<Rows>,
    },
    Transaction {
        history: History,
        reply: Reply<()>,
    },
}

impl Member {
    fn answer(self, committed: Result<(), DbError>) {
        match self {
            Self::Single { result, reply, .. } => drop(reply.send(result.and_then(|rows| committed.map(|()| rows)))),
            Self::Transaction { reply, .. } => drop(reply.send(committed)),
        }
    }
}

struct Batch {
    slot: Slot,
    members: Vec<(Ticket, Member)>,
}

pub fn serve(store: &Arc<Store>, requests: &Receiver<Request>) {
    let mut batch = Batch { slot: Slot::new(store.clone(), Role::Writer), members: Vec::new() };
    for first in requests {
        let opened = Instant::now();
        batch.admit(first);
        while opened.elapsed() < GATHERING_TIME
            && let Ok(request) = requests.try_recv()
        {
            batch.admit(request);
        }
        batch.commit();
    }
}

impl Batch {
    fn admit(&mut self, Request { ticket, disposable, work }: Request) {
        if ticket.is_cancelled() {
            return;
        }
        if disposable {
            self.commit();
        }
        match (self.enter(&ticket), work) {
            (Err(error), Work::Single(_, reply) | Work::Transaction(_, reply, _)) => {
                let _ = reply.send(Err(error));
                self.leave(false);
            }
            (Ok(()), _) if !ticket.start() => self.leave(true),
            (Ok(()), Work::Single(statement, reply)) => self.single(ticket, statement, reply),
            (Ok(()), Work::Transaction(first, reply, steps)) => self.transaction(ticket, first, reply, &steps),
        }
        if disposable {
            self.commit();
            self.slot.close();
        }
    }

    fn single(&mut self, ticket: Ticket, statement: Statement, reply: Reply<Rows>) {
        let result = self.run(&ticket, &statement, self.deadline());
        let (succeeded, interrupted) = (result.is_ok(), was_interrupted(&result));
        self.members.push((ticket, Member::Single { statement, result, reply }));
        if interrupted {
            self.slot.roll_back();
        }
        self.leave(succeeded);
    }

    fn transaction(&mut self, ticket: Ticket, first: Statement, reply: Reply<Rows>, steps: &Receiver<Step>) {
        let mut history = History::new();
        let mut deadline = self.deadline();
        let mut step = Ok(Step::Run(first, reply));
        let failure = loop {
            match step {
                Ok(Step::Run(statement, reply)) => match self.step(&ticket, &history, &statement, deadline) {
                    Ok(rows) => {
                        history.push((statement, rows.clone()));
                        let _ = reply.send(Ok(rows));
                    }
                    Err(error) => return drop(reply.send(Err(error))),
                },
                Ok(Step::Commit(reply)) if !ticket.is_cancelled() => {
                    self.members.push((ticket, Member::Transaction { history, reply }));
                    return self.leave(true);
                }
                Ok(Step::Commit(_)) | Err(RecvTimeoutError::Disconnected) => return self.leave(false),
                Err(RecvTimeoutError::Timeout) => {
                    self.step_aside();
                    if let Err(error) = self.repeat(&ticket, &history) {
                        break error;
                    }
                }
            }
            deadline = deadline.filter(|_| !self.members.is_empty());
            step = deadline.map_or_else(|| steps.recv().map_err(Into::into), |at| steps.recv_deadline(at));
        };
        self.slot.roll_back();
        match steps.recv() {
            Ok(Step::Run(_, reply)) => drop(reply.send(Err(failure))),
            Ok(Step::Commit(reply)) => drop(reply.send(Err(failure))),
            Err(_) => {}
        }
    }

    /// Runs a transaction's next statement. On failure the transaction has been rolled back.
    fn step(
        &mut self,
        ticket: &Ticket,
        history: &History,
        statement: &Statement,
        deadline: Option<Instant>,
    ) -> Result<Rows, DbError> {
        let mut result = self.run(ticket, statement, deadline);
        if result.is_err() && !self.members.is_empty() {
            // The failure stands if everything that it could have seen is committed.
            let others_stand = self.step_aside();
            if !others_stand || was_interrupted(&result) {
                result = self.repeat(ticket, history).and_then(|()| self.run(ticket, statement, None));
            }
        }
        if result.is_err() {
            self.slot.roll_back();
        }
        result
    }

    /// Undoes the current request and commits those before it. True if they all went through at the first try.
    fn step_aside(&mut self) -> bool {
        if self.release(false).is_err() {
            self.slot.roll_back();
        }
        self.commit()
    }

    /// Starts a transaction anew. Its caller has acted on its results, so they must come out the same.
    fn repeat(&mut self, ticket: &Ticket, history: &History) -> Result<(), DbError> {
        self.enter(ticket)?;
        for (statement, seen) in history {
            if self.run(ticket, statement, None)? != *seen {
                let message = "the transaction was rolled back along with another, and then gave different results";
                return Err(DbError::new(DbErrorKind::Deadlock, message));
            }
        }
        Ok(())
    }

    fn deadline(&self) -> Option<Instant> {
        (!self.members.is_empty()).then(|| Instant::now() + PATIENCE)
    }

    fn enter(&mut self, ticket: &Ticket) -> Result<(), DbError> {
        watch::during(ticket, None, || {
            let link = self.slot.link()?;
            if !link.in_transaction() {
                link.control("begin immediate")?;
            }
            link.control("savepoint request")
        })
    }

    fn run(&mut self, ticket: &Ticket, statement: &Statement, deadline: Option<Instant>) -> Result<Rows, DbError> {
        if ticket.is_cancelled() {
            return Err(abandoned());
        }
        let link = self.slot.link()?;
        let mut recording = Recording::default();
        recording.outcome = watch::during(ticket, deadline, || execute(link, statement, &mut recording))?;
        Ok(Arc::new(recording))
    }

    /// Ends the current request's savepoint, and recovers the batch if its transaction has gone.
    fn leave(&mut self, keep: bool) {
        if let Err(error) = self.release(keep) {
            self.recover(error);
        }
    }

    fn release(&mut self, keep: bool) -> Result<(), DbError> {
        if !keep {
            self.control("rollback to request")?;
        }
        self.control("release request")
    }

    /// True if the batch went through as it was.
    fn commit(&mut self) -> bool {
        match self.control("commit") {
            Ok(()) => {
                self.members.drain(..).for_each(|(_, member)| member.answer(Ok(())));
                true
            }
            Err(error) => {
                self.recover(error);
                false
            }
        }
    }

    fn control(&mut self, sql: &str) -> Result<(), DbError> {
        if !self.slot.in_transaction() {
            return Err(DbError::new(DbErrorKind::Other, "the transaction was rolled back"));
        }
        self.slot.link()?.control(sql)
    }

    fn recover(&mut self, error: DbError) {
        self.slot.roll_back();
        for (ticket, mut member) in std::mem::take(&mut self.members) {
            let ran = match &mut member {
                _ if ticket.is_cancelled() => Err(error.clone()),
                Member::Single { statement, result, .. } => {
                    *result = self.enter(&ticket).and_then(|()| self.run(&ticket, statement, None));
                    result.clone().map(drop)
                }
                Member::Transaction { history, .. } => self.repeat(&ticket, history),
            };
            let committed = ran.and_then(|()| self.control("commit"));
            self.slot.roll_back();
            member.answer(committed);
        }
    }
}

fn was_interrupted(result: &Result<Rows, DbError>) -> bool {
    result.as_ref().is_err_and(|error| error.kind == DbErrorKind::Timeout)
}
