//! Each database's version and size, asked for rarely however often `/meta` is.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use parking_lot::Mutex;

use crate::compile::CompiledDb;
use crate::db::{Database, DbError, DbErrorKind, ServerFacts};

const ANSWER_LASTS: Duration = Duration::from_secs(30);
const FAILURE_LASTS: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_secs(10);

/// Gives when its outcome goes stale, and that outcome.
type Inquiry = Shared<BoxFuture<'static, (Instant, Result<ServerFacts, DbError>)>>;

/// The latest inquiry, by the db's name. Requests that come while one runs wait for that one.
#[derive(Default)]
pub struct RecentFacts(Mutex<HashMap<String, Inquiry>>);

impl RecentFacts {
    pub async fn of(&self, db: &CompiledDb) -> Result<ServerFacts, DbError> {
        let inquiry = {
            let mut latest = self.0.lock();
            latest.retain(|_, inquiry| inquiry.peek().is_none_or(|(stale_at, _)| Instant::now() < *stale_at));
            latest.entry(db.name.clone()).or_insert_with(|| start(db.database.clone())).clone()
        };
        inquiry.await.1
    }
}

fn start(database: Arc<Database>) -> Inquiry {
    let inquiry = async move {
        let asking = async { database.inspector().await?.server_facts().await };
        let outcome = tokio::time::timeout(TIMEOUT, asking).await.unwrap_or_else(|_| {
            Err(DbError::new(DbErrorKind::Unreachable, "the database did not tell its version and size in time"))
        });
        (Instant::now() + if outcome.is_ok() { ANSWER_LASTS } else { FAILURE_LASTS }, outcome)
    };
    let inquiry = inquiry.boxed().shared();
    // It goes on when its callers hang up, so that it never holds a connection for longer than the timeout.
    tokio::spawn(inquiry.clone());
    inquiry
}
