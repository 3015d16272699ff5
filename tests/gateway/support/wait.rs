//! Waiting by polling.

use std::time::{Duration, Instant};

/// How long anything may take. It is only reached by a failing test, so it allows for a very busy machine.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// Returns once `condition` holds, and fails the test if it never does.
#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    assert!(poll(|| condition().then_some(())).is_some(), "the condition did not hold within {PATIENCE:?}");
}

/// The first value that `attempt` gives, or `None` when patience runs out.
pub fn poll<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return Some(value);
        }
        if start.elapsed() > PATIENCE {
            return None;
        }
        std::thread::sleep((start.elapsed() / 8).clamp(Duration::from_millis(5), Duration::from_millis(200)));
    }
}
