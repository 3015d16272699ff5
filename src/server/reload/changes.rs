//! How two route tables differ.

use std::collections::{BTreeMap, BTreeSet};

use crate::compile::RouteTable;

/// Route patterns, in order.
#[derive(Debug, Default)]
pub struct Changes {
    pub added: Vec<String>,
    pub changed: Vec<String>,
    pub removed: Vec<String>,
}

impl Changes {
    pub fn between(old: &RouteTable, new: &RouteTable) -> Self {
        let mut old = by_pattern(old);
        let mut changes = Self::default();
        for (pattern, now) in by_pattern(new) {
            match old.remove(pattern) {
                None => changes.added.push(pattern.to_owned()),
                Some(before) if before != now => changes.changed.push(pattern.to_owned()),
                Some(_) => {}
            }
        }
        changes.removed = old.into_keys().map(str::to_owned).collect();
        changes
    }
}

/// What each method does at each pattern.
fn by_pattern(table: &RouteTable) -> BTreeMap<&str, BTreeSet<(&str, u64)>> {
    let mut patterns = BTreeMap::<&str, BTreeSet<_>>::new();
    for route in table.routes() {
        let fingerprint = route.fingerprint();
        let methods = route.methods.iter().map(|method| (method.as_str(), fingerprint));
        patterns.entry(&route.pattern).or_default().extend(methods);
    }
    patterns
}
