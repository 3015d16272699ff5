//! A bounded map for what callers can multiply: when it is full, the entry unused for longest goes.

use std::hash::{BuildHasher, Hash, RandomState};

use hashlink::LruCache;
use parking_lot::Mutex;

const SHARDS: usize = 16;

/// Keeps a secretly keyed hash in place of each key, so that an entry's size does not depend on the caller.
pub struct Recent<V> {
    hasher: RandomState,
    shards: [Mutex<LruCache<u64, V>>; SHARDS],
}

impl<V> Recent<V> {
    pub fn new(capacity: usize) -> Self {
        let shards = std::array::from_fn(|_| Mutex::new(LruCache::new(capacity / SHARDS)));
        Self { hasher: RandomState::new(), shards }
    }

    /// Runs `work` on the part of the map that holds `key`, with the key as that part knows it.
    pub fn with<T>(&self, key: impl Hash, work: impl FnOnce(&mut LruCache<u64, V>, u64) -> T) -> T {
        let hash = self.hasher.hash_one(key);
        work(&mut self.shards[hash as usize % SHARDS].lock(), hash)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_keys_neither_grow_it_nor_push_out_a_busy_one() {
        let recent = Recent::new(4096);
        recent.with("busy", |map, key| map.insert(key, 7));
        for stranger in 0..1_000_000 {
            recent.with(stranger, |map, key| map.insert(key, 0));
            if stranger % 100 == 0 {
                assert_eq!(recent.with("busy", |map, key| map.get(&key).copied()), Some(7));
            }
        }
        assert_eq!(recent.shards.iter().map(|shard| shard.lock().len()).sum::<usize>(), 4096);
    }
}
