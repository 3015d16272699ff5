//! The config's access rules, and the state that outlives them.

use std::net::IpAddr;
use std::sync::Arc;

use http::HeaderMap;
use http::request::Parts;
use parking_lot::Mutex;

use super::cors::Cors;
use super::credentials::{Credentials, Schemes, SignedIn};
use super::failures::Failures;
use super::jwt::{Jwks, TokenIssuer};
use super::limit::{self, Counters, Limit, Quota, Redis, RedisLink, Subject};
use super::policy::{Allow, Policy};
use super::proxy::{Arrival, Proxies};
use crate::config::{self, Config, CountBy, Files, Place, RateLimit};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::{Code, Error};
use crate::request::Caller;

/// The config's credentials, CORS rules, proxies and top-level limit.
pub struct Gate {
    /// None without `auth`.
    credentials: Option<Credentials>,
    limit: Option<Limit>,
    redis: Option<Redis>,
    pub cors: Cors,
    pub proxies: Proxies,
}

/// What outlives a reload.
#[derive(Default)]
pub struct DoorState {
    pub(super) counters: Counters,
    pub(super) failures: Failures,
    pub(super) jwks: PerUrl<Jwks>,
    pub(super) redis: PerUrl<RedisLink>,
}

/// A value that is kept for as long as the config names the same URL.
pub(super) struct PerUrl<T>(Mutex<Option<(String, Arc<T>)>>);

impl<T> Default for PerUrl<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> PerUrl<T> {
    pub fn get(&self, url: &str, make: impl FnOnce() -> T) -> Arc<T> {
        let mut kept = self.0.lock();
        kept.take_if(|(other, _)| other != url);
        kept.get_or_insert_with(|| (url.to_owned(), Arc::new(make()))).1.clone()
    }
}

impl Gate {
    pub fn read(config: &Config, place: &Place, files: &mut Files, diagnostics: &mut Diagnostics) -> Self {
        let (server, server_place) = (&config.server, place.key("server"));
        diagnostics.extend(config.rate_limit.as_ref().and_then(|limit| limit::check(limit, place)));
        let redis = server.redis.as_ref().map(|url| Redis::read(url, &server_place));
        Self {
            credentials: Credentials::read(config, place, files, diagnostics),
            limit: config.rate_limit.as_ref().map(|limit| Limit::new("top", limit)),
            redis: redis.and_then(|redis| redis.map_err(|error| diagnostics.push(error)).ok()),
            cors: Cors::read(server.cors.as_ref(), &server_place.key("cors"), diagnostics),
            proxies: Proxies::read(server, &server_place, diagnostics),
        }
    }

    pub fn has_auth(&self) -> bool {
        self.credentials.is_some()
    }

    pub fn schemes(&self) -> Schemes {
        self.credentials.as_ref().map(Credentials::schemes).unwrap_or_default()
    }

    pub fn token_url(&self) -> Option<&str> {
        self.credentials.as_ref()?.token_url()
    }

    /// None without `auth.jwt.secret`.
    pub fn token_issuer(&self) -> Option<TokenIssuer> {
        self.credentials.as_ref()?.token_issuer()
    }

    /// What is wrong with the `allow` and `rate_limit` of the db, group, api, table or union at `place`.
    pub fn check_level(
        &self,
        allow: Option<&config::Allow>,
        limit: Option<&RateLimit>,
        place: &Place,
    ) -> Vec<Diagnostic> {
        let problem = allow.and_then(|allow| self.check_allow(&allow.into()));
        let problem = problem.map(|problem| problem.at(place.key("allow").span()));
        problem.into_iter().chain(limit.and_then(|limit| limit::check(limit, place))).collect()
    }

