//! Decides which responses are compressed.

use http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, ETAG, VARY};
use http::{HeaderMap, HeaderValue, Response};
use http_body::Body as _;

use crate::output::Body;

/// Below this, setting up a compressor costs more than the few packets that it saves.
const MIN_BYTES: u64 = 4096;

pub fn negotiate(request: &HeaderMap, response: &mut Response<Body>) {
    if response.body().size_hint().exact().is_some_and(|length| length < MIN_BYTES)
        || !is_plain_text(response.headers())
    {
        return;
    }
    let headers = response.headers_mut();
    headers.append(VARY, HeaderValue::from_static("Accept-Encoding"));
    if !accepts_gzip(request) {
        return;
    }
    headers.insert(CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    headers.remove(CONTENT_LENGTH);
    // A strong tag promises the very same bytes.
    let strong = headers.get(ETAG).filter(|tag| !tag.as_bytes().starts_with(b"W/"));
    if let Some(Ok(weak)) = strong.map(|tag| HeaderValue::from_bytes(&[b"W/", tag.as_bytes()].concat())) {
        headers.insert(ETAG, weak);
    }
    response.body_mut().compress();
}

fn is_plain_text(headers: &HeaderMap) -> bool {
    let kind = headers.get(CONTENT_TYPE).and_then(|kind| kind.to_str().ok()).unwrap_or_default();
    !headers.contains_key(CONTENT_ENCODING) && ["json", "text/", "javascript"].iter().any(|word| kind.contains(word))
}

fn accepts_gzip(headers: &HeaderMap) -> bool {
    let is_wanted = |name: &str| {
        let lists = headers.get_all(ACCEPT_ENCODING).iter().filter_map(|list| list.to_str().ok());
        lists.flat_map(|list| list.split(',')).find_map(|item| {
            let (coding, weight) = item.split_once(';').unwrap_or((item, ""));
            let weight = weight.split_once('=').map_or(Ok(1.0), |(_, number)| number.trim().parse::<f32>());
            coding.trim().eq_ignore_ascii_case(name).then_some(weight.is_ok_and(|weight| weight > 0.0))
        })
    };
    is_wanted("gzip").or_else(|| is_wanted("*")).unwrap_or(false)
}
