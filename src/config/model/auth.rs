//! Credentials, roles, rate limits and CORS.

use std::num::NonZeroU32;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::config::Interval;

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Auth {
    /// Accepts JSON Web Tokens as `Authorization: Bearer`.
    pub jwt: Option<Jwt>,
    /// Keys that are sent as `X-API-Key`, `apikey` or `Authorization: Bearer`.
    #[serde(default)]
    pub api_keys: Vec<ApiKey>,
    /// Users who sign in with HTTP Basic.
    #[serde(default)]
    pub users: Vec<User>,
    /// How many wrong credentials an address may send in a minute before it gets 429. Default: 30.
    pub failures_per_minute: Option<NonZeroU32>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Jwt {
    /// The shared secret of HS256, HS384 and HS512: at least 32 bytes.
    pub secret: Option<String>,
    /// A PEM file with an RSA, EC or Ed25519 public key.
    pub public_key_file: Option<PathBuf>,
    /// Where an identity provider publishes its keys: https, or http on this machine.
    pub jwks_url: Option<String>,
    /// How often the keys at `jwks_url` are fetched again. Default: 10m.
    pub jwks_refresh: Option<Interval>,
    /// The `iss` that a token must have, or a list of those that it may have.
    pub issuer: Option<OneOrMore>,
    /// The `aud` that a token must name, or a list of which it must name one.
    pub audience: Option<OneOrMore>,
    /// The signatures that are accepted. Default: all that suit the key.
    pub algorithms: Option<Vec<JwtAlgorithm>>,
    /// How far the issuer's clock may be off, for `exp` and `nbf`. Default: 0s.
    pub leeway: Option<Interval>,
    /// The claim with the caller's roles, or a dotted path to it. Default: role.
    pub roles_claim: Option<String>,
    /// Where clients get a token by OAuth2's password flow, for the OpenAPI document: https, or http on this machine.
    pub token_url: Option<String>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[schemars(untagged)]
pub enum OneOrMore {
    #[serde(rename = "$scalar")]
    One(String),
    #[serde(rename = "$list")]
    More(Vec<String>),
}

impl OneOrMore {
    pub fn as_slice(&self) -> &[String] {
        match self {
            Self::One(one) => std::slice::from_ref(one),
            Self::More(more) => more,
        }
    }
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub enum JwtAlgorithm {
    Hs256,
    Hs384,
    Hs512,
    Rs256,
    Rs384,
    Rs512,
    Ps256,
    Ps384,
    Ps512,
    Es256,
    Es384,
    #[serde(rename = "EdDSA")]
    EdDsa,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ApiKey {
    /// The caller is known as `key:<name>`.
    pub name: String,
    /// The key itself.
    pub key: Option<String>,
    /// The key's SHA-256 in hex, as `querygate key` prints it.
    pub sha256: Option<String>,
    /// The caller's roles.
    #[serde(default)]
    pub roles: Vec<String>,
    /// What SQL reads as `{claims.<name>}`.
    #[serde(default)]
    pub claims: Map<String, Value>,
    /// When the key stops working: a date (from its start, in UTC) or a time with an offset.
    pub expires: Option<String>,
    /// A limit on this key's requests, beside the other limits.
    pub rate_limit: Option<RateLimit>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct User {
    /// The caller is known as `user:<username>`.
    pub username: String,
    /// An argon2 hash, as `querygate hash-password` prints it.
    pub password_hash: Option<String>,
    /// The password itself.
    pub password: Option<String>,
    /// The caller's roles.
    #[serde(default)]
    pub roles: Vec<String>,
    /// What SQL reads as `{claims.<name>}`.
    #[serde(default)]
    pub claims: Map<String, Value>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Account {
    /// Sent with HTTP Basic, or as the header `Username`.
    pub username: String,
    /// Sent with HTTP Basic, or as the header `Password`.
    pub password: String,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[schemars(untagged)]
pub enum Allow {
    #[serde(rename = "$scalar")]
    Everyone(Everyone),
    /// Callers with any one of these roles.
    #[serde(rename = "$list")]
    Roles(Vec<String>),
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Everyone {
    /// Anyone, with or without a credential.
    Public,
    /// Anyone with a valid credential.
    Authenticated,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RateLimit {
    /// How many requests are allowed in each period.
    pub requests: NonZeroU32,
    /// The period. Default: 1s.
    pub per: Option<Interval>,
    /// How many requests may come at once. Default: `requests`.
    pub burst: Option<NonZeroU32>,
    /// What has a counter of its own. Default: caller.
    #[serde(default)]
    pub by: CountBy,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum CountBy {
    /// Each credential, and each address that sends none.
    #[default]
    Caller,
    /// Each IPv4 address and each IPv6 /64.
    Ip,
    /// Each route, for all its callers together.
    Route,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Cors {
    /// Origins such as `https://app.example.com`. `https://*.example.com` is any subdomain, and `*` any page.
    pub origins: Vec<String>,
    /// How long a browser may keep the answer to a preflight. Default: 10m.
    pub max_age: Option<Interval>,
    /// Lets those pages send the Basic credentials or cookies that the browser has stored. Not with `*`.
    #[serde(default)]
    pub credentials: bool,
}
