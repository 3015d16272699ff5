//! A request to the table API. The input's lines are the query string, `Range`, `Prefer`, the charset, and then CSV.

use std::net::Ipv4Addr;

use http::request::Parts;
use http::{HeaderValue, Method};
use percent_encoding::{AsciiSet, CONTROLS, percent_encode};

use crate::error::Error;
use crate::request::{Caller, Request};
use crate::table::fault::error_body;
use crate::table::protocol::{Payload, Preferences, Range};
use crate::table::syntax::{LARGEST_COUNT, Query, QueryString};

/// What a URL cannot hold as it is.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>');

/// A refusal quotes only excerpts of the request, though JSON may spend six bytes on each of their characters.
const LONGEST_REFUSAL: usize = 1500;

pub fn check(input: &[u8]) {
    let mut lines = input.splitn(5, |byte| *byte == b'\n');
    let [query, range, prefer, charset, body] = std::array::from_fn(|_| lines.next().unwrap_or_default());
    let content_type = [if charset.is_empty() { &b"text/csv"[..] } else { b"text/csv; charset=" }, charset].concat();
    let mut head = post_with(&[("range", range), ("prefer", prefer), ("content-type", &content_type)]);
    head.uri = format!("/?{}", percent_encode(query, ESCAPED)).parse().unwrap_or_default();
    let caller = Caller::default();
    let request = request(&head, &caller, body);
    for check in [check_query, check_range, check_preferences, check_csv] {
        if let Err(error) = check(&request) {
            let (status, body) = error_body(&error);
            assert!(status.is_client_error() && body.len() <= LONGEST_REFUSAL, "{error:?}");
        }
    }
}

/// Leaves out the headers that HTTP cannot carry.
fn post_with(headers: &[(&'static str, &[u8])]) -> Parts {
    let (mut head, ()) = http::Request::new(()).into_parts();
    head.method = Method::POST;
    for (name, value) in headers {
        if let Ok(value) = HeaderValue::from_bytes(value) {
            head.headers.insert(*name, value);
        }
    }
    head
}

fn request<'a>(head: &'a Parts, caller: &'a Caller, body: &'a [u8]) -> Request<'a> {
    let ip = Ipv4Addr::LOCALHOST.into();
    Request { id: "", ip, caller, head, prefix: "", route: "/", path_values: &[], body, list_limit: 10 }
}

fn check_query(request: &Request) -> Result<(), Error> {
    let pairs = request.query()?;
    let parsed = QueryString::parse(&pairs)?;
    let has_nul = pairs.iter().any(|(key, value)| key.contains('\0') || value.contains('\0'));
    assert!(!has_nul, "{pairs:?} is accepted with a NUL, which no SQL text can hold");
    assert!(parsed.query.idle_filter().is_none() || parsed.query.has_filters(), "{pairs:?}");
    check_counts(&parsed.query);
    Ok(())
}

fn check_counts(query: &Query) {
    assert!(query.limit.max(query.offset) <= Some(LARGEST_COUNT), "{query:?}");
    query.embeds().for_each(|embed| check_counts(&embed.query));
}

fn check_range(request: &Request) -> Result<(), Error> {
    match Range::of(request)? {
        Some(Range::Span(first, Some(last))) => assert!(first <= last && last <= LARGEST_COUNT),
        Some(Range::Span(count, None) | Range::Last(count)) => assert!(count <= LARGEST_COUNT),
        None => {}
    }
    Ok(())
}

/// `Preference-Applied`, sent back as `Prefer`, must ask for the same.
fn check_preferences(original: &Request) -> Result<(), Error> {
    let meaning = |all: &Preferences| {
        (all.count, all.returns, all.resolution, all.missing_is_default, all.max_affected, all.roll_back)
    };
    let preferences = Preferences::of(original)?;
    let applied = preferences.applied().map(|(_, value)| value);
    let head = post_with(&[("prefer", applied.as_ref().map_or(&[], HeaderValue::as_bytes))]);
    let again = Preferences::of(&request(&head, original.caller, &[]));
    assert!(again.is_ok_and(|again| meaning(&again) == meaning(&preferences)), "{applied:?}");
    Ok(())
}

fn check_csv(request: &Request) -> Result<(), Error> {
    let Payload { records, header: Some(header), .. } = Payload::of(request)? else { return Ok(()) };
    assert!(records.iter().all(|record| record.members.len() == header.len()), "a row is not as wide as {header:?}");
    let lines: Vec<_> = records.iter().map(|record| record.line).collect();
    let most_lines = 1 + request.body.iter().filter(|byte| matches!(byte, b'\r' | b'\n')).count();
    let are_in_file = lines.iter().all(|line| line.is_some_and(|line| (2..=most_lines).contains(&line)));
    assert!(are_in_file && lines.is_sorted_by(|earlier, later| earlier < later), "rows start on the lines {lines:?}");
    Ok(())
}
