//! Sorts SQLite's errors into the gateway's kinds.

use rusqlite::{Error, ErrorCode, ffi};

use super::authorizer;
use crate::db::{DbError, DbErrorKind};

/// SQLite has one code for all of these, so only the start of the message tells.
const BAD_VALUES: [&str; 9] = [
    "malformed JSON",
    "bad JSON path",
    "JSON path error",
    "JSON cannot hold BLOB",
    "JSON nested too deep",
    "integer overflow",
    "LIKE or GLOB pattern too complex",
    "fts5: syntax error",
    "unterminated string",
];

impl From<Error> for DbError {
    fn from(error: Error) -> Self {
        match error {
            Error::SqliteFailure(code, message) => classify(code, message.unwrap_or_else(|| code.to_string())),
            Error::SqlInputError { error, msg, .. } => classify(error, msg),
            Error::MultipleStatement => Self::new(DbErrorKind::Other, "only one statement can be run at a time"),
            Error::Empty => Self::new(DbErrorKind::Other, "the SQL holds no statement"),
            other => Self::new(DbErrorKind::Other, other.to_string()),
        }
    }
}

/// Converts an error from preparing `sql`, and places it.
pub fn in_sql(error: Error, sql: &str) -> DbError {
    let position = match &error {
        // The offset counts from the start of what was prepared: an end of `sql`, perhaps with more before it.
        Error::SqlInputError { sql: prepared, offset, .. } => usize::try_from(*offset)
            .ok()
            .and_then(|offset| (sql.trim_end().len() + offset).checked_sub(prepared.trim_end().len())),
        _ => None,
    };
    let mut error = DbError::from(error);
    error.position = position.filter(|&position| sql.is_char_boundary(position)).or_else(|| find_subject(&error, sql));
    error
}

/// SQLite gives no offset for a missing table, or for a missing column that is written to.
fn find_subject(error: &DbError, sql: &str) -> Option<usize> {
    let (sql, name) = (sql.to_ascii_lowercase(), error.subject.as_ref()?.to_ascii_lowercase());
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mentions = sql.match_indices(&name).filter_map(|(start, _)| {
        let (before, after) = (sql.get(..start)?, sql.get(start + name.len()..)?);
        (!before.ends_with(is_word) && !after.starts_with(is_word)).then_some(before)
    });
    let introduces_table = |before: &str| {
        let before = before.trim_end_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '`' | '['));
        ["from", "join", "into", "update", "table"].iter().any(|keyword| before.ends_with(keyword))
    };
    let is_table = error.kind == DbErrorKind::MissingTable;
    mentions.min_by_key(|before| introduces_table(before) != is_table).map(str::len)
}

fn classify(code: ffi::Error, message: String) -> DbError {
    let detail = message.split_once(": ").map(|(_, detail)| detail);
    let (kind, subject) = match code.code {
        ErrorCode::ConstraintViolation => match code.extended_code.into() {
            ffi::SQLITE_CONSTRAINT_UNIQUE | ffi::SQLITE_CONSTRAINT_PRIMARYKEY | ffi::SQLITE_CONSTRAINT_ROWID => {
                (DbErrorKind::Unique, None)
            }
            ffi::SQLITE_CONSTRAINT_FOREIGNKEY => (DbErrorKind::ForeignKey, None),
            // `on delete restrict` is implemented as a trigger.
            ffi::SQLITE_CONSTRAINT_TRIGGER if message == "FOREIGN KEY constraint failed" => {
                (DbErrorKind::ForeignKey, None)
            }
            ffi::SQLITE_CONSTRAINT_TRIGGER => (DbErrorKind::Raised, None),
            ffi::SQLITE_CONSTRAINT_NOTNULL => {
                (DbErrorKind::NotNull, detail.and_then(|name| name.split_once('.')).map(|(_, column)| column))
            }
            ffi::SQLITE_CONSTRAINT_DATATYPE => (DbErrorKind::InvalidValue, None),
            // A check with no name is reported by its SQL, which is not for callers.
            _ => (DbErrorKind::Check, detail.filter(|name| name.chars().all(|c| c.is_alphanumeric() || c == '_'))),
        },
        ErrorCode::TypeMismatch | ErrorCode::TooBig => (DbErrorKind::InvalidValue, None),
        ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked => (DbErrorKind::Busy, None),
        ErrorCode::OperationInterrupted => (DbErrorKind::Timeout, None),
        ErrorCode::ReadOnly => (DbErrorKind::ReadOnly, None),
        ErrorCode::DiskFull | ErrorCode::SystemIoFailure => (DbErrorKind::Unreachable, None),
        ErrorCode::NotADatabase => (DbErrorKind::Misconfigured, None),
        ErrorCode::AuthorizationForStatementDenied => return DbError::new(DbErrorKind::Denied, authorizer::REFUSAL),
        _ => classify_message(&message),
    };
    DbError { kind, subject: subject.map(str::to_owned), position: None, message }
}

fn classify_message(message: &str) -> (DbErrorKind, Option<&str>) {
    if let Some(name) = message.strip_prefix("no such table: ") {
        (DbErrorKind::MissingTable, Some(unqualified(name)))
    } else if let Some(name) = message.strip_prefix("no such column: ") {
        let name = name.split_once(" - should this be").map_or(name, |(name, _)| name);
        (DbErrorKind::MissingColumn, Some(unqualified(name)))
    } else if let Some((_, name)) = message.split_once(" has no column named ") {
        (DbErrorKind::MissingColumn, Some(name))
    } else if let Some(name) = message.strip_prefix("no such function: ") {
        (DbErrorKind::MissingFunction, Some(name))
    } else if BAD_VALUES.iter().any(|start| message.starts_with(start)) {
        (DbErrorKind::InvalidValue, None)
    } else if message.ends_with(": syntax error")
        || message.starts_with("unrecognized token")
        || message == "incomplete input"
    {
        (DbErrorKind::Syntax, None)
    } else {
        (DbErrorKind::Other, None)
    }
}

fn unqualified(name: &str) -> &str {
    let quoted = name.strip_prefix('"').and_then(|name| name.strip_suffix('"'));
    quoted.or_else(|| name.rsplit('.').next()).unwrap_or(name)
}

pub fn abandoned() -> DbError {
    DbError::new(DbErrorKind::Abandoned, "the statement's result is no longer wanted")
}

pub fn busy(message: &str) -> DbError {
    DbError::new(DbErrorKind::Busy, message)
}

pub fn thread_failed() -> DbError {
    DbError::new(DbErrorKind::Other, "the SQLite thread gave no answer")
}
