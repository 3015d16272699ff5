//! What a request must pass to reach a route.

use std::fmt;
use std::sync::Arc;

use super::limit::Limit;
use crate::config::{self, Everyone};
use crate::request::Caller;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Allow {
    Public,
    Authenticated,
    /// Any one of them.
    Roles(Vec<String>),
    /// Any peer on this machine; only without `auth`.
    Loopback,
}

#[derive(Clone)]
pub struct Policy {
    /// All must hold: the route's own, then those of whatever it calls.
    pub allows: Vec<Allow>,
    /// The nearest limit below the top level.
    pub(super) limit: Option<Arc<Limit>>,
    pub(super) is_probe: bool,
    /// Whether the top level or some API key has a limit.
    pub(super) under_wider_limit: bool,
}

impl From<&config::Allow> for Allow {
    fn from(allow: &config::Allow) -> Self {
        match allow {
            config::Allow::Everyone(Everyone::Public) => Self::Public,
            config::Allow::Everyone(Everyone::Authenticated) => Self::Authenticated,
            config::Allow::Roles(roles) => Self::Roles(roles.clone()),
        }
    }
}

impl Allow {
    /// `Loopback` is about the connection, so it is left to [`Gate::authorize`](super::Gate::authorize).
    pub fn permits(&self, caller: &Caller) -> bool {
        match self {
            Self::Public | Self::Loopback => true,
            Self::Authenticated => caller.name().is_some(),
            Self::Roles(roles) => roles.iter().any(|role| caller.roles().contains(role)),
        }
    }
}

impl fmt::Display for Allow {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Public => formatter.write_str("public"),
            Self::Authenticated => formatter.write_str("authenticated"),
            Self::Roles(roles) => write!(formatter, "[{}]", roles.join(", ")),
            Self::Loopback => formatter.write_str("loopback"),
        }
    }
}

impl Policy {
    pub fn public() -> Self {
        Self { allows: vec![Allow::Public], limit: None, is_probe: false, under_wider_limit: false }
    }

    /// Public, and counted by no limit.
    pub fn probe() -> Self {
        Self { is_probe: true, ..Self::public() }
    }

    pub fn permits(&self, caller: &Caller) -> bool {
        self.allows.iter().all(|allow| allow.permits(caller))
    }

    /// Whether some limit, the top-level one included, can answer 429.
    pub fn is_limited(&self) -> bool {
        self.limit.is_some() || self.under_wider_limit
    }

    /// `allows` without repeats, and without those that a stricter one implies.
    pub fn requirements(&self) -> Vec<&Allow> {
        let strictness = |allow: &Allow| match allow {
            Allow::Public => 0,
            Allow::Authenticated => 1,
            Allow::Roles(_) | Allow::Loopback => 2,
        };
        let strictest = self.allows.iter().map(strictness).max();
        let mut kept = Vec::new();
        for allow in self.allows.iter().filter(|allow| Some(strictness(allow)) == strictest) {
            if !kept.contains(&allow) {
                kept.push(allow);
            }
        }
        kept
    }
}
