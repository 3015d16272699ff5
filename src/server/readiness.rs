//! Whether each database answers, asked at most once a second however often `/ready` is.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared, join_all};
use parking_lot::Mutex;

use crate::compile::{CompiledDb, Snapshot};
use crate::db::DbErrorKind;

const FRESH_FOR: Duration = Duration::from_secs(1);
const PING_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DbState {
    Up,
    Down,
}

/// When it ended, and the state of each db.
type Round = Shared<BoxFuture<'static, (Instant, Vec<DbState>)>>;

#[derive(Default)]
pub struct Readiness(Mutex<Option<Round>>);

impl Readiness {
    /// In the order of the snapshot's dbs.
    pub async fn states(&self, snapshot: &Snapshot) -> Vec<DbState> {
        let round = {
            let mut last = self.0.lock();
            last.take_if(|round| round.peek().is_some_and(|(ended, _)| ended.elapsed() > FRESH_FOR));
            last.get_or_insert_with(|| start_round(snapshot)).clone()
        };
        round.await.1
    }
}

fn start_round(snapshot: &Snapshot) -> Round {
    let pings = join_all(snapshot.dbs.iter().cloned().map(state));
    let round = pings.map(|states| (Instant::now(), states)).boxed().shared();
    // It goes on when its callers hang up, so that hanging up cannot start a new one.
    tokio::spawn(round.clone());
    round
}

async fn state(db: Arc<CompiledDb>) -> DbState {
    if db.postponed.is_some() {
        return DbState::Down;
    }
    match tokio::time::timeout(PING_TIMEOUT, db.database.ping()).await {
        Ok(Ok(())) => DbState::Up,
        // Taking a busy instance out of service would only make the others busier.
        Ok(Err(error)) if error.kind == DbErrorKind::Busy => DbState::Up,
        _ => DbState::Down,
    }
}
