//! Signs tokens that the gate accepts.

use std::time::Duration;

use indexmap::IndexMap;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Value, json};

use crate::config::{self, OneOrMore};
use crate::error::Error;

#[derive(Clone)]
pub struct TokenIssuer {
    key: EncodingKey,
    algorithm: Algorithm,
    issuer: Option<String>,
    audience: Option<String>,
    roles_claim: String,
}

impl TokenIssuer {
    /// None without a secret.
    pub(super) fn new(stated: &config::Jwt, algorithm: Algorithm, roles_claim: &str) -> Option<Self> {
        let first = |names: &Option<OneOrMore>| names.as_ref()?.as_slice().first().cloned();
        Some(Self {
            key: EncodingKey::from_secret(stated.secret.as_ref()?.as_bytes()).ok()?,
            algorithm,
            issuer: first(&stated.issuer),
            audience: first(&stated.audience),
            roles_claim: roles_claim.to_owned(),
        })
    }

    /// Adds `iat`, `exp`, and the configured issuer and audience. `claims` is a JSON object.
    pub fn issue(&self, claims: &RawValue, lifetime: Duration) -> Result<String, Error> {
        let mut claims: IndexMap<String, Box<RawValue>> =
            serde_json::from_str(claims.get()).map_err(|_| Error::internal("a token's claims must be an object"))?;
        let now = super::now() as u64;
        let expires = now.saturating_add(lifetime.as_secs_f64().ceil() as u64);
        let added =
            [("iat", json!(now)), ("exp", json!(expires)), ("iss", json!(self.issuer)), ("aud", json!(self.audience))];
        for (name, value) in added.into_iter().filter(|(_, value)| !value.is_null()) {
            claims.insert(name.to_owned(), to_raw_value(&value).map_err(Error::internal)?);
        }
        jsonwebtoken::encode(&Header::new(self.algorithm), &claims, &self.key).map_err(Error::internal)
    }

    /// The claim, by name and value, that gives a token these roles.
    pub fn roles_claim(&self, roles: Value) -> (String, Value) {
        match self.roles_claim.split_once('.').filter(|_| !self.roles_claim.contains('/')) {
            Some((name, path)) => (name.to_owned(), path.rsplit('.').fold(roles, |inner, key| json!({key: inner}))),
            None => (self.roles_claim.clone(), roles),
        }
    }
}
