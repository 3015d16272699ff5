//! Database failures, sorted into the kinds that the gateway treats differently.

use http::header::RETRY_AFTER;

use crate::error::{Code, Error};

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct DbError {
    pub kind: DbErrorKind,
    /// The engine's own words, for the log and `check`. They reach a caller only when the kind is `Raised`.
    /// Never holds a password.
    pub message: String,
    /// The byte offset in the statement's SQL at which the engine places the fault.
    pub position: Option<usize>,
    /// The table, column, function or constraint that the engine names, unqualified and unquoted.
    pub subject: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DbErrorKind {
    /// The server does not answer, the connection broke, or the file cannot be written. It may come back.
    Unreachable,
    /// Waiting will not help: a bad DSN, a refused password or certificate, an unknown database, a missing file.
    Misconfigured,
    /// No connection or lock came free in time.
    Busy,
    /// The database itself cancelled the statement for taking too long.
    Timeout,
    Unique,
    ForeignKey,
    NotNull,
    Check,
    /// A value does not fit its type: malformed, too long, out of range, divided by zero.
    InvalidValue,
    /// `RAISE` or `SIGNAL`, written on purpose for the caller.
    Raised,
    /// A deadlock or serialization failure; the transaction was rolled back and may be tried again.
    Deadlock,
    /// A write on a session or a disk that cannot write.
    ReadOnly,
    /// A missing privilege, or a row-security policy.
    Denied,
    /// The engine cannot parse the statement.
    Syntax,
    MissingTable,
    MissingColumn,
    MissingFunction,
    /// One placeholder is used in places that leave its type open or disagree on it.
    AmbiguousParameter,
    /// The row sink wants no more rows.
    Abandoned,
    Other,
}

impl DbError {
    pub fn new(kind: DbErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), position: None, subject: None }
    }

    pub fn not_reached_yet() -> Self {
        Self::new(DbErrorKind::Unreachable, "the database has not been reached since the config was loaded")
    }
}

/// The engine's message may quote SQL or another row's values, so callers get a sentence of ours.
impl From<DbError> for Error {
    fn from(error: DbError) -> Self {
        use DbErrorKind as Kind;
        let (code, message) = match error.kind {
            Kind::Raised => return Self::new(Code::Raised, error.message),
            Kind::Unreachable | Kind::Misconfigured => (Code::DatabaseUnavailable, "The database is not available."),
            Kind::Busy => (Code::DatabaseBusy, "No database connection or lock came free in time."),
            Kind::Timeout => (Code::Timeout, "The database stopped the statement for taking too long."),
            Kind::Unique => (Code::UniqueViolation, "A row with the same unique value already exists."),
            Kind::ForeignKey => (
                Code::ForeignKeyViolation,
                "A row that this one refers to is missing, or other rows still refer to it.",
            ),
            Kind::NotNull => (Code::NotNullViolation, "A column that cannot be null was given no value."),
            Kind::Check => (Code::CheckViolation, "A value breaks one of the table's check constraints."),
            Kind::InvalidValue => {
                (Code::InvalidValue, "A value is malformed, too long or out of range for the database.")
            }
            Kind::Deadlock => (Code::Deadlock, "The request collided with another and was rolled back; send it again."),
            Kind::Denied => (Code::Forbidden, "The database does not permit this."),
            _ => return Self::internal(error),
        };
        let failure = Self::new(code, message).caused_by(error);
        match code {
            Code::DatabaseUnavailable | Code::DatabaseBusy => failure.with_header(RETRY_AFTER, 1.into()),
            _ => failure,
        }
    }
}
