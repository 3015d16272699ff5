//! A running gateway: the current snapshot, and the work that replaces it.

use std::sync::{Arc, Weak};
use std::time::Duration;

use arc_swap::ArcSwap;

use super::request_id::RequestIds;
use crate::access::DoorState;
use crate::compile::Snapshot;
use crate::diagnostic::Diagnostics;

const RETRY_INTERVAL: Duration = Duration::from_secs(1);

pub struct Gateway {
    pub(super) snapshot: ArcSwap<Snapshot>,
    pub(super) request_ids: RequestIds,
    pub(super) door: DoorState,
}

impl Gateway {
    pub fn start(snapshot: Snapshot) -> Arc<Self> {
        let gateway = Arc::new(Self {
            snapshot: ArcSwap::from_pointee(snapshot),
            request_ids: RequestIds::new(),
            door: DoorState::default(),
        });
        tokio::spawn(resume_postponed(Arc::downgrade(&gateway)));
        gateway
    }
}

/// Compiles each db that was unreachable as soon as it answers.
async fn resume_postponed(gateway: Weak<Gateway>) {
    let mut last_report = String::new();
    loop {
        tokio::time::sleep(RETRY_INTERVAL).await;
        let Some(gateway) = gateway.upgrade() else { return };
        let mut failures = Diagnostics::default();
        for index in 0..gateway.snapshot.load().dbs.len() {
            let mut diagnostics = Diagnostics::default();
            match gateway.snapshot.load_full().resume(index, &mut diagnostics).await {
                Some(snapshot) => {
                    tracing::info!(db = snapshot.dbs[index].name, "the database is back, and its routes are live");
                    gateway.snapshot.store(Arc::new(snapshot));
                }
                None if diagnostics.has_errors() => failures.extend(diagnostics),
                None => {}
            }
        }
        let report = failures.to_string();
        if !report.is_empty() && report != last_report {
            tracing::error!("a database is back, but its routes do not compile\n{report}");
        }
        last_report = report;
    }
}
