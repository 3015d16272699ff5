//! Values on their way to a database, and cells on their way back.

use std::borrow::Cow;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;

/// SQL text in the engine's placeholder style (`$1`, `?`, `?1`), with the values to bind in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub sql: String,
    pub values: Vec<Value>,
    pub verb: Verb,
}

/// What a statement's main clause does. Engines count affected rows differently for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Select,
    Insert,
    /// An insert that may change an existing row instead: `on conflict … do update`, `on duplicate key`, `replace`.
    Upsert,
    Update,
    Delete,
    Call,
    Other,
}

impl Verb {
    pub fn name(self) -> &'static str {
        match self {
            Self::Select => "select",
            Self::Insert => "insert",
            Self::Upsert => "upsert",
            Self::Update => "update",
            Self::Delete => "delete",
            Self::Call => "call",
            Self::Other => "other",
        }
    }
}

/// A bound parameter, already checked against its type.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Boolean(bool),
    /// From `i64::MIN` to `u64::MAX`.
    Integer(i128),
    /// Every digit as the caller wrote it, perhaps with an exponent; or `NaN`, `Infinity`, `-Infinity`.
    Decimal(String),
    Float(f64),
    /// Text, and every type that is written in its text form: dates, times, uuids, enums, ranges.
    Text(String),
    /// A JSON number, `true` or `false` for a parameter whose type is unknown.
    Untyped(String),
    Timestamp(Moment),
    /// Valid JSON text.
    Json(String),
    Binary(Vec<u8>),
    /// Only `0` and `1`.
    Bits(String),
    /// Items are arrays themselves when there are several dimensions.
    Array(Vec<Value>),
    /// Every field, in the type's order.
    Composite(Vec<Value>),
}

/// A date and time from a caller.
#[derive(Clone, Debug, PartialEq)]
pub struct Moment {
    pub civil: DateTime,
    /// With none, the time is in the database's zone: UTC, or a Go DSN's `loc`.
    pub offset: Option<Offset>,
    /// Whether the parameter's type is an instant rather than a wall-clock time.
    pub instant: bool,
    /// As the caller wrote it, for an engine that stores dates as text.
    pub text: String,
}

/// One value of a result row, borrowed from the driver's buffer where it can be.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell<'a> {
    Null,
    Boolean(bool),
    Integer(i64),
    Unsigned(u64),
    /// A valid JSON number. A decimal that is not a number comes as `Float`.
    Decimal(Cow<'a, str>),
    Float(f64),
    Float32(f32),
    /// Text, the text form of other types, and dates that no calendar has (`infinity`, `0000-00-00`).
    Text(Cow<'a, str>),
    Date(Date),
    Time(Time),
    /// The wall-clock time, with its offset if the value is an instant.
    Timestamp(DateTime, Option<Offset>),
    /// Valid JSON text.
    Json(Cow<'a, str>),
    Binary(Cow<'a, [u8]>),
    Array(Vec<Cell<'a>>),
    Composite(Vec<(Cow<'a, str>, Cell<'a>)>),
}

impl Value {
    /// About how many bytes it holds.
    pub fn size(&self) -> usize {
        match self {
            Self::Binary(bytes) => bytes.len(),
            Self::Array(items) | Self::Composite(items) => items.iter().map(Self::size).sum(),
            _ => self.text().map_or(0, |text| text.len()),
        }
    }

    /// The text of a value that has a plain text form.
    pub fn text(&self) -> Option<Cow<'_, str>> {
        Some(match self {
            Self::Boolean(value) => value.to_string().into(),
            Self::Integer(value) => value.to_string().into(),
            Self::Float(value) => value.to_string().into(),
            Self::Timestamp(Moment { text, .. })
            | Self::Decimal(text)
            | Self::Text(text)
            | Self::Untyped(text)
            | Self::Json(text)
            | Self::Bits(text) => text.into(),
            Self::Null | Self::Binary(_) | Self::Array(_) | Self::Composite(_) => return None,
        })
    }
}
