//! Limits how many wrong credentials an address may try.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::limit::{network, too_many};
use super::recent::Recent;
use crate::error::Error;

const WINDOW: Duration = Duration::from_secs(60);
const ADDRESSES: usize = 1 << 17;

pub struct Failures(Recent<Tally>);

#[derive(Clone, Copy)]
struct Tally {
    since: Instant,
    count: u32,
}

/// One request's view of its address's failures.
pub struct Attempt<'a> {
    tallies: &'a Recent<Tally>,
    network: IpAddr,
    allowed: u32,
}

impl Default for Failures {
    fn default() -> Self {
        Self(Recent::new(ADDRESSES))
    }
}

impl Failures {
    pub fn attempt(&self, ip: IpAddr, allowed: u32) -> Attempt<'_> {
        Attempt { tallies: &self.0, network: network(ip), allowed }
    }
}

impl Attempt<'_> {
    /// Asked before a key or password is looked at: if a right one still passed, guessing could go on.
    pub fn may_guess(&self) -> Result<(), Error> {
        let tally = self.tallies.with(self.network, |map, key| map.get(&key).copied());
        tally.map_or(Ok(()), |tally| self.judge(tally))
    }

    /// Counts a failure, unless the address has none left.
    pub fn charge(&self) -> Result<(), Error> {
        self.tallies.with(self.network, |map, key| {
            let running = map.get(&key).copied().filter(|tally| tally.since.elapsed() < WINDOW);
            let tally = running.unwrap_or_else(|| Tally { since: Instant::now(), count: 0 });
            self.judge(tally)?;
            map.insert(key, Tally { count: tally.count.saturating_add(1), ..tally });
            Ok(())
        })
    }

    /// Takes back a charge that was made before the outcome was known.
    pub fn refund(&self) {
        self.tallies.with(self.network, |map, key| {
            if let Some(tally) = map.get_mut(&key) {
                tally.count = tally.count.saturating_sub(1);
            }
        });
    }

    /// Counts a failure, and gives its answer.
    pub fn fail(&self, error: Error) -> Error {
        self.charge().err().unwrap_or(error)
    }

    fn judge(&self, tally: Tally) -> Result<(), Error> {
        match WINDOW.checked_sub(tally.since.elapsed()) {
            Some(wait) if tally.count >= self.allowed => Err(too_many("wrong credentials from this address", wait)),
            _ => Ok(()),
        }
    }
}
