//! Finds the credentials in a request's headers, and turns them into a caller.

use std::net::IpAddr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;
use http::header::{AUTHORIZATION, WWW_AUTHENTICATE};
use http::{HeaderMap, HeaderName, HeaderValue};
use serde_json::{Map, Value};

use super::DoorState;
use super::api_keys::ApiKeys;
use super::failures::Attempt;
use super::jwt::{Jwt, TokenIssuer};
use super::limit::Limit;
use super::users::Users;
use crate::config::{Auth, Config, Files, Place};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::{Code, Error};
use crate::request::Caller;

const DEFAULT_FAILURES_PER_MINUTE: u32 = 30;
static X_API_KEY: HeaderName = HeaderName::from_static("x-api-key");
static APIKEY: HeaderName = HeaderName::from_static("apikey");
static USERNAME: HeaderName = HeaderName::from_static("username");
static PASSWORD: HeaderName = HeaderName::from_static("password");

pub struct Credentials {
    jwt: Option<Jwt>,
    keys: ApiKeys,
    users: Users,
    /// Whether SqlMidway's `Username` and `Password` headers are credentials.
    reads_account_headers: bool,
    failures_per_minute: u32,
}

/// The ways to sign in that the config offers.
#[derive(Clone, Copy, Default)]
pub struct Schemes {
    pub jwt: bool,
    pub api_key: bool,
    pub basic: bool,
}

#[derive(Default)]
pub struct SignedIn<'a> {
    pub caller: Caller,
    /// The credential's own limit.
    pub(super) limit: Option<&'a Limit>,
}

impl From<Caller> for SignedIn<'_> {
    fn from(caller: Caller) -> Self {
        Self { caller, limit: None }
    }
}

impl Credentials {
    /// None without `auth`.
    pub fn read(config: &Config, root: &Place, files: &mut Files, diagnostics: &mut Diagnostics) -> Option<Self> {
        let (place, blank) = (root.key("auth"), Auth::default());
        if config.auth.is_none() && place.key_span().range != root.key_span().range {
            let error = Diagnostic::error("`auth` has nothing under it, which would leave every route open");
            diagnostics.push(error.at(place.key_span()).help("add `jwt`, `api_keys` or `users`, or remove the key"));
        }
        if !config.server.auth && !config.server.accounts.is_empty() {
            let warning = Diagnostic::warning("`server.accounts` is not used, since `server.auth` is not true");
            let help = "add `auth: true` beside it, or move the accounts to `auth.users`";
            diagnostics.push(warning.at(root.key("server").key("accounts").key_span()).help(help));
        }
        let auth = config.auth.as_ref().or(config.server.auth.then_some(&blank))?;
        let accounts = if config.server.auth { config.server.accounts.as_slice() } else { &[] };
        let jwt = auth.jwt.as_ref().map(|jwt| Jwt::read(jwt, &place.key("jwt"), files));
        Some(Self {
            jwt: jwt.and_then(|jwt| jwt.map_err(|error| diagnostics.push(error)).ok()),
            keys: ApiKeys::read(&auth.api_keys, &place.key("api_keys"), diagnostics),
            users: Users::read(&auth.users, accounts, root, diagnostics),
            reads_account_headers: config.server.auth,
            failures_per_minute: auth.failures_per_minute.map_or(DEFAULT_FAILURES_PER_MINUTE, Into::into),
        })
    }

    pub fn schemes(&self) -> Schemes {
        Schemes { jwt: self.jwt.is_some(), api_key: !self.keys.is_empty(), basic: !self.users.is_empty() }
    }

    pub fn token_issuer(&self) -> Option<TokenIssuer> {
        self.jwt.as_ref()?.issuer()
    }

    pub fn token_url(&self) -> Option<&str> {
        self.jwt.as_ref()?.token_url.as_ref().map(url::Url::as_str)
    }

    pub fn has_limits(&self) -> bool {
        self.keys.has_limits()
    }

