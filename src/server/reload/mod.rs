//! Replaces the snapshot: on request, when a file changes, and when a database comes back.

mod changes;
mod resume;
mod sources;
mod watch;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::runtime::Handle;
use tokio::sync::{Mutex, oneshot};

pub use self::changes::Changes;
pub use self::resume::resume_postponed;
pub use self::sources::Sources;
use super::Gateway;
use crate::compile::{Blueprint, Purpose, Snapshot};
use crate::diagnostic::{Diagnostic, Diagnostics};

pub struct Reloader {
    sources: Sources,
    /// Held by whatever may replace the snapshot. It holds the report of the last reload, if that failed.
    turn: Mutex<Option<String>>,
}

pub struct Reloaded {
    pub changes: Changes,
    pub warnings: Diagnostics,
}

impl Reloader {
    pub fn new(sources: Sources) -> Self {
        Self { sources, turn: Mutex::default() }
    }
}

impl Gateway {
    /// Reads and compiles the config again, and logs how that went. It runs to its end even if this future is dropped.
    pub async fn reload(&self) -> Result<Reloaded, Diagnostics> {
        let interrupted = || Diagnostics::from(Diagnostic::error("the reload was interrupted"));
        let gateway = self.this.upgrade().ok_or_else(interrupted)?;
        let reloading = tokio::spawn(off_workers(async move || {
            let mut turn = gateway.reloader.turn.lock().await;
            let (blueprint, diagnostics) = gateway.reloader.sources.read();
            gateway.adopt(blueprint, diagnostics, &mut turn).await
        }));
        reloading.await.ok().flatten().ok_or_else(interrupted)?
    }

    async fn adopt(
        &self,
        blueprint: Option<Blueprint>,
        mut diagnostics: Diagnostics,
        last_failure: &mut Option<String>,
    ) -> Result<Reloaded, Diagnostics> {
        let previous = self.snapshot();
        let snapshot = match blueprint {
            Some(blueprint) => Snapshot::compile(blueprint, Some(&previous), Purpose::Reload, &mut diagnostics).await,
            None => None,
        };
        let report = diagnostics.to_string();
        self.totals.last_reload_failed.store(snapshot.is_none(), Ordering::Relaxed);
        let Some(snapshot) = snapshot else {
            self.totals.failed_reloads.fetch_add(1, Ordering::Relaxed);
            match last_failure.as_ref() == Some(&report) {
                true => tracing::warn!("the config has the same errors as before"),
                false => tracing::error!("the reload failed, and the old routes keep serving\n{report}"),
            }
            *last_failure = Some(report);
            return Err(diagnostics);
        };
        let changes = Changes::between(&previous.routes, &snapshot.routes);
        self.install(snapshot);
        self.totals.reloads.fetch_add(1, Ordering::Relaxed);
        *last_failure = None;
        if !report.is_empty() {
            tracing::warn!("the config has warnings\n{report}");
        }
        let Changes { added, changed, removed } = &changes;
        tracing::info!(added = added.len(), changed = changed.len(), removed = removed.len(), "reloaded");
        Ok(Reloaded { changes, warnings: diagnostics })
    }

    /// Reloads whenever the files have changed and come to rest, until the gateway is dropped.
    pub fn watch(self: &Arc<Self>) {
        tokio::spawn(watch::run(Arc::downgrade(self)));
    }
}

/// Runs work that reads files and computes for long on a thread that serves no requests. None if it panicked.
///
/// Dropping the future cancels the work, so a runtime that shuts down does not wait for a database that hangs.
async fn off_workers<T: Send + 'static>(work: impl AsyncFnOnce() -> T + Send + 'static) -> Option<T> {
    let (mut sender, receiver) = oneshot::channel();
    tokio::task::spawn_blocking(move || {
        Handle::current().block_on(async {
            tokio::select! {
                biased;
                () = sender.closed() => {}
                outcome = work() => drop(sender.send(outcome)),
            }
        });
    });
    receiver.await.ok()
}
