//! The schemas of SQL types, as results give them and as callers send them.

use serde_json::{Value, json};

use super::schema::{any_of, list, object, of_type, or_null};
use crate::sql::{Engine, SqlType};

/// PostgreSQL's infinite, BC and far dates, and MySQL's dates with a zero in them.
const OFF_CALENDAR: &str = "infinity$| BC$|^[0-9]{5}|^0000|^[0-9]{4}-(00|[0-9]{2}-00)";

/// What decides the JSON of a result's value, beside its type.
#[derive(Clone, Copy)]
pub struct Spelling {
    /// Numbers may be `"NaN"` or infinite.
    has_non_finite: bool,
    /// A declared type sets neither the width of an integer nor the form of a date.
    is_loose: bool,
    /// A 64-bit integer may exceed the format `int64`.
    has_unsigned: bool,
    quotes_big_numbers: bool,
}

impl Spelling {
    pub fn new(engine: Engine, quotes_big_numbers: bool) -> Self {
        let latitude = engine.dialect().latitude();
        Self {
            has_non_finite: latitude.has_non_finite,
            is_loose: latitude.is_loose,
            has_unsigned: latitude.has_unsigned,
            quotes_big_numbers,
        }
    }

    pub fn result(self, ty: &SqlType) -> Value {
        match ty {
            SqlType::Integer { big: true } | SqlType::Decimal { .. } if self.quotes_big_numbers => {
                json!({"type": "string", "examples": ["0"]})
            }
            SqlType::Integer { .. } if self.quotes_big_numbers && self.is_loose => or_text("integer"),
            SqlType::Integer { big: true } if self.has_unsigned => of_type("integer"),
            SqlType::Float if self.quotes_big_numbers => or_text("number"),
            SqlType::Decimal { .. } | SqlType::Float if self.has_non_finite => {
                any_of([plain(ty), json!({"type": "string", "enum": ["NaN", "Infinity", "-Infinity"]})])
            }
            // Unix times and Julian days are as usual there as text.
            _ if self.is_loose && (ty.is_date() || *ty == SqlType::Time) => {
                json!({"type": ["string", "number"], "examples": [example_time(ty)]})
            }
            SqlType::Uuid | SqlType::Binary if self.is_loose => of_type("string"),
            SqlType::Date | SqlType::TimestampTz => {
                any_of([plain(ty), json!({"type": "string", "pattern": OFF_CALENDAR})])
            }
            // A column's type says neither how many dimensions an array has, nor that it holds no null.
            SqlType::Array(item) => list(any_of([or_null(self.result(item)), list(json!({}))])),
            SqlType::Composite(fields) => {
                object(fields.iter().map(|field| (field.name.as_str(), or_null(self.field(&field.ty)), true)))
            }
            _ => plain(ty),
        }
    }

    /// Inside a composite, an integer is quoted by its size and not by its type.
    fn field(self, ty: &SqlType) -> Value {
        match ty {
            SqlType::Integer { big: true } if self.quotes_big_numbers => or_text("integer"),
            SqlType::Array(_) if self.quotes_big_numbers => list(json!({})),
            _ => self.result(ty),
        }
    }
}

/// With `quotes_big_numbers`, what was read as a string can be sent back as one.
pub fn input(ty: &SqlType, quotes_big_numbers: bool) -> Value {
    let member = |ty| or_null(input(ty, quotes_big_numbers));
    match ty {
        SqlType::Integer { .. } if quotes_big_numbers => or_text("integer"),
        SqlType::Decimal { .. } if quotes_big_numbers => or_text("number"),
        SqlType::Text { max_length: Some(most) } => json!({"type": "string", "maxLength": most}),
        SqlType::Array(item) => list(member(item)),
        SqlType::Composite(fields) => {
            object(fields.iter().map(|field| (field.name.as_str(), member(&field.ty), false)))
        }
        _ => plain(ty),
    }
}

fn plain(ty: &SqlType) -> Value {
    let formatted = |format: &str| json!({"type": ty.json_type(), "format": format});
    match ty {
        // Without a format, generators pick 32 bits, which an unsigned or a SQLite integer overflows.
        SqlType::Integer { .. } => formatted("int64"),
        SqlType::Float => formatted("double"),
        SqlType::Date => formatted("date"),
        SqlType::TimestampTz => formatted("date-time"),
        SqlType::Uuid => formatted("uuid"),
        // The formats `time` and `date-time` demand an offset.
        SqlType::Time | SqlType::Timestamp => json!({"type": "string", "examples": [example_time(ty)]}),
        SqlType::Binary => json!({"type": "string", "contentEncoding": "base64"}),
        SqlType::Enum(members) => json!({"type": "string", "enum": members}),
        _ => ty.json_type().map_or_else(|| json!({}), of_type),
    }
}

fn or_text(name: &str) -> Value {
    json!({"type": [name, "string"]})
}

fn example_time(ty: &SqlType) -> &'static str {
    match ty {
        SqlType::Date => "2024-03-07",
        SqlType::Time => "09:30:00",
        _ => "2024-03-07T09:30:00",
    }
}
