//! Tells a reload whether a route has changed.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Handler, Route};
use crate::endpoint::{Action, Endpoint};

impl Route {
    /// Equal, within one process, for routes that behave alike.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        format!("{:?}", (&self.methods, &self.policy.allows)).hash(&mut hasher);
        match &self.handler {
            Handler::Endpoint(endpoint) => hash_endpoint(endpoint, &mut hasher),
            Handler::Union(union) => {
                hash_endpoint(&union.front, &mut hasher);
                union.sources.iter().for_each(|(_, source)| hash_endpoint(source, &mut hasher));
            }
            _ => {}
        }
        hasher.finish()
    }
}

fn hash_endpoint(endpoint: &Endpoint, hasher: &mut DefaultHasher) {
    let Endpoint { name, description, metadata, returns, timeout, output, paging, columns, presentation, .. } =
        endpoint;
    let parameters: Vec<_> =
        endpoint.parameters.all.iter().map(|one| (&one.name, &one.ty, &one.definition, &one.formula)).collect();
    let shown = (presentation.format, presentation.quote_big_numbers, &presentation.hidden_columns);
    let switches = (endpoint.transaction, endpoint.needs_primary, endpoint.parameters.ignore_unknown);
    format!(
        "{:?}",
        (name, description, metadata, returns, timeout, output, paging, columns, parameters, shown, switches)
    )
    .hash(hasher);
    for step in &endpoint.steps {
        let action = match &step.action {
            Action::Sql(sql) => format!("{sql:?}"),
            Action::Call(call) => {
                hash_endpoint(&call.callee, hasher);
                format!("{:?}", call.with)
            }
            Action::VerifyPassword { password, hash } => format!("{:?}", (password, hash)),
            Action::IssueToken { claims, lifetime, .. } => format!("{:?}", (claims, lifetime)),
        };
        format!("{:?}", (action, &step.expect)).hash(hasher);
    }
}
