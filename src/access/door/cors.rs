//! Which web pages may read the gateway's answers, and which may write.

use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_HEADERS,
    ACCESS_CONTROL_REQUEST_METHOD, AUTHORIZATION, COOKIE, ORIGIN, VARY,
};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method};
use url::Url;

use super::proxy::Arrival;
use crate::config::{self, Place};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::{Code, Error};
use crate::request::Caller;

const DEFAULT_MAX_AGE: u64 = 600;
/// Named one by one, since `*` does not hold for a request with credentials.
const EXPOSED: &str = "Allow, Content-Disposition, Content-Location, Content-Range, ETag, Link, Location, \
    Preference-Applied, RateLimit-Limit, RateLimit-Remaining, RateLimit-Reset, Retry-After, WWW-Authenticate, \
    X-Audit-Id, X-Request-Id, X-Total-Count";

#[derive(Default)]
pub struct Cors {
    origins: Vec<Pattern>,
    max_age: u64,
    credentials: bool,
}

#[derive(PartialEq)]
enum Pattern {
    Any,
    Exact(String),
    /// What stands before and after the subdomain.
    Subdomains(String, String),
}

impl Cors {
    pub(super) fn read(stated: Option<&config::Cors>, place: &Place, diagnostics: &mut Diagnostics) -> Self {
        let Some(stated) = stated else { return Self::default() };
        let mut origins = Vec::new();
        for (index, text) in stated.origins.iter().enumerate() {
            let error = match Pattern::parse(text) {
                Some(Pattern::Any) if stated.credentials => {
                    Diagnostic::error("with `credentials`, `*` would let any page act as its visitor")
                }
                Some(pattern) => {
                    origins.push(pattern);
                    continue;
                }
                None => Diagnostic::error("this is not an origin")
                    .help("write a scheme and a host with no path, like `https://app.example.com`"),
            };
            diagnostics.push(error.at(place.key("origins").index(index).span()));
        }
        let max_age = stated.max_age.map_or(DEFAULT_MAX_AGE, |age| age.0.as_secs());
        Self { origins, max_age, credentials: stated.credentials }
    }

    /// The headers that answer a preflight, or None for any other request. They are the same for every path, so
    /// that they tell nothing of the routes.
    pub fn preflight(&self, head: &Parts) -> Result<Option<HeaderMap>, Error> {
        if head.method != Method::OPTIONS || !head.headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD) {
            return Ok(None);
        }
        let Some(origin) = head.headers.get(ORIGIN) else { return Ok(None) };
        if !self.lists(origin) {
            return Err(foreign_origin());
        }
        let mut headers = HeaderMap::new();
        headers.insert(ACCESS_CONTROL_ALLOW_METHODS, HeaderValue::from_static("GET, HEAD, POST, PUT, PATCH, DELETE"));
        // An endpoint may read any header, so any may be sent.
        for asked in head.headers.get_all(ACCESS_CONTROL_REQUEST_HEADERS) {
            headers.append(ACCESS_CONTROL_ALLOW_HEADERS, asked.clone());
        }
        headers.insert(ACCESS_CONTROL_MAX_AGE, self.max_age.into());
        headers.insert(VARY, HeaderValue::from_static("Access-Control-Request-Headers"));
        Ok(Some(headers))
    }

    /// A browser sends a form to any site with no preflight, and with the Basic credentials that it has stored.
    pub fn check_write(&self, arrival: &Arrival) -> Result<(), Error> {
        for origin in arrival.head.headers.get_all(ORIGIN) {
            let origin = origin.to_str().map_err(|_| foreign_origin())?;
            let is_named = self.origins.iter().any(|pattern| *pattern != Pattern::Any && pattern.matches(origin));
            if is_named || arrival.is_own_origin(origin) {
                continue;
            }
            if !self.origins.contains(&Pattern::Any) {
                return Err(foreign_origin());
            }
            if has_stored_credential(arrival.head) {
                let message = "A write with a credential that browsers send by themselves needs its Origin named in \
                    server.cors.origins; `*` does not cover it.";
                return Err(Error::new(Code::Forbidden, message));
            }
        }
        Ok(())
    }

    /// Lets a listed page read the response.
    pub fn share(&self, request: &HeaderMap, response: &mut HeaderMap) {
        if self.origins.is_empty() {
            return;
        }
        response.append(VARY, HeaderValue::from_static("Origin"));
        let Some(origin) = request.get(ORIGIN).filter(|origin| self.lists(origin)) else { return };
        let reader = if self.origins.contains(&Pattern::Any) { HeaderValue::from_static("*") } else { origin.clone() };
        response.insert(ACCESS_CONTROL_ALLOW_ORIGIN, reader);
        response.insert(ACCESS_CONTROL_EXPOSE_HEADERS, const { HeaderValue::from_static(EXPOSED) });
        if self.credentials {
            response.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
        }
    }

    fn lists(&self, origin: &HeaderValue) -> bool {
        origin.to_str().is_ok_and(|origin| self.origins.iter().any(|pattern| pattern.matches(origin)))
    }
}

impl Pattern {
    /// Spells it as a browser does: in lower case, and without the scheme's usual port.
    fn parse(text: &str) -> Option<Self> {
        if text == "*" {
            return Some(Self::Any);
        }
        let url = Url::parse(&text.replacen("://*.", "://", 1)).ok()?;
        let host = url.host_str().filter(|host| !host.contains('*'))?;
        if !matches!(url.path(), "" | "/") || text.contains(['?', '#', '@']) {
            return None;
        }
        let (scheme, port) = (url.scheme(), url.port().map(|port| format!(":{port}")).unwrap_or_default());
        Some(match text.contains("://*.") {
            true => Self::Subdomains(format!("{scheme}://"), format!(".{host}{port}")),
            false => Self::Exact(format!("{scheme}://{host}{port}")),
        })
    }

    fn matches(&self, origin: &str) -> bool {
        match self {
            Self::Any => true,
            Self::Exact(exact) => origin == exact,
            Self::Subdomains(before, after) => {
                let name = origin.strip_prefix(before).and_then(|rest| rest.strip_suffix(after)).unwrap_or_default();
                !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
            }
        }
    }
}

/// HTTP Basic, or a cookie from which a host application may have made the caller.
fn has_stored_credential(head: &Parts) -> bool {
    let is_basic = |value: &HeaderValue| value.as_bytes().get(..5).is_some_and(|it| it.eq_ignore_ascii_case(b"basic"));
    head.headers.get_all(AUTHORIZATION).iter().any(is_basic)
        || (head.extensions.get::<Caller>().is_some() && head.headers.contains_key(COOKIE))
}

fn foreign_origin() -> Error {
    Error::new(Code::Forbidden, "The request's Origin is neither the gateway's own nor in server.cors.origins.")
}
