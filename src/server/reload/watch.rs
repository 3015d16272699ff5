//! Polls the config's files. Polling paths sees renames and swapped symlinks, which a watch on an inode misses.

use std::sync::{Arc, Weak};
use std::time::Duration;

use super::off_workers;
use crate::server::Gateway;

const INTERVAL: Duration = Duration::from_millis(400);
/// The polls for which changed files must stay as they are, since half a file can be a valid config.
const QUIET_POLLS: u32 = 2;

pub async fn run(gateway: Weak<Gateway>) {
    let (mut seen, mut quiet_polls) = (None, 0);
    loop {
        tokio::time::sleep(INTERVAL).await;
        let Some(gateway) = gateway.upgrade() else { return };
        let polled = gateway.clone();
        let now = tokio::task::spawn_blocking(move || polled.reloader.sources.changed()).await.ok().flatten();
        quiet_polls = if now.is_some() && now == seen { quiet_polls + 1 } else { 0 };
        seen = now;
        let Some(stamps) = seen.take_if(|_| quiet_polls >= QUIET_POLLS) else { continue };
        off_workers(async move || {
            let mut turn = gateway.reloader.turn.lock().await;
            if let Some((blueprint, diagnostics)) =
                gateway.reloader.sources.read_if_still(&stamps, INTERVAL * QUIET_POLLS)
            {
                drop(gateway.adopt(blueprint.map(Arc::new), diagnostics, &mut turn).await);
            }
        })
        .await;
    }
}
