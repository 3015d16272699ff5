//! Who is asking.

use std::sync::Arc;

use serde_json::value::RawValue;

use crate::sql::Input;

/// A verified identity, or nobody. Cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Caller(Option<Arc<Identity>>);

#[derive(Debug)]
struct Identity {
    name: String,
    roles: Vec<String>,
    /// A JSON object, kept as text so that no digit of a claim is lost.
    claims: Box<RawValue>,
}

impl Caller {
    /// `name` tells callers apart in rate limits and audit records.
    pub fn new(name: String, roles: Vec<String>, claims: Box<RawValue>) -> Self {
        Self(Some(Arc::new(Identity { name, roles, claims })))
    }

    /// None without a credential.
    pub fn name(&self) -> Option<&str> {
        self.0.as_ref().map(|identity| identity.name.as_str())
    }

    pub fn roles(&self) -> &[String] {
        self.0.as_ref().map_or(&[], |identity| &identity.roles)
    }

    /// The claim at a path of keys; with no keys, all claims. A null claim counts as missing.
    pub fn claim(&self, path: &[String]) -> Option<Input<'_>> {
        let claims = Input::Json(&self.0.as_ref()?.claims);
        let claim = path.iter().try_fold(claims, |object, key| {
            object.members()?.into_iter().rfind(|(name, _)| name == key).map(|(_, value)| value)
        });
        claim.filter(|claim| !claim.is_null())
    }
}
