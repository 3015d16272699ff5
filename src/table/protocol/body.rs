//! The rows in a request's body, before their columns are resolved.

use std::borrow::Cow;

use http::header::{CONTENT_ENCODING, CONTENT_TYPE};

use super::csv;
use crate::error::{Code, Error};
use crate::request::{Content, Request};
use crate::sql::Input;
use crate::table::fault::{BAD_BODY, Explain, OVER_LIMIT, fault};

/// A body may have this many times `server.limits.list_items` rows, and `VALUES_PER_ITEM` times as many values.
const ROWS_PER_ITEM: usize = 10;
const VALUES_PER_ITEM: usize = 200;

pub struct Payload<'a> {
    pub records: Vec<Record<'a>>,
    pub is_list: bool,
    /// The header of a CSV file, whose records then have no keys of their own.
    pub header: Option<Vec<String>>,
}

pub struct Record<'a> {
    /// None is a CSV field with nothing in it.
    pub members: Vec<(Cow<'a, str>, Option<Input<'a>>)>,
    /// Where it starts in a CSV file.
    pub line: Option<usize>,
}

impl<'a> Payload<'a> {
    pub fn of(request: &Request<'a>) -> Result<Self, Error> {
        let most_rows = request.list_limit.saturating_mul(ROWS_PER_ITEM);
        let content_type = request.header(CONTENT_TYPE).unwrap_or_default().to_ascii_lowercase();
        let media_type = content_type.split(';').next().unwrap_or_default().trim();
        // Browsers on Windows call a CSV file Excel's.
        if matches!(
            media_type,
            "text/csv" | "application/csv" | "text/tab-separated-values" | "application/vnd.ms-excel"
        ) {
            if request.header(CONTENT_ENCODING).is_some_and(|coding| !coding.eq_ignore_ascii_case("identity")) {
                return Err(Error::new(Code::UnsupportedMediaType, "A request's body must not be compressed."));
            }
            let charset = content_type.split(';').find_map(|parameter| parameter.trim().strip_prefix("charset="));
            return csv::read(request.body, charset, |rows, width| check_size(rows, width, request));
        }
        let content = request.content().map_err(|mut error| match error.code {
            Code::UnsupportedMediaType => error.with_hint("Tables take text/csv too."),
            _ => {
                error.protocol_code = Some(BAD_BODY);
                error
            }
        })?;
        let json = match content {
            Content::None => {
                return Err(fault(BAD_BODY, "The body is empty.").with_hint("Send a JSON object or array."));
            }
            Content::Form(pairs) => {
                let members = pairs.into_iter().map(|(key, value)| (key, Some(Input::Text(value)))).collect();
                return Ok(Self { records: vec![Record { members, line: None }], is_list: false, header: None });
            }
            Content::Json(json) => Input::Json(json),
        };
        let is_list = json.is_list();
        let items = match &json {
            Input::Json(raw) if is_list => {
                serde_json::from_str::<Vec<Input>>(raw.get()).map_err(|error| fault(BAD_BODY, error.to_string()))?
            }
            _ => vec![json],
        };
        if items.len() > most_rows {
            return Err(too_many(most_rows, "rows", ROWS_PER_ITEM));
        }
        let record = |item: &Input<'a>| {
            let members =
                item.members().ok_or_else(|| fault(BAD_BODY, "The body must be an object or an array of objects."))?;
            Ok(Record { members: members.into_iter().map(|(key, value)| (key, Some(value))).collect(), line: None })
        };
        Ok(Self { records: items.iter().map(record).collect::<Result<_, Error>>()?, is_list, header: None })
    }

    /// Refuses more values than are safe to hold, once it is known how many each row will have.
    pub fn check_width(&self, width: usize, request: &Request) -> Result<(), Error> {
        check_size(self.records.len(), width, request)
    }
}

fn check_size(rows: usize, width: usize, request: &Request) -> Result<(), Error> {
    let limit = |factor| request.list_limit.saturating_mul(factor);
    if rows > limit(ROWS_PER_ITEM) {
        Err(too_many(limit(ROWS_PER_ITEM), "rows", ROWS_PER_ITEM))
    } else if rows.saturating_mul(width) > limit(VALUES_PER_ITEM) {
        Err(too_many(limit(VALUES_PER_ITEM), "values", VALUES_PER_ITEM))
    } else {
        Ok(())
    }
}

fn too_many(limit: usize, what: &str, factor: usize) -> Error {
    fault(
        OVER_LIMIT,
        format!("The body has more than the limit of {limit} {what} ({factor} times server.limits.list_items)."),
    )
}
