//! Rate limits: what is counted, and what the caller is told.

mod local;
mod shared;

use std::fmt::Display;
use std::net::{IpAddr, Ipv6Addr};
use std::num::NonZeroU32;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use http::header::RETRY_AFTER;
use http::{HeaderMap, HeaderName};

pub use local::Counters;
pub use shared::{Redis, RedisLink};

use crate::config::{CountBy, Place, RateLimit};
use crate::diagnostic::Diagnostic;
use crate::error::{Code, Error};
use crate::request::Caller;

/// Keeps a limit's arithmetic within 64 bits of nanoseconds.
const LONGEST_REFILL: Duration = Duration::from_secs(10 * 366 * 86_400);

/// A bucket of `burst` requests for each subject, which gains one every `interval`.
pub struct Limit {
    /// The level and the numbers. While they stay the same, so do the counters.
    id: String,
    interval: Duration,
    burst: NonZeroU32,
    pub by: CountBy,
    counter: OnceLock<Arc<local::Counter>>,
}

/// All that a request may be counted by.
pub struct Subject<'a> {
    pub caller: &'a Caller,
    pub ip: IpAddr,
    pub route: &'a (dyn Display + Sync),
}

#[derive(Hash)]
enum Bucket<'a> {
    Caller(&'a str),
    Network(IpAddr),
    Route(String),
}

/// Where a request stands with one limit.
#[derive(Clone, Copy)]
pub struct Quota {
    limit: u32,
    remaining: u32,
    /// Until the bucket is full; for a refused request, until the next one may pass.
    reset: Duration,
    is_refused: bool,
}

/// What is wrong with the `rate_limit` under `parent`.
pub fn check(stated: &RateLimit, parent: &Place) -> Option<Diagnostic> {
    let limit = Limit::new("", stated);
    let problem = if stated.per.is_some_and(|per| per.0.is_zero()) {
        "a rate limit's `per` must be more than zero"
    } else if limit.refill() >= LONGEST_REFILL {
        "this limit's burst would take more than ten years to come back"
    } else {
        return None;
    };
    Some(Diagnostic::error(problem).at(parent.key("rate_limit").span()))
}

impl Limit {
    pub fn new(level: &str, stated: &RateLimit) -> Self {
        let per = stated.per.map_or(Duration::from_secs(1), |per| per.0);
        let interval = (per / stated.requests.get()).max(Duration::from_nanos(1));
        let (burst, by) = (stated.burst.unwrap_or(stated.requests), stated.by);
        let id = format!("{level} {} {burst} {by:?}", interval.as_nanos());
        Self { id, interval, burst, by, counter: OnceLock::new() }
    }

    /// How long an empty bucket takes to fill.
    fn refill(&self) -> Duration {
        self.interval.saturating_mul(self.burst.get())
    }

    fn bucket<'a>(&self, subject: &Subject<'a>) -> Bucket<'a> {
        match (self.by, subject.caller.name()) {
            (CountBy::Caller, Some(name)) => Bucket::Caller(name),
            (CountBy::Caller | CountBy::Ip, _) => Bucket::Network(network(subject.ip)),
            (CountBy::Route, _) => Bucket::Route(subject.route.to_string()),
        }
    }

    fn passed(&self, remaining: u32) -> Quota {
        let limit = self.burst.get();
        Quota {
            limit,
            remaining,
            reset: self.interval.saturating_mul(limit.saturating_sub(remaining)),
            is_refused: false,
        }
    }

    fn refused(&self, wait: Duration) -> Quota {
        Quota { limit: self.burst.get(), remaining: 0, reset: wait, is_refused: true }
    }
}

impl Quota {
    /// The first refusal, or else the quota with the least left. Nothing after a refusal is asked.
    fn tightest(quotas: impl Iterator<Item = Self>) -> Option<Self> {
        let mut tightest: Option<Self> = None;
        for quota in quotas {
            if quota.is_refused {
                return Some(quota);
            }
            tightest = tightest.filter(|other| other.remaining <= quota.remaining).or(Some(quota));
        }
        tightest
    }

    pub fn check(self) -> Result<(), Error> {
        if self.is_refused { Err(too_many("requests", self.reset)) } else { Ok(()) }
    }

    pub fn describe(self, response: &mut HeaderMap) {
        response.insert(const { HeaderName::from_static("ratelimit-limit") }, self.limit.into());
        response.insert(const { HeaderName::from_static("ratelimit-remaining") }, self.remaining.into());
        response.insert(const { HeaderName::from_static("ratelimit-reset") }, whole_seconds(self.reset).into());
    }
}

pub fn too_many(what: &str, wait: Duration) -> Error {
    let seconds = whole_seconds(wait);
    Error::new(Code::RateLimited, format!("Too many {what}; try again in {seconds}s."))
        .with_header(RETRY_AFTER, seconds.into())
}

fn whole_seconds(time: Duration) -> u64 {
    time.as_secs().saturating_add(u64::from(time.subsec_nanos() > 0)).max(1)
}

/// An IPv6 subscriber has a whole /64 to pick addresses from.
pub fn network(ip: IpAddr) -> IpAddr {
    match ip.to_canonical() {
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}
