//! Errors with PostgREST's codes, and its body for them.

use http::StatusCode;
use serde_json::json;

use crate::db::{DbError, DbErrorKind};
use crate::diagnostic::nearest;
use crate::error::{Code, Detail, Error};

pub const BAD_QUERY: &str = "PGRST100";
pub const BAD_BODY: &str = "PGRST102";
pub const BAD_VALUE: &str = "22P02";
pub const BAD_OPERATOR: &str = "42883";
pub const UNSUPPORTED: &str = "PGRST127";
pub const OVER_LIMIT: &str = "54000";
pub const UNKNOWN_COLUMN: &str = "42703";
pub const UNKNOWN_BODY_COLUMN: &str = "PGRST204";
pub const NOT_ONE_ROW: &str = "PGRST116";

/// A 400, unless it is given another status.
pub fn fault(code: &'static str, message: impl Into<String>) -> Error {
    let mut error = Error::new(Code::InvalidRequest, message);
    error.protocol_code = Some(code);
    error
}

pub trait Explain {
    fn with_status(self, status: StatusCode) -> Self;
    fn with_details(self, details: impl Into<String>) -> Self;
    fn with_hint(self, hint: impl Into<String>) -> Self;
    /// Hints at the candidate nearest to a mistyped word.
    fn suggesting<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self;
}

impl Explain for Error {
    fn with_status(mut self, status: StatusCode) -> Self {
        self.status = status;
        self
    }

    fn with_details(mut self, details: impl Into<String>) -> Self {
        self.details.push(Detail { param: String::new(), message: details.into() });
        self
    }

    fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }

    fn suggesting<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(word, candidates) {
            Some(candidate) => self.with_hint(format!("Did you mean `{candidate}`?")),
            None => self,
        }
    }
}

/// A caller's text, short enough to quote.
pub fn excerpt(text: &str) -> &str {
    &text[..text.floor_char_boundary(100)]
}

pub fn forbidden(message: impl Into<String>, is_anonymous: bool) -> Error {
    let mut error = Error::new(if is_anonymous { Code::Unauthorized } else { Code::Forbidden }, message);
    error.protocol_code = Some("42501");
    error
}

/// Clients look for "0 rows" in the details.
pub fn not_one_row(rows: impl std::fmt::Display) -> Error {
    fault(NOT_ONE_ROW, "JSON object requested, multiple (or no) rows returned")
        .with_status(StatusCode::NOT_ACCEPTABLE)
        .with_details(format!("The result contains {rows} rows"))
}

pub fn no_row() -> Error {
    Error::new(Code::NoRow, "No row has this key.")
}

/// A grant's SQL was prepared when it was compiled, so a fault that the engine can point at in a generated statement
/// is an operator, cast or aggregate that the caller chose for a type that lacks it.
pub fn from_database(error: DbError) -> Error {
    use DbErrorKind::{AmbiguousParameter, MissingFunction, Other};
    match error.kind {
        Other | MissingFunction | AmbiguousParameter if error.position.is_some() => fault(
            BAD_OPERATOR,
            "A column's type does not have the operator, order, cast or aggregate that was asked for.",
        )
        .caused_by(error),
        _ => error.into(),
    }
}

/// Any error, as the table protocol tells it.
pub fn error_body(error: &Error) -> (StatusCode, Vec<u8>) {
    let details = error.details.iter().map(|detail| format!("{} {}", detail.param, detail.message).trim().to_owned());
    let details = Some(details.collect::<Vec<_>>().join("; ")).filter(|details| !details.is_empty());
    let code = error.protocol_code.unwrap_or_else(|| protocol_code(error.code));
    let body = json!({"code": code, "message": error.message, "details": details, "hint": error.hint});
    (error.status, body.to_string().into_bytes())
}

fn protocol_code(code: Code) -> &'static str {
    match code {
        Code::UniqueViolation => "23505",
        Code::ForeignKeyViolation => "23503",
        Code::NotNullViolation => "23502",
        Code::CheckViolation => "23514",
        Code::InvalidValue | Code::InvalidParameter => BAD_VALUE,
        Code::Raised => "P0001",
        Code::Deadlock => "40001",
        Code::Unauthorized => "PGRST301",
        Code::Forbidden => "42501",
        Code::NotFound => "PGRST205",
        Code::NoRow => NOT_ONE_ROW,
        Code::MethodNotAllowed => "PGRST117",
        Code::NotAcceptable | Code::UnsupportedMediaType => "PGRST107",
        Code::BodyTooLarge | Code::UrlTooLong => OVER_LIMIT,
        Code::RateLimited => "PT429",
        Code::RequestTimeout => "PT408",
        Code::DatabaseUnavailable => "PGRST000",
        Code::DatabaseBusy => "PGRST003",
        Code::Timeout => "57014",
        _ if code.status().is_server_error() => "XX000",
        _ => BAD_QUERY,
    }
}
