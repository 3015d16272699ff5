//! The id that ties a response to its log lines.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};

use http::{HeaderMap, HeaderName, HeaderValue};

pub const X_REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

pub struct RequestIds {
    keys: RandomState,
    counter: AtomicU64,
}

impl RequestIds {
    pub fn new() -> Self {
        Self { keys: RandomState::new(), counter: AtomicU64::new(0) }
    }

    /// A proxy's own id is kept if it is plain enough for any log.
    pub fn of(&self, headers: &HeaderMap) -> HeaderValue {
        let is_plain = |id: &&HeaderValue| {
            (1..=128).contains(&id.len())
                && id.as_bytes().iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(byte))
        };
        headers.get(X_REQUEST_ID).filter(is_plain).cloned().unwrap_or_else(|| self.next())
    }

    /// Hashed, so that ids do not tell a caller how much traffic there is.
    fn next(&self) -> HeaderValue {
        let number = self.keys.hash_one(self.counter.fetch_add(1, Ordering::Relaxed));
        let digits: [u8; 16] = std::array::from_fn(|index| b"0123456789abcdef"[(number >> (4 * index)) as usize & 15]);
        HeaderValue::from_bytes(&digits).unwrap_or_else(|_| number.into())
    }
}
