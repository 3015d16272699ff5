//! Makes a caller of a verified token's claims.

use serde_json::value::RawValue;
use serde_json::{Map, Value};

use crate::access::door::credentials::bad_token;
use crate::access::door::secret::sha256;
use crate::error::Error;
use crate::request::Caller;

/// The caller, and the token's `exp`.
pub fn read(raw: Box<RawValue>, roles_claim: &str) -> Result<(Caller, f64), Error> {
    let claims: Map<String, Value> = serde_json::from_str(raw.get()).unwrap_or_default();
    let expires = claims.get("exp").and_then(Value::as_f64);
    let expires = expires.ok_or_else(|| bad_token("The token has no usable `exp` claim."))?;
    let name = match claims.get("sub") {
        // A subject may be a name that its owner chose, and must not pass for a key or user of the config.
        Some(Value::String(sub)) if ["key:", "user:", "jwt:"].iter().any(|kind| sub.starts_with(kind)) => {
            format!("jwt:{sub}")
        }
        Some(Value::String(sub)) if !sub.is_empty() => sub.clone(),
        Some(Value::Number(sub)) => sub.to_string(),
        _ => format!("jwt:{:.16}", hex::encode(sha256(raw.get().as_bytes()))),
    };
    let roles = match find(&claims, roles_claim) {
        Some(Value::String(scopes)) => scopes.split_whitespace().map(str::to_owned).collect(),
        Some(Value::Array(roles)) => roles.iter().filter_map(Value::as_str).map(str::to_owned).collect(),
        _ => Vec::new(),
    };
    Ok((Caller::new(name, roles, raw), expires))
}

/// A key may itself hold dots, as one that is namespaced by a URL does.
fn find<'a>(object: &'a Map<String, Value>, path: &str) -> Option<&'a Value> {
    object.get(path).or_else(|| {
        object.iter().find_map(|(key, inner)| find(inner.as_object()?, path.strip_prefix(key)?.strip_prefix('.')?))
    })
}
