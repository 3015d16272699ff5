//! Binds values to a statement's placeholders.

use rusqlite::types::ValueRef;

use crate::db::{DbError, DbErrorKind};
use crate::sql::Value;

pub fn bind(statement: &mut rusqlite::Statement, values: &[Value]) -> Result<(), DbError> {
    if statement.parameter_count() != values.len() {
        return Err(rusqlite::Error::InvalidParameterCount(values.len(), statement.parameter_count()).into());
    }
    for (index, value) in values.iter().enumerate() {
        statement.raw_bind_parameter(index + 1, encode(value)?)?;
    }
    Ok(())
}

fn encode(value: &Value) -> Result<ValueRef<'_>, DbError> {
    Ok(match value {
        Value::Null => ValueRef::Null,
        Value::Boolean(flag) => ValueRef::Integer((*flag).into()),
        Value::Integer(number) => {
            ValueRef::Integer(i64::try_from(*number).map_err(|_| invalid("SQLite's integers have only 64 bits"))?)
        }
        Value::Float(number) => float(*number)?,
        Value::Untyped(text) if text == "true" => ValueRef::Integer(1),
        Value::Untyped(text) if text == "false" => ValueRef::Integer(0),
        Value::Untyped(text) => text.parse().map(ValueRef::Integer).or_else(|_| float_from(text))?,
        Value::Decimal(text) => whole_number(text).map_or_else(|| float_from(text), |n| Ok(ValueRef::Integer(n)))?,
        // A `bit(n)` column turns text into a number, which would round this many digits. It leaves a blob alone.
        Value::Bits(bits) if bits.parse::<i64>().is_err() && !bits.is_empty() => ValueRef::Blob(bits.as_bytes()),
        Value::Text(text) | Value::Json(text) | Value::Bits(text) => ValueRef::Text(text.as_bytes()),
        Value::Timestamp(moment) => ValueRef::Text(moment.text.as_bytes()),
        Value::Binary(bytes) => ValueRef::Blob(bytes),
        Value::Array(_) | Value::Composite(_) => return Err(invalid("SQLite has no arrays or composite values")),
    })
}

/// `12` and `12.00` alike, since a float would round a large one.
fn whole_number(text: &str) -> Option<i64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    whole.parse().ok().filter(|_| fraction.bytes().all(|digit| digit == b'0'))
}

fn float_from(text: &str) -> Result<ValueRef<'static>, DbError> {
    let number: f64 = text.parse().map_err(|_| invalid("the value is not a number"))?;
    if number.is_infinite() && text.bytes().any(|byte| byte.is_ascii_digit()) {
        return Err(invalid("the number is too large for SQLite"));
    }
    float(number)
}

fn float(number: f64) -> Result<ValueRef<'static>, DbError> {
    if number.is_nan() { Err(invalid("SQLite cannot store NaN")) } else { Ok(ValueRef::Real(number)) }
}

fn invalid(message: &str) -> DbError {
    DbError::new(DbErrorKind::InvalidValue, message)
}
