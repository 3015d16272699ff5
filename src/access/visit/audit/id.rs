//! Record ids: version 7 UUIDs, which sort by time to the microsecond.

use std::hash::{BuildHasher, RandomState};

use jiff::Timestamp;

const LAST_MILLISECOND: i64 = (1 << 48) - 1;

pub fn new(time: Timestamp) -> String {
    spell(time, RandomState::new().hash_one(time))
}

/// Sorts after every id of an earlier time, and no later than any of this time.
pub fn first_at(time: Timestamp) -> String {
    spell(time, 0)
}

/// An id as a caller may write it, in the form in which it is stored.
pub fn parse(text: &str) -> Option<String> {
    let is_id = text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && text.bytes().all(|byte| byte == b'-' || byte.is_ascii_hexdigit());
    is_id.then(|| text.to_ascii_lowercase())
}

fn spell(time: Timestamp, random: u64) -> String {
    let microseconds = time.as_microsecond().max(0);
    let milliseconds = (microseconds / 1000).min(LAST_MILLISECOND);
    let fraction = microseconds % 1000 * 4096 / 1000;
    let tail = random >> 2 | 1 << 63;
    format!(
        "{:08x}-{:04x}-7{fraction:03x}-{:04x}-{:012x}",
        milliseconds >> 16,
        milliseconds & 0xffff,
        tail >> 48,
        tail & 0xffff_ffff_ffff
    )
}
