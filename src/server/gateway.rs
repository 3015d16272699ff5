//! A running gateway: the snapshot that serves now, and all that outlives it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use arc_swap::ArcSwap;

use super::metrics::{Meters, Totals};
use super::readiness::Readiness;
use super::reload::{self, Reloader, Sources};
use super::request_id::RequestIds;
use crate::access::DoorState;
use crate::compile::{Blueprint, Snapshot};
use crate::diagnostic::Diagnostic;

/// Keeps settings of its own in step with the config.
pub trait Follower: Send + Sync {
    /// Why it could not follow this config. That refuses the reload.
    fn objection(&self, blueprint: &Blueprint) -> Option<Diagnostic>;

    /// Called just before the config goes live.
    fn follow(&self, blueprint: &Blueprint);
}

pub struct Gateway {
    pub(super) current: ArcSwap<Generation>,
    pub(super) request_ids: RequestIds,
    pub(super) door: DoorState,
    pub(super) totals: Arc<Totals>,
    pub(super) reloader: Reloader,
    /// For work that must outlive the request that asked for it.
    pub(super) this: Weak<Self>,
    follower: OnceLock<Box<dyn Follower>>,
    is_draining: AtomicBool,
}

/// A snapshot with what the server keeps about it.
pub(super) struct Generation {
    pub snapshot: Arc<Snapshot>,
    pub meters: Meters,
    pub readiness: Readiness,
}

impl Gateway {
    /// Its background tasks end when it is dropped.
    pub fn start(snapshot: Snapshot, sources: Sources) -> Arc<Self> {
        let gateway = Arc::new_cyclic(|this| Self {
            current: ArcSwap::from_pointee(Generation::new(snapshot, None)),
            request_ids: RequestIds::new(),
            door: DoorState::default(),
            totals: Arc::default(),
            reloader: Reloader::new(sources),
            this: this.clone(),
            follower: OnceLock::new(),
            is_draining: AtomicBool::new(false),
        });
        tokio::spawn(reload::resume_postponed(Arc::downgrade(&gateway)));
        gateway
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.current.load().snapshot.clone()
    }

    /// Only the first follower counts.
    pub fn set_follower(&self, follower: impl Follower + 'static) {
        self.follower.get_or_init(|| Box::new(follower));
    }

    pub(super) fn follower(&self) -> Option<&dyn Follower> {
        self.follower.get().map(Box::as_ref)
    }

    /// From now on `/ready` answers 503. All else is served as before.
    pub fn begin_draining(&self) {
        self.is_draining.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_draining(&self) -> bool {
        self.is_draining.load(Ordering::Relaxed)
    }

    /// The caller holds the reloader's turn.
    pub(super) fn install(&self, snapshot: Snapshot) {
        if let Some(follower) = self.follower() {
            follower.follow(&snapshot.blueprint);
        }
        let next = Generation::new(snapshot, Some(&self.current.load_full()));
        tokio::spawn(retire(self.current.swap(Arc::new(next))));
    }
}

impl Generation {
    fn new(snapshot: Snapshot, previous: Option<&Self>) -> Self {
        let meters = Meters::new(&snapshot.routes, previous.map(|previous| &previous.meters));
        Self { snapshot: Arc::new(snapshot), meters, readiness: Readiness::default() }
    }
}

/// Outlasts the requests in flight, so that none of them has to free a snapshot and close its pools.
async fn retire(generation: Arc<Generation>) {
    while Arc::strong_count(&generation) > 1 {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    tokio::task::spawn_blocking(move || drop(generation));
}
