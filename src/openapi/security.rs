//! The ways to sign in, and which operations need one.

use utoipa::openapi::SecurityRequirement;
use utoipa::openapi::security::{
    ApiKey, ApiKeyValue, Flow, Http, HttpAuthScheme, HttpBuilder, OAuth2, Password, Scopes, SecurityScheme,
};

use crate::access::{Gate, Policy};
use crate::request::Caller;

pub fn schemes(gate: &Gate) -> impl Iterator<Item = (&'static str, SecurityScheme)> {
    let offered = gate.schemes();
    let bearer = HttpBuilder::new().scheme(HttpAuthScheme::Bearer).bearer_format("JWT").build();
    let password_flow = |url| OAuth2::new([Flow::Password(Password::new(url, Scopes::new()))]);
    [
        offered.jwt.then_some(("jwt", SecurityScheme::Http(bearer))),
        gate.token_url().map(|url| ("oauth2", SecurityScheme::OAuth2(password_flow(url)))),
        offered.api_key.then(|| ("apiKey", SecurityScheme::ApiKey(ApiKey::Header(ApiKeyValue::new("X-API-Key"))))),
        offered.basic.then(|| ("basic", SecurityScheme::Http(Http::new(HttpAuthScheme::Basic)))),
    ]
    .into_iter()
    .flatten()
}

/// Any one scheme will do. A public route takes them too, since its answer may depend on who asks.
pub fn requirements(policy: &Policy, gate: &Gate) -> Option<Vec<SecurityRequirement>> {
    let mut ways: Vec<_> = schemes(gate).map(|(name, _)| SecurityRequirement::new(name, [""; 0])).collect();
    if ways.is_empty() {
        return None;
    }
    ways.extend(policy.permits(&Caller::default()).then(SecurityRequirement::default));
    Some(ways)
}
