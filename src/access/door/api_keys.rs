//! API keys, which are kept only as digests.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use super::credentials::{SignedIn, configured_caller, refused};
use super::limit::{self, Limit};
use super::secret::{Digest, filled, same, sha256};
use crate::config::{self, Place};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::Error;
use crate::request::Caller;

const SHORTEST_SOUND_KEY: usize = 16;

/// Half of a digest finds the one key that it could be; the whole is then compared in constant time.
pub struct ApiKeys(HashMap<[u8; 16], Key>);

struct Key {
    digest: Digest,
    caller: Caller,
    expires: Option<Timestamp>,
    limit: Option<Limit>,
}

impl ApiKeys {
    pub fn read(stated: &[config::ApiKey], place: &Place, diagnostics: &mut Diagnostics) -> Self {
        let (mut keys, mut names) = (HashMap::new(), HashSet::new());
        for (index, stated) in stated.iter().enumerate() {
            let place = place.index(index);
            let at_name = |diagnostic: Diagnostic| diagnostic.at(place.key("name").span());
            if !names.insert(&stated.name) {
                diagnostics.push(at_name(Diagnostic::error(format!("another key is already named `{}`", stated.name))));
            }
            let Ok(key) = Key::read(stated, &place).map_err(|error| diagnostics.push(error)) else { continue };
            if keys.insert(half(&key.digest), key).is_some() {
                diagnostics.push(at_name(Diagnostic::error("an earlier entry has the same key")));
            }
            if stated.key.as_ref().is_some_and(|key| key.len() < SHORTEST_SOUND_KEY) {
                let warning = Diagnostic::warning("this key is short enough to guess");
                diagnostics.push(at_name(warning.help("`querygate key` makes a good one")));
            }
        }
        Self(keys)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_limits(&self) -> bool {
        self.0.values().any(|key| key.limit.is_some())
    }

    /// None if there is no such key, and an error if it has expired.
    pub fn find(&self, presented: &[u8]) -> Option<Result<SignedIn<'_>, Error>> {
        let digest = sha256(presented);
        let key = self.0.get(&half(&digest)).filter(|key| same(&key.digest, &digest))?;
        Some(match key.expires {
            Some(expiry) if expiry <= Timestamp::now() => Err(refused("The API key has expired.")),
            _ => Ok(SignedIn { caller: key.caller.clone(), limit: key.limit.as_ref() }),
        })
    }
}

impl Key {
    fn read(stated: &config::ApiKey, place: &Place) -> Result<Self, Diagnostic> {
        let name = format!("key:{}", filled(&stated.name, "name", place)?);
        if let Some(error) = stated.rate_limit.as_ref().and_then(|limit| limit::check(limit, place)) {
            return Err(error);
        }
        Ok(Self {
            digest: digest(stated, place)?,
            expires: stated.expires.as_deref().map(|text| expiry(text, &place.key("expires"))).transpose()?,
            limit: stated.rate_limit.as_ref().map(|limit| Limit::new(&name, limit)),
            caller: configured_caller(name, &stated.roles, &stated.claims)?,
        })
    }
}

fn half(digest: &Digest) -> [u8; 16] {
    std::array::from_fn(|index| digest[index])
}

fn digest(stated: &config::ApiKey, place: &Place) -> Result<Digest, Diagnostic> {
    match (&stated.key, &stated.sha256) {
        // HTTP drops the space around a header's value.
        (Some(key), None) => Ok(sha256(filled(key, "key", place)?.trim().as_bytes())),
        (None, Some(text)) => {
            let mut digest = Digest::default();
            let problem = match hex::decode_to_slice(filled(text, "sha256", place)?.trim(), &mut digest) {
                Err(_) => "a SHA-256 is 64 hexadecimal digits",
                Ok(()) if digest == sha256(b"") => "this is the SHA-256 of an empty key",
                Ok(()) => return Ok(digest),
            };
            Err(Diagnostic::error(problem)
                .at(place.key("sha256").span())
                .help("`querygate key` prints a key and its hash"))
        }
        _ => Err(Diagnostic::error("an API key needs exactly one of `key` and `sha256`").at(place.key("name").span())),
    }
}

fn expiry(text: &str, place: &Place) -> Result<Timestamp, Diagnostic> {
    text.parse().or_else(|_| format!("{text}T00:00:00Z").parse()).map_err(|_| {
        Diagnostic::error("this is not a date, or a time with an offset")
            .at(place.span())
            .help("write it like `2031-06-30` or `2031-06-30T18:00:00Z`")
    })
}
