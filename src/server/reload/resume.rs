//! Finishes what a database held up: a db that was unreachable, and a reload that met a busy one.

use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::task::JoinHandle;

use super::off_workers;
use crate::compile::Snapshot;
use crate::db::DbErrorKind;
use crate::diagnostic::Diagnostics;
use crate::server::Gateway;

const RETRY_INTERVAL: Duration = Duration::from_secs(1);
const PING_TIMEOUT: Duration = Duration::from_secs(10);

/// Each attempt has a task, so that a database that hangs holds up no other.
pub async fn resume_postponed(gateway: Weak<Gateway>) {
    let mut compiling = HashMap::<String, JoinHandle<_>>::new();
    let mut reloading = None::<JoinHandle<_>>;
    loop {
        tokio::time::sleep(RETRY_INTERVAL).await;
        let Some(gateway) = gateway.upgrade() else { return };
        let snapshot = gateway.snapshot();
        compiling.retain(|_, attempt| !attempt.is_finished());
        for (index, db) in snapshot.dbs.iter().enumerate().filter(|(_, db)| db.postponed.is_some()) {
            let attempt = || tokio::spawn(compile_db(gateway.clone(), snapshot.clone(), index));
            compiling.entry(db.name.clone()).or_insert_with(attempt);
        }
        let is_deferred = gateway.reloader.turn.try_lock().is_ok_and(|failures| failures.deferred.is_some());
        if is_deferred && reloading.as_ref().is_none_or(JoinHandle::is_finished) {
            reloading = Some(tokio::spawn(repeat_reload(gateway)));
        }
    }
}

/// From the files as they were read, since a later state may not be meant to go live.
async fn repeat_reload(gateway: Arc<Gateway>) {
    off_workers(async move || {
        let mut failures = gateway.reloader.turn.lock().await;
        if let Some((blueprint, diagnostics)) = failures.deferred.clone() {
            drop(gateway.adopt(Some(blueprint), diagnostics, &mut failures).await);
        }
    })
    .await;
}

/// Takes the reloader's turn only at the end, so that no reload waits for a migration or a database that hangs.
async fn compile_db(gateway: Arc<Gateway>, snapshot: Arc<Snapshot>, index: usize) {
    let Some(db) = snapshot.dbs.get(index) else { return };
    let Ok(answer) = tokio::time::timeout(PING_TIMEOUT, db.database.ping()).await else { return };
    if answer.is_err_and(|error| matches!(error.kind, DbErrorKind::Unreachable | DbErrorKind::Timeout)) {
        return;
    }
    let name = db.name.clone();
    off_workers(async move || {
        let mut diagnostics = Diagnostics::default();
        let compiled = snapshot.compile_postponed(index, &mut diagnostics).await;
        let mut failures = gateway.reloader.turn.lock().await;
        let current = gateway.snapshot();
        if !Arc::ptr_eq(&current.blueprint, &snapshot.blueprint) {
            return;
        }
        if let Some(db) = compiled
            && let Some(resumed) = current.resume(index, db, &mut diagnostics).await
        {
            gateway.install(resumed);
            failures.dbs.remove(&name);
            tracing::info!(db = name, "the database is back, and its routes are live");
        } else if diagnostics.has_errors() {
            let report = diagnostics.to_string();
            if failures.dbs.get(&name) != Some(&report) {
                gateway.totals.failed_reloads.fetch_add(1, Ordering::Relaxed);
                tracing::error!(db = name, "the database is back, but its routes do not compile\n{report}");
                failures.dbs.insert(name, report);
            }
        }
        gateway.publish(&failures);
    })
    .await;
}
