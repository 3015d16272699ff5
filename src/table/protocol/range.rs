//! The `Range` and `Content-Range` headers.

use http::header::{CONTENT_RANGE, RANGE};
use http::{HeaderName, HeaderValue, StatusCode};

use crate::error::Error;
use crate::request::Request;
use crate::table::fault::{Explain, fault};
use crate::table::syntax::LARGEST_COUNT;

#[derive(Clone, Copy)]
pub enum Range {
    /// The first row's position, and the last one's.
    Span(u64, Option<u64>),
    /// So many rows from the end.
    Last(u64),
}

impl Range {
    /// A range of bytes is for caches and browsers, and HTTP lets a server pass over it.
    pub fn of(request: &Request) -> Result<Option<Self>, Error> {
        let Some(header) = request.header(RANGE) else { return Ok(None) };
        let span = match header.split_once('=').map(|(unit, span)| (unit.trim().to_ascii_lowercase(), span)) {
            None => header,
            Some((unit, span)) if unit == "items" || unit == "rows" => span,
            Some((unit, _)) if unit == "bytes" => return Ok(None),
            Some(_) => "",
        };
        let number = |text: &str| text.trim().parse::<u64>().ok().map(|number| number.min(LARGEST_COUNT));
        let range = span.trim().split_once('-').and_then(|(first, last)| match (first, last) {
            ("", rows) => number(rows).map(Self::Last),
            (first, "") => Some(Self::Span(number(first)?, None)),
            (first, last) => Some(Self::Span(number(first)?, Some(number(last)?))),
        });
        match range {
            Some(Self::Span(first, Some(last))) if last < first => {
                Err(Self::unsatisfiable("The range ends before it starts."))
            }
            Some(range) => Ok(Some(range)),
            None => Err(Self::unsatisfiable("Write it as `0-24`, `25-` or `-10`, bare or after `items=`.")),
        }
    }

    pub fn unsatisfiable(details: impl Into<String>) -> Error {
        fault("PGRST103", "Requested range not satisfiable")
            .with_status(StatusCode::RANGE_NOT_SATISFIABLE)
            .with_details(details)
    }
}

pub fn content_range(first: u64, rows: u64, total: Option<u64>) -> (HeaderName, HeaderValue) {
    let mut text = String::with_capacity(24);
    let mut digits = itoa::Buffer::new();
    if rows == 0 {
        text.push('*');
    } else {
        text.push_str(digits.format(first));
        text.push('-');
        text.push_str(digits.format(first + rows - 1));
    }
    text.push('/');
    text.push_str(total.map_or("*", |total| digits.format(total)));
    (CONTENT_RANGE, text.try_into().unwrap_or(HeaderValue::from_static("*/*")))
}
