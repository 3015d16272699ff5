//! This instance's own counters.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::{Duration, Instant};

use governor::RateLimiter;
use governor::clock::{Clock, MonotonicClock};
use governor::middleware::StateInformationMiddleware;
use governor::nanos::Nanos;
use governor::state::StateStore;
use parking_lot::Mutex;

use super::{Limit, Quota, Subject};
use crate::access::door::recent::Recent;

const BUCKETS_PER_LIMIT: usize = 1 << 17;

pub type Counter = RateLimiter<u64, Buckets, MonotonicClock, StateInformationMiddleware>;

/// The counters of each limit, by its id.
#[derive(Default)]
pub struct Counters {
    kept: Mutex<HashMap<String, Kept>>,
    hasher: RandomState,
}

struct Kept {
    counter: Arc<Counter>,
    refill: Duration,
    /// When it was first seen that no config uses it.
    unused_since: Option<Instant>,
}

/// Governor's own stores grow with every new caller.
pub struct Buckets(Recent<Nanos>);

impl StateStore for Buckets {
    type Key = u64;

    fn measure_and_replace<T, F, E>(&self, bucket: &u64, measure: F) -> Result<T, E>
    where
        F: Fn(Option<Nanos>) -> Result<(T, Nanos), E>,
    {
        self.0.with(bucket, |map, key| {
            let (outcome, next) = measure(map.get(&key).copied())?;
            map.insert(key, next);
            Ok(outcome)
        })
    }
}

impl Counters {
    pub fn count(&self, limits: &[Option<&Limit>], subject: &Subject) -> Option<Quota> {
        Quota::tightest(limits.iter().flatten().map(|limit| {
            let counter = limit.counter.get_or_init(|| self.counter(limit));
            match counter.check_key(&self.hasher.hash_one(limit.bucket(subject))) {
                Ok(state) => limit.passed(state.remaining_burst_capacity()),
                Err(refusal) => limit.refused(refusal.wait_time_from(counter.clock().now())),
            }
        }))
    }

    fn counter(&self, limit: &Limit) -> Arc<Counter> {
        let mut kept = self.kept.lock();
        // A reloaded config takes up a counter only at its next request, so an unused one stays until it has refilled.
        kept.retain(|_, kept| {
            Arc::strong_count(&kept.counter) > 1
                || kept.unused_since.get_or_insert_with(Instant::now).elapsed() < kept.refill
        });
        let kept = kept.entry(limit.id.clone()).or_insert_with(|| {
            let quota = governor::Quota::with_period(limit.interval).expect("an interval is never zero");
            let buckets = Buckets(Recent::new(BUCKETS_PER_LIMIT));
            let counter = Arc::new(Counter::new(quota.allow_burst(limit.burst), buckets, MonotonicClock));
            Kept { counter, refill: limit.refill(), unused_since: None }
        });
        kept.unused_since = None;
        kept.counter.clone()
    }
}
