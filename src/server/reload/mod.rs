//! Replaces the snapshot: on request, when a file changes, and when a database comes back.

mod changes;
mod resume;
mod sources;
mod watch;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::runtime::Handle;
use tokio::sync::{Mutex, oneshot};

pub use self::changes::Changes;
pub use self::resume::resume_postponed;
pub use self::sources::Sources;
use super::Gateway;
use crate::compile::{Blueprint, Purpose, Snapshot};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity};

pub struct Reloader {
    sources: Sources,
    /// Held by whatever may replace the snapshot.
    turn: Mutex<Failures>,
}

/// What keeps the config, or a part of it, from being live.
#[derive(Default)]
struct Failures {
    /// The report of the last reload, if that failed.
    reload: Option<String>,
    /// What that reload read, if only a busy database stopped it.
    deferred: Option<(Arc<Blueprint>, Diagnostics)>,
    /// The report of each db that is back and does not compile.
    dbs: HashMap<String, String>,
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
            gateway.adopt(blueprint.map(Arc::new), diagnostics, &mut turn).await
        }));
        reloading.await.ok().flatten().ok_or_else(interrupted)?
    }

    async fn adopt(
        &self,
        blueprint: Option<Arc<Blueprint>>,
        mut diagnostics: Diagnostics,
        failures: &mut Failures,
    ) -> Result<Reloaded, Diagnostics> {
        let previous = self.snapshot();
        let reading = blueprint.clone().map(|blueprint| (blueprint, diagnostics.clone()));
        let mut snapshot = None;
        if let Some(blueprint) = blueprint {
            diagnostics.extend(drops_auth(&previous.blueprint, &blueprint));
            diagnostics.extend(self.follower().and_then(|follower| follower.objection(&blueprint)));
            snapshot = Snapshot::compile(blueprint, Some(&previous), Purpose::Reload, &mut diagnostics).await;
        }
        let Some(snapshot) = snapshot else { return Err(self.refuse(reading, diagnostics, failures)) };
        let changes = Changes::between(&previous.routes, &snapshot.routes);
        self.install(snapshot);
        self.totals.reloads.fetch_add(1, Ordering::Relaxed);
        *failures = Failures::default();
        self.publish(failures);
        let report = diagnostics.to_string();
        if !report.is_empty() {
            tracing::warn!("the config has warnings\n{report}");
        }
        let Changes { added, changed, removed } = &changes;
        tracing::info!(added = added.len(), changed = changed.len(), removed = removed.len(), "reloaded");
        Ok(Reloaded { changes, warnings: diagnostics })
    }

    fn refuse(
        &self,
        reading: Option<(Arc<Blueprint>, Diagnostics)>,
        diagnostics: Diagnostics,
        failures: &mut Failures,
    ) -> Diagnostics {
        let may_pass = diagnostics.iter().all(|found| found.severity != Severity::Error || found.is_passing);
        let deferred = reading.filter(|_| may_pass);
        let is_still_waiting = matches!((&failures.deferred, &deferred), (Some((earlier, _)), Some((now, _))) if Arc::ptr_eq(earlier, now));
        let explain = |found: Diagnostic| match may_pass && found.is_passing {
            true => found.note("this reload is tried again until the database is free"),
            false => found,
        };
        let mut explained = Diagnostics::default();
        explained.extend(diagnostics.into_iter().map(explain));
        let report = explained.to_string();
        if !is_still_waiting {
            self.totals.failed_reloads.fetch_add(1, Ordering::Relaxed);
            match failures.reload.as_ref() == Some(&report) {
                true => tracing::warn!("the config has the same errors as before"),
                false => tracing::error!("the reload failed, and the old routes keep serving\n{report}"),
            }
        }
        (failures.reload, failures.deferred) = (Some(report), deferred);
        self.publish(failures);
        explained
    }

    /// For `/ready` and `/metrics`.
    fn publish(&self, failures: &Failures) {
        self.totals.last_reload_failed.store(failures.reload.is_some() || !failures.dbs.is_empty(), Ordering::Relaxed);
    }

    /// Reloads whenever the files have changed and come to rest, until the gateway is dropped.
    pub fn watch(self: &Arc<Self>) {
        tokio::spawn(watch::run(Arc::downgrade(self)));
    }
}

/// A file that is half written can be a valid config that lacks only its `auth`.
fn drops_auth(running: &Blueprint, next: &Blueprint) -> Option<Diagnostic> {
    (running.gate.has_auth() && !next.gate.has_auth()).then(|| {
        Diagnostic::error("the config no longer has `auth`; that would open every route, so it needs a restart")
            .help("put `auth` back, or restart the gateway to serve without it")
    })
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
