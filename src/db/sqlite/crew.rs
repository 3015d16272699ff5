//! The reader threads and their one queue.
//!
//! Waking a thread costs more than a quick query, so only one thread for each core takes jobs. A job that lasts stops
//! counting against that number, and a spare thread steps in.

use std::collections::VecDeque;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use super::connect::Role;
use super::store::Store;
use super::watch::Ticket;
use super::worker::{JoinOnDrop, Slot, Task};
use crate::db::{DbError, PoolStatus};

/// A job is quick for this long.
const QUICK: Duration = Duration::from_millis(1);
/// How often a thread that finds no job lets others run before it sleeps, since under load one is on its way.
const YIELDS_BEFORE_SLEEP: u32 = 4;

pub struct Job {
    pub ticket: Ticket,
    /// It spends most of its time waiting for its request's next statement.
    pub lingers: bool,
    pub task: Task,
}

/// Dropping it waits for the threads, so that their files are closed before an exit.
pub struct Crew(Arc<Shared>);

struct Shared {
    state: Mutex<State>,
    capacity: usize,
    store: Arc<Store>,
}

struct State {
    jobs: VecDeque<Job>,
    /// The first that is free works next, so that few page caches fill.
    members: Vec<Member>,
    cores: usize,
    is_closed: bool,
}

struct Member {
    activity: Activity,
    thread: JoinOnDrop,
}

#[derive(Clone, Copy, PartialEq)]
enum Activity {
    /// Awake, or about to be, and bound to look at the queue.
    Searching,
    Running {
        since: Instant,
    },
    Lingering,
    /// Asleep until the running jobs could no longer be quick.
    Lookout,
    Asleep,
}

impl Crew {
    pub fn new(store: Arc<Store>, capacity: usize) -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let state = State { jobs: VecDeque::new(), members: Vec::new(), cores, is_closed: false };
        Self(Arc::new(Shared { state: Mutex::new(state), capacity: capacity.max(1), store }))
    }

    pub fn capacity(&self) -> usize {
        self.0.capacity
    }

    pub fn status(&self) -> PoolStatus {
        let state = self.0.state.lock();
        let is_busy = |member: &&Member| matches!(member.activity, Activity::Running { .. } | Activity::Lingering);
        PoolStatus {
            open: state.members.len(),
            in_use: state.members.iter().filter(is_busy).count(),
            waiting: state.jobs.iter().filter(|job| !job.ticket.is_cancelled()).count(),
        }
    }

    pub fn submit(&self, job: Job) -> Result<(), DbError> {
        let mut state = self.0.state.lock();
        // While every thread is held up, nothing else would clear these away.
        while state.jobs.pop_front_if(|job| job.ticket.is_cancelled()).is_some() {}
        state.jobs.push_back(job);
        self.0.summon(state)
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.is_closed = true;
        let members = std::mem::take(&mut state.members);
        drop(state);
        members.iter().filter_map(|member| member.thread.handle()).for_each(Thread::unpark);
    }
}

impl Shared {
    /// Sees to it that a waiting job is taken as soon as there is room. Fails only if there is no thread at all.
    fn summon(self: &Arc<Self>, mut state: MutexGuard<State>) -> Result<(), DbError> {
        if state.jobs.is_empty()
            || state.has(Activity::Searching)
            || (state.has(Activity::Lookout) && !state.has_room())
        {
            return Ok(());
        }
        let is_free = |member: &&mut Member| matches!(member.activity, Activity::Asleep | Activity::Lookout);
        if let Some(member) = state.members.iter_mut().find(is_free) {
            member.activity = Activity::Searching;
            let thread = member.thread.handle().cloned();
            drop(state);
            thread.iter().for_each(Thread::unpark);
        } else if state.members.len() < self.capacity {
            let (shared, index) = (self.clone(), state.members.len());
            match JoinOnDrop::spawn("sqlite", move || shared.serve(index)) {
                Ok(thread) => state.members.push(Member { activity: Activity::Searching, thread }),
                Err(error) if index == 0 => return Err(error),
                Err(_) => {}
            }
        }
        Ok(())
    }

    fn serve(self: &Arc<Self>, index: usize) {
        let mut slot = Slot::new(self.store.clone(), Role::Reader);
        while let Some(Job { ticket, task, .. }) = self.next_job(index) {
            if ticket.start() && catch_unwind(AssertUnwindSafe(|| task(&mut slot))).is_err() {
                slot.close();
            }
        }
    }

    /// None once the crew has been dropped.
    fn next_job(self: &Arc<Self>, index: usize) -> Option<Job> {
        let (mut state, mut yields) = (self.state.lock(), 0);
        while !state.is_closed {
            state.members[index].activity = Activity::Searching;
            let has_room = state.has_room();
            if has_room && let Some(job) = state.jobs.pop_front() {
                state.members[index].activity =
                    if job.lingers { Activity::Lingering } else { Activity::Running { since: Instant::now() } };
                drop(self.summon(state));
                return Some(job);
            }
            if has_room && yields < YIELDS_BEFORE_SLEEP {
                yields += 1;
                MutexGuard::unlocked(&mut state, thread::yield_now);
            } else if has_room || state.has(Activity::Lookout) {
                state.members[index].activity = Activity::Asleep;
                MutexGuard::unlocked(&mut state, thread::park);
            } else {
                state.members[index].activity = Activity::Lookout;
                MutexGuard::unlocked(&mut state, || thread::park_timeout(QUICK));
            }
        }
        None
    }
}

impl State {
    fn has(&self, activity: Activity) -> bool {
        self.members.iter().any(|member| member.activity == activity)
    }

    /// Whether fewer quick jobs are running than there are cores.
    fn has_room(&self) -> bool {
        let starts = self.members.iter().filter_map(|member| match member.activity {
            Activity::Running { since } => Some(since),
            _ => None,
        });
        starts.clone().count() < self.cores || {
            let now = Instant::now();
            starts.filter(|since| now - *since < QUICK).count() < self.cores
        }
    }
}
