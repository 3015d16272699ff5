//! Tells a reload whether a route has changed.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Handler, Route};

impl Route {
    /// Equal, within one process, for routes that behave alike.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        format!("{:?}", (&self.methods, &self.policy.allows)).hash(&mut hasher);
        if let Handler::Endpoint(endpoint) = &self.handler {
            let parameters: Vec<_> = endpoint.parameters.all.iter().map(|one| (&one.ty, &one.definition)).collect();
            format!("{:?}", (&endpoint.sql.template, parameters, &endpoint.columns)).hash(&mut hasher);
        }
        hasher.finish()
    }
}
