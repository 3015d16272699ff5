//! Counts requests with atomics alone. Labels come from the route table and fixed lists, never from a caller.

mod export;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub use self::export::render;
use crate::compile::RouteTable;

/// Stands for the route of a request that matched none.
pub const UNMATCHED: &str = "unmatched";
/// The upper bounds of the latency buckets, in microseconds.
const BOUNDS: [u64; 14] =
    [250, 500, 1000, 2500, 5000, 10_000, 25_000, 50_000, 100_000, 250_000, 500_000, 1_000_000, 5_000_000, 30_000_000];

/// What is counted for the gateway as a whole.
#[derive(Default)]
pub struct Totals {
    pub reloads: AtomicU64,
    pub failed_reloads: AtomicU64,
    pub last_reload_failed: AtomicBool,
    pub connections: AtomicU64,
}

/// A meter for each pattern of a route table. A pattern keeps its meter for as long as reloads keep the pattern.
pub struct Meters {
    by_pattern: BTreeMap<Arc<str>, Arc<Meter>>,
    /// Sorted by the address of the route's own pattern, so that a request compares no text.
    by_address: Vec<(usize, Arc<Meter>)>,
    unmatched: Arc<Meter>,
}

/// A list that only grows, by one series for each method and status that has occurred.
#[derive(Default)]
pub struct Meter(OnceLock<Box<Series>>);

#[derive(Default)]
struct Series {
    method: &'static str,
    status: u16,
    buckets: [AtomicU64; BOUNDS.len() + 1],
    micros: AtomicU64,
    rows: AtomicU64,
    rest: Meter,
}

impl Meters {
    pub fn new(routes: &RouteTable, previous: Option<&Self>) -> Self {
        let mut by_pattern = BTreeMap::new();
        let mut by_address = Vec::new();
        for route in routes.routes() {
            let kept = || previous.and_then(|previous| previous.by_pattern.get(&route.pattern)).cloned();
            let meter = by_pattern.entry(route.pattern.clone()).or_insert_with(|| kept().unwrap_or_default());
            by_address.push((route.pattern.as_ptr().addr(), Arc::clone(meter)));
        }
        by_address.sort_unstable_by_key(|(address, _)| *address);
        Self {
            by_pattern,
            by_address,
            unmatched: previous.map(|previous| previous.unmatched.clone()).unwrap_or_default(),
        }
    }

    /// `pattern` is a clone of a route's own.
    pub fn of(&self, pattern: Option<&Arc<str>>) -> &Meter {
        let find = |pattern: &Arc<str>| {
            self.by_address.binary_search_by_key(&pattern.as_ptr().addr(), |(address, _)| *address).ok()
        };
        pattern.and_then(find).map_or(&self.unmatched, |index| &self.by_address[index].1)
    }

    fn all(&self) -> impl Iterator<Item = (&str, &Meter)> {
        let matched = self.by_pattern.iter().map(|(pattern, meter)| (&**pattern, &**meter));
        matched.chain([(UNMATCHED, &*self.unmatched)])
    }
}

impl Meter {
    pub fn count(&self, method: &'static str, status: u16, elapsed: Duration, rows: u64) {
        let mut meter = self;
        let series = loop {
            let series = meter.0.get_or_init(|| Box::new(Series { method, status, ..Series::default() }));
            if series.status == status && series.method == method {
                break series;
            }
            meter = &series.rest;
        };
        let micros = elapsed.as_micros().try_into().unwrap_or(u64::MAX);
        series.buckets[BOUNDS.partition_point(|bound| *bound < micros)].fetch_add(1, Ordering::Relaxed);
        series.micros.fetch_add(micros, Ordering::Relaxed);
        series.rows.fetch_add(rows, Ordering::Relaxed);
    }

    fn series(&self) -> impl Iterator<Item = &Series> {
        std::iter::successors(self.0.get(), |series| series.rest.0.get()).map(Box::as_ref)
    }
}
