//! Decides who a request is from, and whether it may go on.

use crate::config::{self, Config, Files, Place, RateLimit};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::Error;
use crate::request::Caller;

/// The config's credentials, CORS rules, proxies and top-level limit.
pub struct Gate {
    has_auth: bool,
}

/// What outlives a reload, such as rate-limit counters.
#[derive(Default)]
pub struct DoorState {}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Allow {
    Public,
    Authenticated,
    /// Any one of them.
    Roles(Vec<String>),
    /// Any peer on this machine; only without `auth`.
    Loopback,
}

/// What a request must pass to reach a route.
#[derive(Clone)]
pub struct Policy {
    /// All must hold: the route's own, then those of whatever it calls.
    pub allows: Vec<Allow>,
}

/// The ways to sign in that the config offers.
#[derive(Clone, Copy, Default)]
pub struct Schemes {
    pub jwt: bool,
    pub api_key: bool,
    pub basic: bool,
}

/// Signs tokens that the gate accepts.
#[derive(Clone)]
pub struct TokenIssuer {}

impl Gate {
    pub fn read(config: &Config, place: &Place, files: &mut Files, diagnostics: &mut Diagnostics) -> Self {
        Self { has_auth: config.auth.is_some() || config.server.auth }
    }

    pub fn has_auth(&self) -> bool {
        self.has_auth
    }

    pub fn schemes(&self) -> Schemes {
        Schemes::default()
    }

    /// None without `auth.jwt.secret`.
    pub fn token_issuer(&self) -> Option<TokenIssuer> {
        None
    }

    /// What is wrong with the `allow` and `rate_limit` of the db, group, api, table or union at `place`.
    pub fn check_level(
        &self,
        allow: Option<&config::Allow>,
        limit: Option<&RateLimit>,
        place: &Place,
    ) -> Vec<Diagnostic> {
        let needs_auth = !self.has_auth && allow.is_some_and(|allow| Allow::from(allow) != Allow::Public);
        let error = || Diagnostic::error("this needs an `auth` section, since without one no caller is known");
        needs_auth.then(|| error().at(place.key("allow").span())).into_iter().collect()
    }

    /// With no `allow`, closed if there is `auth` and else open. A limit comes with the name of the level that states
    /// it: all routes under that level share its counters.
    pub fn policy(&self, allow: Option<&config::Allow>, limit: Option<(String, &RateLimit)>) -> Policy {
        let default = if self.has_auth { Allow::Authenticated } else { Allow::Public };
        Policy { allows: vec![allow.map_or(default, Allow::from)] }
    }

    /// The role `admin`; without `auth`, a peer on this machine.
    pub fn admin_policy(&self) -> Policy {
        Policy { allows: vec![if self.has_auth { Allow::Roles(vec!["admin".into()]) } else { Allow::Loopback }] }
    }
}

impl From<&config::Allow> for Allow {
    fn from(allow: &config::Allow) -> Self {
        match allow {
            config::Allow::Everyone(config::Everyone::Public) => Self::Public,
            config::Allow::Everyone(config::Everyone::Authenticated) => Self::Authenticated,
            config::Allow::Roles(roles) => Self::Roles(roles.clone()),
        }
    }
}

impl Allow {
    pub fn permits(&self, caller: &Caller) -> bool {
        match self {
            Self::Public | Self::Loopback => true,
            Self::Authenticated => caller.name().is_some(),
            Self::Roles(roles) => roles.iter().any(|role| caller.roles().contains(role)),
        }
    }
}

impl Policy {
    pub fn public() -> Self {
        Self { allows: vec![Allow::Public] }
    }

    /// Public, and counted by no limit.
    pub fn probe() -> Self {
        Self::public()
    }

    pub fn permits(&self, caller: &Caller) -> bool {
        self.allows.iter().all(|allow| allow.permits(caller))
    }

    /// Whether some limit, the top-level one included, can answer 429.
    pub fn is_limited(&self) -> bool {
        false
    }
}

impl TokenIssuer {
    /// Adds `iat`, `exp`, and the configured issuer and audience. `claims` is a JSON object.
    pub fn issue(&self, claims: &serde_json::value::RawValue, lifetime: std::time::Duration) -> Result<String, Error> {
        unimplemented!()
    }
}

/// An argon2id hash in PHC form, computed off the async workers and only a few at a time.
pub async fn hash_password(password: String) -> Result<String, Error> {
    unimplemented!()
}

/// With no hash, or one that cannot be read, this takes as long as a mismatch and is false.
pub async fn verify_password(password: String, hash: Option<String>) -> Result<bool, Error> {
    unimplemented!()
}
