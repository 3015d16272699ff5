//! One connection's prepared statements.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use hashlink::LruCache;

use super::prepare::Prepared;

const MAX_STATEMENTS: usize = 256;
/// Longer SQL comes from a bulk insert or a long list, which seldom recurs and costs the server much memory.
const MAX_SQL_BYTES: usize = 16 * 1024;

/// Counts the times that a database's schema may have changed, for all its connections.
#[derive(Clone, Default)]
pub struct SchemaEpoch(Arc<AtomicU64>);

impl SchemaEpoch {
    pub fn advance(&self) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }

    fn current(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// The driver closes a statement on the server when its last handle is dropped.
pub struct StatementCache {
    statements: LruCache<String, Arc<Prepared>>,
    epoch: SchemaEpoch,
    filled_in: u64,
}

impl StatementCache {
    pub fn new(epoch: SchemaEpoch) -> Self {
        Self { statements: LruCache::new(MAX_STATEMENTS), filled_in: epoch.current(), epoch }
    }

    pub fn get(&mut self, sql: &str) -> Option<Arc<Prepared>> {
        self.statements.get(sql).cloned()
    }

    pub fn insert(&mut self, sql: &str, prepared: &Arc<Prepared>) {
        if sql.len() <= MAX_SQL_BYTES {
            self.statements.insert(sql.to_owned(), Arc::clone(prepared));
        }
    }

    pub fn remove(&mut self, sql: &str) {
        self.statements.remove(sql);
    }

    /// Empties the cache if the schema may have changed since it was filled, and says whether it did.
    pub fn expire(&mut self) -> bool {
        let current = self.epoch.current();
        let outdated = std::mem::replace(&mut self.filled_in, current) != current;
        if outdated {
            self.statements.clear();
        }
        outdated
    }
}