    fn check_allow(&self, allow: &Allow) -> Option<Diagnostic> {
        match allow {
            Allow::Public => None,
            _ if !self.has_auth() => {
                Some(Diagnostic::error("this needs an `auth` section, since without one no caller is known"))
            }
            Allow::Roles(roles) if roles.iter().any(|role| role.trim().is_empty()) => {
                Some(Diagnostic::error("a role's name is empty"))
            }
            Allow::Roles(roles) if roles.iter().any(|role| role == "public") => Some(
                Diagnostic::warning("in a list, `public` is the name of a role")
                    .help("to let anyone in, write `public` with no brackets"),
            ),
            _ => None,
        }
    }

    /// With no `allow`, closed if there is `auth` and else open. A limit comes with the name of the level that states
    /// it: all routes under that level share its counters.
    pub fn policy(&self, allow: Option<&config::Allow>, limit: Option<(String, &RateLimit)>) -> Policy {
        let default = if self.has_auth() { Allow::Authenticated } else { Allow::Public };
        Policy {
            allows: vec![allow.map_or(default, Allow::from)],
            limit: limit.map(|(level, limit)| Arc::new(Limit::new(&format!("level:{level}"), limit))),
            is_probe: false,
            under_wider_limit: self.limit.is_some() || self.credentials.as_ref().is_some_and(Credentials::has_limits),
        }
    }

    /// The role `admin`; without `auth`, a peer on this machine.
    pub fn admin_policy(&self) -> Policy {
        let allow = if self.has_auth() { Allow::Roles(vec!["admin".into()]) } else { Allow::Loopback };
        Policy { allows: vec![allow], ..self.policy(None, None) }
    }

    /// Nobody, if the request has no credential. A host application's `Caller` replaces any that it has.
    pub async fn authenticate(&self, door: &DoorState, head: &Parts, ip: IpAddr) -> Result<SignedIn<'_>, Error> {
        match (head.extensions.get::<Caller>(), &self.credentials) {
            (Some(caller), _) => Ok(caller.clone().into()),
            (None, Some(credentials)) => credentials.verify(door, &head.headers, ip).await,
            (None, None) => Ok(SignedIn::default()),
        }
    }

    /// Counts the request against each limit that applies, and gives the tightest. A request that matches no route
    /// has no policy.
    pub async fn count(
        &self,
        door: &DoorState,
        policy: Option<&Policy>,
        signed_in: &SignedIn<'_>,
        subject: Subject<'_>,
    ) -> Option<Quota> {
        let limits = [signed_in.limit, policy.and_then(|policy| policy.limit.as_deref()), self.limit.as_ref()];
        if policy.is_some_and(|policy| policy.is_probe) || limits.iter().all(Option::is_none) {
            return None;
        }
        // What all callers of a route share is spent last, and only by those who may call it.
        let is_permitted = policy.is_none_or(|policy| policy.permits(&signed_in.caller));
        let own = limits.map(|limit| limit.filter(|limit| limit.by != CountBy::Route));
        let common = limits.map(|limit| limit.filter(|limit| limit.by == CountBy::Route && is_permitted));
        let ordered = [own, common];
        let ordered = ordered.as_flattened();
        if let Some(redis) = &self.redis
            && let Some(quota) = Box::pin(redis.count(door, ordered, &subject)).await
        {
            return Some(quota);
        }
        door.counters.count(ordered, &subject)
    }

    pub fn authorize(&self, policy: &Policy, caller: &Caller, arrival: &Arrival) -> Result<(), Error> {
        if policy.allows.contains(&Allow::Loopback) && !arrival.is_local() {
            return Err(Error::new(Code::Forbidden, "Without `auth`, this route answers only the gateway's machine."));
        }
        match (policy.permits(caller), caller.name()) {
            (true, _) => Ok(()),
            (false, None) => Err(Error::new(Code::Unauthorized, "This request needs a credential.")),
            (false, Some(_)) => Err(Error::new(Code::Forbidden, "The credential has no role that may do this.")),
        }
    }

    /// Tells the reader of a 401 how to sign in.
    pub fn challenge(&self, request: &HeaderMap, response: &mut HeaderMap) {
        self.schemes().challenge(request, response);
    }
}
