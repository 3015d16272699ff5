//! The `Prefer` header.

use http::{HeaderName, HeaderValue};

use crate::error::Error;
use crate::request::Request;
use crate::table::fault::{Explain, excerpt, fault};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Return {
    #[default]
    Minimal,
    HeadersOnly,
    Representation,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resolution {
    Merge,
    Ignore,
}

#[derive(Default)]
pub struct Preferences {
    pub count: bool,
    pub returns: Return,
    pub resolution: Option<Resolution>,
    pub missing_is_default: bool,
    pub max_affected: Option<u64>,
    pub roll_back: bool,
    applied: Vec<String>,
}

impl Preferences {
    pub fn of(request: &Request) -> Result<Self, Error> {
        let mut preferences = Self::default();
        let (mut is_strict, mut unknown) = (false, None);
        let (writes, creates) = (!request.head.method.is_safe(), request.head.method == http::Method::POST);
        for header in request.head.headers.get_all("prefer") {
            let header = String::from_utf8_lossy(header.as_bytes()).to_ascii_lowercase().replace([' ', '\t', '"'], "");
            for token in header.split([',', ';']).filter(|token| !token.is_empty()) {
                let (name, value) = token.split_once('=').unwrap_or((token, ""));
                match (name, value) {
                    ("count", "exact" | "planned" | "estimated") => preferences.count = true,
                    ("return", "minimal") => preferences.returns = Return::Minimal,
                    ("return", "headers-only") => preferences.returns = Return::HeadersOnly,
                    ("return", "representation") => preferences.returns = Return::Representation,
                    ("resolution", "merge-duplicates") => preferences.resolution = Some(Resolution::Merge),
                    ("resolution", "ignore-duplicates") => preferences.resolution = Some(Resolution::Ignore),
                    ("missing", "default" | "null") => preferences.missing_is_default = value == "default",
                    ("tx", "commit" | "rollback") => preferences.roll_back |= value == "rollback",
                    ("handling", "strict" | "lenient") => is_strict = value == "strict",
                    ("max-affected", _) => preferences.max_affected = Some(value.parse().map_err(|_| invalid(token))?),
                    // To pass over a mistyped dry run would commit it.
                    ("tx", _) => return Err(invalid(token)),
                    _ => {
                        unknown = Some(invalid(token));
                        continue;
                    }
                }
                if matches!(name, "count" | "handling") || if name == "resolution" { creates } else { writes } {
                    preferences.applied.push(token.to_owned());
                }
            }
        }
        unknown.filter(|_| is_strict).map_or(Ok(preferences), Err)
    }

    pub fn applied(&self) -> Option<(HeaderName, HeaderValue)> {
        let applied = (!self.applied.is_empty()).then(|| self.applied.join(", "))?;
        Some((HeaderName::from_static("preference-applied"), applied.try_into().ok()?))
    }
}

fn invalid(token: &str) -> Error {
    fault("PGRST122", "A preference is not understood.")
        .with_details(format!("Invalid preferences: {}", excerpt(token)))
}
