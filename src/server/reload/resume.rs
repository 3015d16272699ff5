//! Compiles each db that was unreachable as soon as it answers.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::future::join_all;

use super::off_workers;
use crate::compile::CompiledDb;
use crate::db::DbErrorKind;
use crate::diagnostic::Diagnostics;
use crate::server::Gateway;

const RETRY_INTERVAL: Duration = Duration::from_secs(1);
const PING_TIMEOUT: Duration = Duration::from_secs(10);

pub async fn resume_postponed(gateway: Weak<Gateway>) {
    let mut last_reports = HashMap::new();
    loop {
        tokio::time::sleep(RETRY_INTERVAL).await;
        let Some(gateway) = gateway.upgrade() else { return };
        let snapshot = gateway.snapshot();
        let postponed = snapshot.dbs.iter().filter(|db| db.postponed.is_some());
        let reports: HashMap<_, _> =
            join_all(postponed.map(|db| retry(&gateway, db))).await.into_iter().flatten().collect();
        for (db, report) in reports.iter().filter(|(db, report)| last_reports.get(*db) != Some(*report)) {
            tracing::error!(db, "the database is back, but its routes do not compile\n{report}");
        }
        last_reports = reports;
    }
}

/// The db's name with its errors, if it answers and has some.
async fn retry(gateway: &Arc<Gateway>, db: &CompiledDb) -> Option<(String, String)> {
    // Asked out of turn, so that a database that hangs does not hold up reloads.
    let answer = tokio::time::timeout(PING_TIMEOUT, db.database.ping()).await.ok()?;
    if answer.is_err_and(|error| matches!(error.kind, DbErrorKind::Unreachable | DbErrorKind::Timeout)) {
        return None;
    }
    let (gateway, name) = (gateway.clone(), db.name.clone());
    off_workers(async move || {
        let _turn = gateway.reloader.turn.lock().await;
        let current = gateway.snapshot();
        let index = current.dbs.iter().position(|db| db.name == name)?;
        let mut diagnostics = Diagnostics::default();
        if let Some(snapshot) = current.resume(index, &mut diagnostics).await {
            gateway.install(snapshot);
            tracing::info!(db = name, "the database is back, and its routes are live");
        }
        diagnostics.has_errors().then(|| (name, diagnostics.to_string()))
    })
    .await?
}
