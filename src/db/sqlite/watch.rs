//! Stops the statement or lock wait on a connection's thread when its request has gone.
//!
//! The thread polls its current request's ticket. Unlike `sqlite3_interrupt`, that can never hit the next request.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::{Duration, Instant};

use rusqlite::Connection;

use super::authorizer;

const INSTRUCTIONS_BETWEEN_POLLS: i32 = 1000;
const LONGEST_NAP_MILLIS: u64 = 10;

const QUEUED: u8 = 0;
const STARTED: u8 = 1;
const CANCELLED: u8 = 2;

/// A request's state, shared between its task and the thread that serves it.
#[derive(Clone, Default)]
pub struct Ticket(Arc<AtomicU8>);

impl Ticket {
    /// False if the request was cancelled first.
    pub fn start(&self) -> bool {
        self.leave_queue(STARTED)
    }

    /// Cancels the request unless it has started, and says whether it did.
    pub fn withdraw(&self) -> bool {
        self.leave_queue(CANCELLED)
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Acquire) == CANCELLED
    }

    pub fn cancel_on_drop(&self) -> CancelOnDrop {
        CancelOnDrop(Some(self.clone()))
    }

    fn leave_queue(&self, state: u8) -> bool {
        self.0.compare_exchange(QUEUED, state, Ordering::AcqRel, Ordering::Acquire).is_ok()
    }
}

pub struct CancelOnDrop(Option<Ticket>);

impl CancelOnDrop {
    pub fn disarm(mut self) {
        self.0 = None;
    }
}

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        if let Some(ticket) = &self.0 {
            ticket.0.store(CANCELLED, Ordering::Release);
        }
    }
}

thread_local! {
    static TICKET: RefCell<Option<Ticket>> = const { RefCell::new(None) };
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
    static LOCK_WAIT: Cell<Duration> = const { Cell::new(Duration::ZERO) };
    static WAITING_SINCE: Cell<Option<Instant>> = const { Cell::new(None) };
}

pub fn install(connection: &mut Connection) -> rusqlite::Result<()> {
    connection.busy_handler(Some(keep_waiting))?;
    connection.progress_handler(INSTRUCTIONS_BETWEEN_POLLS, Some(should_interrupt))
}

/// Runs `work`, whose statements are interrupted once the ticket is cancelled or the deadline has passed.
pub fn during<T>(ticket: &Ticket, deadline: Option<Instant>, work: impl FnOnce() -> T) -> T {
    TICKET.set(Some(ticket.clone()));
    DEADLINE.set(deadline);
    let result = work();
    TICKET.set(None);
    DEADLINE.set(None);
    result
}

pub fn set_lock_wait(wait: Duration) {
    LOCK_WAIT.set(wait);
}

pub fn is_cancelled() -> bool {
    TICKET.with_borrow(|ticket| ticket.as_ref().is_some_and(Ticket::is_cancelled))
}

fn should_interrupt() -> bool {
    !authorizer::is_trusted() && (is_cancelled() || DEADLINE.get().is_some_and(|deadline| Instant::now() >= deadline))
}

fn keep_waiting(attempts: i32) -> bool {
    if attempts == 0 {
        WAITING_SINCE.set(Some(Instant::now()));
    }
    if is_cancelled() || WAITING_SINCE.get().is_none_or(|since| since.elapsed() >= LOCK_WAIT.get()) {
        return false;
    }
    std::thread::sleep(Duration::from_millis(u64::from(attempts.unsigned_abs()).clamp(1, LONGEST_NAP_MILLIS)));
    true
}
