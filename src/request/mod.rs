//! A routed request as handlers see it, and the decoding of its query string and body.

mod caller;
mod context;
mod kept;

use std::borrow::Cow;
use std::net::IpAddr;

use http::header::{ACCEPT, CONTENT_ENCODING, CONTENT_TYPE};
use http::request::Parts;
use percent_encoding::percent_decode_str;
use serde_json::value::RawValue;

pub use caller::Caller;
pub use context::Context;
pub use kept::KeptRequest;

use crate::error::{Code, Error};
use crate::sql::{JSON_DEPTH_LIMIT, json_depth};

pub struct Request<'a> {
    pub id: &'a str,
    pub ip: IpAddr,
    pub caller: &'a Caller,
    pub head: &'a Parts,
    /// What a proxy or a host application puts before the gateway's paths, for links. Empty, or starts with `/`.
    pub prefix: &'a str,
    /// The pattern of the route.
    pub route: &'a str,
    /// The variables of the route's pattern, still percent-encoded.
    pub path_values: &'a [(String, String)],
    pub body: &'a [u8],
    pub list_limit: usize,
}

/// A request extension with which a host application says where it mounted the gateway.
#[derive(Clone)]
pub struct PathPrefix(pub std::sync::Arc<str>);

pub type Pairs<'a> = Vec<(Cow<'a, str>, Cow<'a, str>)>;

pub enum Content<'a> {
    None,
    Json(&'a RawValue),
    Form(Pairs<'a>),
}

impl<'a> Request<'a> {
    pub fn header(&self, name: impl http::header::AsHeaderName) -> Option<&'a str> {
        str::from_utf8(self.head.headers.get(name)?.as_bytes()).ok()
    }

    pub fn query(&self) -> Result<Pairs<'a>, Error> {
        decode_pairs(self.head.uri.query().unwrap_or_default(), self.list_limit)
    }

    /// The media ranges of `Accept` with their parameters, in lower case and without spaces, the most wanted first.
    pub fn accepted(&self) -> Vec<String> {
        let quality = |range: &String| {
            range.split(';').find_map(|parameter| parameter.strip_prefix("q=")?.parse::<f32>().ok()).unwrap_or(1.0)
        };
        let ranges =
            self.header(ACCEPT).filter(|accept| *accept != "*/*").into_iter().flat_map(|accept| accept.split(','));
        let mut ranges: Vec<_> = ranges.map(|range| range.to_ascii_lowercase().replace(' ', "")).collect();
        ranges.retain(|range| quality(range) > 0.0);
        ranges.sort_by(|a, b| quality(b).total_cmp(&quality(a)));
        ranges
    }

    pub fn content(&self) -> Result<Content<'a>, Error> {
        let unsupported = |message| Err(Error::new(Code::UnsupportedMediaType, message));
        let body = self.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(self.body).trim_ascii();
        if body.is_empty() {
            return Ok(Content::None);
        }
        if self.header(CONTENT_ENCODING).is_some_and(|coding| !coding.eq_ignore_ascii_case("identity")) {
            return unsupported("A request's body must not be compressed.");
        }
        let media_type = self.header(CONTENT_TYPE).and_then(|value| value.split(';').next()).unwrap_or_default();
        let is = |name: &str| media_type.trim().eq_ignore_ascii_case(name);
        let is_form = is("application/x-www-form-urlencoded");
        if !(is("application/json") || is("") || is_form || media_type.trim().ends_with("+json")) {
            return unsupported("The body must be application/json or application/x-www-form-urlencoded.");
        }
        let text = str::from_utf8(body).map_err(|_| Error::new(Code::InvalidRequest, "The body is not UTF-8."))?;
        // curl calls every body a form unless it is told otherwise.
        if is_form && !text.starts_with(['{', '[']) {
            return decode_pairs(text, self.list_limit).map(Content::Form);
        }
        if json_depth(text) > JSON_DEPTH_LIMIT {
            let message = format!("The body nests deeper than the limit of {JSON_DEPTH_LIMIT} levels.");
            return Err(Error::new(Code::InvalidRequest, message));
        }
        let json = serde_json::from_str(text);
        json.map(Content::Json)
            .map_err(|error| Error::new(Code::InvalidRequest, format!("The body is not valid JSON: {error}.")))
    }
}

/// Refuses what a lenient decoder would replace with U+FFFD.
pub fn percent_decode(text: &str) -> Result<Cow<'_, str>, Error> {
    let decoded = percent_decode_str(text).decode_utf8();
    decoded.map_err(|_| Error::new(Code::InvalidRequest, "A percent-encoded value is not UTF-8."))
}

fn decode_pairs<'a>(text: &'a str, list_limit: usize) -> Result<Pairs<'a>, Error> {
    let decode = |part: &'a str| match part.contains('+') {
        true => percent_decode(&part.replace('+', " ")).map(|decoded| Cow::Owned(decoded.into_owned())),
        false => percent_decode(part),
    };
    let pair_limit = list_limit.saturating_mul(10).max(1000);
    let mut pairs = Vec::new();
    for pair in text.split('&').filter(|pair| !pair.is_empty()) {
        if pairs.len() == pair_limit {
            let message = format!("The form has more than {pair_limit} fields, ten times server.limits.list_items.");
            return Err(Error::new(Code::InvalidRequest, message));
        }
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        pairs.push((decode(key)?, decode(value)?));
    }
    Ok(pairs)
}
