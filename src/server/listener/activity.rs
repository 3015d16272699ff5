//! Notices slow clients. Requests only set flags, which one timer per connection looks at now and then.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use crate::config::Timeouts;

#[derive(Default)]
pub struct Activity {
    in_flight: AtomicUsize,
    /// The requests that have begun.
    requests: AtomicUsize,
    is_http2: AtomicBool,
    /// Bytes have come since the last request, and are not yet a whole head.
    is_in_head: AtomicBool,
    /// Since the last look.
    has_written: AtomicBool,
    is_write_blocked: AtomicBool,
    /// The last request was refused, perhaps before its body was read.
    pub may_be_sending: AtomicBool,
}

impl Activity {
    pub fn request_begins(&self, is_http2: bool) {
        self.in_flight.fetch_add(1, Relaxed);
        self.requests.fetch_add(1, Relaxed);
        self.is_http2.store(is_http2, Relaxed);
        self.is_in_head.store(false, Relaxed);
    }

    pub fn request_ends(&self) {
        self.in_flight.fetch_sub(1, Relaxed);
    }

    pub fn has_read(&self) {
        // HTTP/2 has frames between requests, too.
        if self.in_flight.load(Relaxed) == 0 && !self.is_http2.load(Relaxed) {
            self.is_in_head.store(true, Relaxed);
        }
    }

    pub fn has_tried_to_write(&self, is_blocked: bool) {
        self.is_write_blocked.store(is_blocked, Relaxed);
        if !is_blocked {
            self.has_written.store(true, Relaxed);
        }
    }
}

pub enum Verdict {
    Fine,
    /// To be closed in good order.
    Idle,
    /// To be dropped.
    Stalled,
}

#[derive(Default)]
pub struct Watchdog {
    requests: usize,
    head: Spell,
    idle: Spell,
    blocked: Spell,
}

/// Since when a condition has held at every look.
#[derive(Default)]
struct Spell(Option<Instant>);

impl Spell {
    fn lasts(&mut self, holds: bool, limit: Duration) -> bool {
        self.0 = holds.then(|| self.0.unwrap_or_else(Instant::now));
        self.0.is_some_and(|since| since.elapsed() >= limit)
    }
}

impl Watchdog {
    pub fn interval(timeouts: &Timeouts) -> Duration {
        let shortest = timeouts.header().min(timeouts.idle()).min(timeouts.send());
        (shortest / 8).clamp(Duration::from_millis(10), Duration::from_secs(1))
    }

    pub fn look(&mut self, activity: &Activity, timeouts: &Timeouts, is_closing: bool) -> Verdict {
        let requests = activity.requests.load(Relaxed);
        let is_between_requests =
            std::mem::replace(&mut self.requests, requests) == requests && activity.in_flight.load(Relaxed) == 0;
        let is_blocked = activity.is_write_blocked.load(Relaxed);
        let awaits_head = is_between_requests && !is_blocked && (requests == 0 || activity.is_in_head.load(Relaxed));
        // A closing connection with no request only waits for the client to take the last bytes.
        let awaits_reader = is_blocked || (is_closing && is_between_requests);
        let has_written = activity.has_written.swap(false, Relaxed);
        if self.head.lasts(awaits_head, timeouts.header())
            || self.blocked.lasts(awaits_reader && !has_written, timeouts.send())
        {
            Verdict::Stalled
        } else if self.idle.lasts(is_between_requests, timeouts.idle()) {
            Verdict::Idle
        } else {
            Verdict::Fine
        }
    }
}
