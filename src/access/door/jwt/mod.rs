//! Verifies JSON Web Tokens, and remembers the good ones until they expire.

mod claims;
mod issuer;
mod jwks;
mod keys;

use std::time::{Duration, SystemTime};

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, Header, Validation};
use serde_json::Value;
use serde_json::value::RawValue;

pub use issuer::TokenIssuer;
pub use jwks::Jwks;

use super::DoorState;
use super::credentials::bad_token;
use super::failures::Attempt;
use super::recent::Recent;
use super::secret::filled;
use crate::config::{self, Files, OneOrMore, Place};
use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::request::Caller;
use keys::{Key, Source};

const REMEMBERED_TOKENS: usize = 1 << 14;
const LONGEST_REMEMBERED_TOKEN: usize = 4096;
const MAX_LEEWAY: Duration = Duration::from_secs(3600);
const EXPIRED: &str = "The token has expired.";

pub struct Jwt {
    source: Source,
    algorithms: Vec<Algorithm>,
    /// The checks on a token's claims.
    validation: Validation,
    roles_claim: String,
    issuer: Option<TokenIssuer>,
    verified: Recent<Verified>,
    pub token_url: Option<url::Url>,
}

struct Verified {
    token: Box<[u8]>,
    caller: Caller,
    /// In seconds since 1970, with the leeway.
    expires: f64,
    /// The version of the keys that vouched for it.
    keys: u64,
}

impl Jwt {
    pub fn read(stated: &config::Jwt, place: &Place, files: &mut Files) -> Result<Self, Diagnostic> {
        let source = Source::read(stated, place, files)?;
        let algorithms = source.algorithms(stated, place)?;
        let roles_claim = filled(stated.roles_claim.as_deref().unwrap_or("role"), "roles_claim", place)?.to_owned();
        Ok(Self {
            validation: validation(stated, place)?,
            issuer: algorithms.first().and_then(|algorithm| TokenIssuer::new(stated, *algorithm, &roles_claim)),
            source,
            algorithms,
            roles_claim,
            verified: Recent::new(REMEMBERED_TOKENS),
            token_url: stated.token_url.as_ref().map(|url| jwks::safe_url(url, "token_url", place)).transpose()?,
        })
    }

    pub fn issuer(&self) -> Option<TokenIssuer> {
        self.issuer.clone()
    }

    /// The caller of a token that was verified before, if neither it nor its key has lapsed since.
    pub fn recall(&self, door: &DoorState, token: &[u8]) -> Option<Caller> {
        let keys = match &self.source {
            Source::Fixed(_) => 0,
            Source::Published(provider) => provider.at_hand(door)?.version,
        };
        let now = now();
        self.verified.with(token, |map, key| {
            let known = map.get(&key)?;
            (*known.token == *token && known.keys == keys && now < known.expires).then(|| known.caller.clone())
        })
    }

    pub async fn verify(&self, door: &DoorState, token: &[u8], attempt: &Attempt<'_>) -> Result<Caller, Error> {
        let forged = |message| attempt.fail(bad_token(message));
        let header = jsonwebtoken::decode_header(token).map_err(|_| forged("The token is not valid."))?;
        self.screen(token)?;
        if !self.algorithms.contains(&header.alg) || header.crit.is_some() {
            return Err(forged("The token's algorithm or extensions are not accepted."));
        }
        let (decoded, keys) = match &self.source {
            Source::Fixed(key) => (self.decode(token, &header, std::slice::from_ref(key)), 0),
            Source::Published(provider) => provider.try_keys(door, |keys| self.decode(token, &header, keys)).await?,
        };
        // A token that is truly signed was no guess, so what else is wrong with it does not count as a failure.
        let claims = decoded.ok_or_else(|| forged("The token's signature is not valid."))??;
        let (caller, expires) = claims::read(claims, &self.roles_claim)?;
        let expires = expires + self.validation.leeway as f64;
        if now() >= expires {
            return Err(bad_token(EXPIRED));
        }
        if token.len() <= LONGEST_REMEMBERED_TOKEN {
            let verified = Verified { token: token.into(), caller: caller.clone(), expires, keys };
            self.verified.with(token, |map, key| map.insert(key, verified));
        }
        Ok(caller)
    }

    /// Refuses a token that no signature could save. The answer tells nothing of the signature, so it is no failed
    /// guess, even from a stale page whose key has been replaced since.
    fn screen(&self, token: &[u8]) -> Result<(), Error> {
        let claims: Value = jsonwebtoken::dangerous::insecure_decode_claims(token).unwrap_or_default();
        if claims["exp"].as_f64().is_some_and(|expires| now() >= expires + self.validation.leeway as f64) {
            return Err(bad_token(EXPIRED));
        }
        match claims["sub"] {
            Value::Object(_) | Value::Array(_) => Err(bad_token("The token's `sub` claim must be text or a number.")),
            _ => Ok(()),
        }
    }

    /// None if none of the keys signed the token.
    fn decode(&self, token: &[u8], header: &Header, keys: &[Key]) -> Option<Result<Box<RawValue>, Error>> {
        let validation = Validation { algorithms: vec![header.alg], ..self.validation.clone() };
        keys.iter().filter(|key| key.suits(header)).find_map(|key| {
            let error = match jsonwebtoken::decode(token, &key.material, &validation) {
                Ok(decoded) => return Some(Ok(decoded.claims)),
                Err(error) => error,
            };
            Some(Err(match error.kind() {
                ErrorKind::ExpiredSignature => bad_token(EXPIRED),
                ErrorKind::ImmatureSignature => bad_token("The token is not valid yet."),
                ErrorKind::InvalidIssuer => bad_token("The token is from another issuer."),
                ErrorKind::InvalidAudience => bad_token("The token is for another audience."),
                ErrorKind::MissingRequiredClaim(claim) | ErrorKind::InvalidClaimFormat(claim) => {
                    bad_token(format!("The token has no usable `{claim}` claim."))
                }
                // The claims are read only once the signature has held.
                ErrorKind::Json(_) => bad_token("The token's claims are malformed."),
                _ => return None,
            }))
        })
    }
}

fn validation(stated: &config::Jwt, place: &Place) -> Result<Validation, Diagnostic> {
    let leeway = stated.leeway.map_or(Duration::ZERO, |leeway| leeway.0);
    if leeway > MAX_LEEWAY {
        return Err(Diagnostic::error("the leeway may be 1h at most").at(place.key("leeway").span()));
    }
    let mut validation = Validation { leeway: leeway.as_secs(), validate_nbf: true, ..Validation::default() };
    let mut require = |names: &Option<OneOrMore>, key, claim: &str| -> Result<_, Diagnostic> {
        let Some(names) = names.as_ref().map(OneOrMore::as_slice) else { return Ok(None) };
        filled(names.iter().map(|name| name.trim()).min().unwrap_or_default(), key, place)?;
        validation.required_spec_claims.insert(claim.to_owned());
        Ok(Some(names.iter().cloned().collect()))
    };
    let (iss, aud) = (require(&stated.issuer, "issuer", "iss")?, require(&stated.audience, "audience", "aud")?);
    Ok(Validation { validate_aud: aud.is_some(), iss, aud, ..validation })
}

fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}
