//! A caller whom the host application has verified.

use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Map, Value};

use crate::request::Caller;

/// A verified caller, as a request extension. It takes the place of any credential in the request.
#[derive(Clone, Debug)]
pub struct Identity {
    name: String,
    roles: Vec<String>,
    claims: Map<String, Value>,
}

impl Identity {
    /// `name` tells callers apart in rate limits and audit records. It is also the claim `sub`, unless that is set.
    pub fn new(name: impl Into<String>) -> Self {
        let name = name.into();
        Self { claims: Map::from_iter([("sub".to_owned(), name.clone().into())]), name, roles: Vec::new() }
    }

    /// Adds a role, for `allow` and for grants.
    #[must_use]
    pub fn with_role(mut self, role: impl Into<String>) -> Self {
        self.roles.push(role.into());
        self
    }

    /// Sets a claim, which SQL reads as `{claims.<name>}`.
    #[must_use]
    pub fn with_claim(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.claims.insert(name.into(), value.into());
        self
    }

    pub(super) fn into_caller(self) -> Caller {
        Caller::new(self.name, self.roles, to_raw_value(&self.claims).unwrap_or_else(|_| RawValue::NULL.to_owned()))
    }
}