    /// Every credential must be right, and the first is the caller.
    pub async fn verify(&self, door: &DoorState, headers: &HeaderMap, ip: IpAddr) -> Result<SignedIn<'_>, Error> {
        let attempt = door.failures.attempt(ip, self.failures_per_minute);
        let (mut first, mut has_token) = (None, false);
        if let Some(value) = single(headers, &AUTHORIZATION)? {
            let (scheme, rest) = split_at_byte(value, b' ').unwrap_or((value, b""));
            let rest = rest.trim_ascii();
            first = Some(if scheme.eq_ignore_ascii_case(b"bearer") {
                let signed_in;
                (signed_in, has_token) = self.bearer(door, rest, &attempt).await?;
                signed_in
            } else if scheme.eq_ignore_ascii_case(b"basic") {
                Box::pin(self.basic(rest, &attempt)).await?.into()
            } else {
                return Err(attempt.fail(refused("The Authorization header must start with Bearer or Basic.")));
            });
        }
        // Supabase's clients send `apikey` beside each user's token, where it only names the project.
        for name in [Some(&X_API_KEY), (!has_token).then_some(&APIKEY)].into_iter().flatten() {
            if let Some(key) = single(headers, name)? {
                attempt.may_guess()?;
                let found = self.keys.find(key).ok_or_else(|| attempt.fail(refused("The API key is not valid.")))?;
                first = first.or(Some(found?));
            }
        }
        if self.reads_account_headers {
            let (name, password) = (single(headers, &USERNAME)?, single(headers, &PASSWORD)?);
            if name.is_some() || password.is_some() {
                let verifying = self.users.verify(name.unwrap_or_default(), password.unwrap_or_default(), &attempt);
                first = first.or(Some(Box::pin(verifying).await?.into()));
            }
        }
        Ok(first.unwrap_or_default())
    }

    /// Also tells whether it was a JWT. One cannot be guessed, so a good one passes whatever else its address sent.
    async fn bearer(
        &self,
        door: &DoorState,
        token: &[u8],
        attempt: &Attempt<'_>,
    ) -> Result<(SignedIn<'_>, bool), Error> {
        if let Some(caller) = self.jwt.as_ref().and_then(|jwt| jwt.recall(door, token)) {
            return Ok((caller.into(), true));
        }
        if let Some(found) = attempt.may_guess().ok().and_then(|()| self.keys.find(token)) {
            return Ok((found?, false));
        }
        match &self.jwt {
            Some(jwt) => Ok((Box::pin(jwt.verify(door, token, attempt)).await?.into(), true)),
            None => Err(attempt.fail(bad_token("The API key is not valid."))),
        }
    }

    async fn basic(&self, encoded: &[u8], attempt: &Attempt<'_>) -> Result<Caller, Error> {
        let decoded = STANDARD_PAD_INDIFFERENT.decode(encoded).unwrap_or_default();
        let Some((name, password)) = split_at_byte(&decoded, b':') else {
            return Err(attempt.fail(refused("Basic credentials are `username:password` in base64.")));
        };
        self.users.verify(name, password, attempt).await
    }
}

impl Schemes {
    pub(super) fn challenge(self, request: &HeaderMap, response: &mut HeaderMap) {
        // A Basic challenge opens the browser's own dialog, which a script with its own sign-in form asks to be spared.
        let basic = self.basic && !request.contains_key("x-requested-with");
        if !response.contains_key(WWW_AUTHENTICATE) && (self.jwt || self.api_key || !basic) {
            response.append(WWW_AUTHENTICATE, HeaderValue::from_static(r#"Bearer realm="querygate""#));
        }
        if basic {
            response.append(WWW_AUTHENTICATE, HeaderValue::from_static(r#"Basic realm="querygate", charset="UTF-8""#));
        }
    }
}

/// A key or user of the config, whose `sub` is its name unless its claims have one.
pub fn configured_caller(name: String, roles: &[String], claims: &Map<String, Value>) -> Result<Caller, Diagnostic> {
    let mut claims = claims.clone();
    claims.entry("sub").or_insert_with(|| name.as_str().into());
    let claims = serde_json::value::to_raw_value(&claims).map_err(|error| Diagnostic::error(error.to_string()))?;
    Ok(Caller::new(name, roles.to_vec(), claims))
}

pub fn refused(message: impl Into<String>) -> Error {
    Error::new(Code::Unauthorized, message)
}

pub fn bad_token(message: impl Into<String>) -> Error {
    let challenge = HeaderValue::from_static(r#"Bearer realm="querygate", error="invalid_token""#);
    refused(message).with_header(WWW_AUTHENTICATE, challenge)
}

/// Of two values, a proxy might have checked the other one.
fn single<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Result<Option<&'a [u8]>, Error> {
    let mut values = headers.get_all(name).iter();
    match (values.next(), values.next()) {
        (value, None) => Ok(value.map(HeaderValue::as_bytes)),
        _ => Err(refused(format!("The request has more than one `{name}` header."))),
    }
}

fn split_at_byte(bytes: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let mut parts = bytes.splitn(2, |byte| *byte == separator);
    parts.next().zip(parts.next())
}
