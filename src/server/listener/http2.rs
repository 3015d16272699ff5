//! Runs HTTP/2 streams, and resets one whose client has stopped reading it.
//!
//! Such a client withholds the stream's window while the socket stays healthy, so the connection's watchdog sees
//! nothing wrong, and the connection's other streams must go on.

use std::cell::Cell;
use std::sync::Arc;

use tokio::time::{Instant, sleep_until};

use super::connection::Connection;

tokio::task_local! {
    /// Since when this task's stream has waited for its client.
    static WAITING_SINCE: Cell<Option<Instant>>;
}

/// Says whether the current stream has something for its client, or waits for its own work.
pub fn note_waiting(is_for_client: bool) {
    let _ = WAITING_SINCE.try_with(|since| since.set(is_for_client.then(Instant::now)));
}

#[derive(Clone)]
pub struct Streams(pub Arc<Connection>);

impl<F: Future<Output: Send> + Send + 'static> hyper::rt::Executor<F> for Streams {
    fn execute(&self, stream: F) {
        let limit = self.0.timeouts().send();
        let stalled = async move {
            loop {
                let deadline = WAITING_SINCE.with(Cell::get).unwrap_or_else(Instant::now) + limit;
                if deadline <= Instant::now() {
                    return;
                }
                sleep_until(deadline).await;
            }
        };
        tokio::spawn(WAITING_SINCE.scope(Cell::new(None), async {
            tokio::select! {
                biased;
                _ = stream => {}
                () = stalled => {}
            }
        }));
    }
}
