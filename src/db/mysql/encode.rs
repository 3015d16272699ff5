//! Turns the gateway's values into the driver's parameters.

use mysql_async::{Params, Value as Wire};

use super::clock::Clock;
use super::connect::Connection;
use super::decimal::Parts;
use crate::db::{DbError, DbErrorKind};
use crate::sql::{Moment, Value};

/// Bytes that the protocol adds, rounded up.
const OVERHEAD_PER_VALUE: u64 = 3;
const OVERHEAD_PER_STATEMENT: u64 = 16;

/// `split` holds the indexes of the decimals that the SQL takes in parts.
pub fn params(values: &[Value], split: &[usize], connection: &Connection) -> Result<Params, DbError> {
    if values.is_empty() {
        return Ok(Params::Empty);
    }
    let invalid = |message| DbError::new(DbErrorKind::InvalidValue, message);
    let mut encoded = Vec::with_capacity(values.len() + 2 * split.len());
    for (index, value) in values.iter().enumerate() {
        let wire = encode(value, &connection.clock).map_err(invalid)?;
        match value {
            Value::Decimal(number) if split.binary_search(&index).is_ok() => {
                let parts =
                    Parts::of(number).ok_or_else(|| invalid("a decimal has at most 65 digits and 30 places"))?;
                encoded.extend([parts.whole.into(), parts.fraction.into(), parts.places.into()]);
            }
            _ => encoded.push(wire),
        }
    }
    let size: u64 = encoded.iter().map(|value| value.bin_len() + OVERHEAD_PER_VALUE).sum();
    if size + OVERHEAD_PER_STATEMENT > connection.packet_limit {
        return Err(invalid("the values are larger than the server's max_allowed_packet"));
    }
    Ok(Params::Positional(encoded))
}

fn encode(value: &Value, clock: &Clock) -> Result<Wire, &'static str> {
    const NOT_FINITE: &str = "MySQL has no NaN or infinity";
    Ok(match value {
        Value::Null => Wire::NULL,
        Value::Boolean(flag) => Wire::Int(i64::from(*flag)),
        Value::Integer(number) => integer(*number).ok_or("the integer does not fit in 64 bits")?,
        Value::Decimal(digits) if !digits.ends_with(|c: char| c.is_ascii_digit() || c == '.') => {
            return Err(NOT_FINITE);
        }
        Value::Decimal(digits) => digits.parse().ok().and_then(integer).unwrap_or_else(|| digits.as_str().into()),
        Value::Float(number) if number.is_finite() => Wire::Double(*number),
        Value::Float(_) => return Err(NOT_FINITE),
        // As a number it would make the server compare text numerically, where every word equals 0.
        Value::Untyped(text) => match text.as_str() {
            "true" => "1".into(),
            "false" => "0".into(),
            number => number.into(),
        },
        Value::Text(text) | Value::Json(text) => text.as_str().into(),
        Value::Timestamp(moment) => timestamp(moment, clock).ok_or("the date is outside the years 0 to 9999")?,
        Value::Binary(bytes) => Wire::Bytes(bytes.clone()),
        Value::Bits(bits) => Wire::UInt(u64::from_str_radix(bits, 2).map_err(|_| "MySQL holds from 1 to 64 bits")?),
        Value::Array(_) | Value::Composite(_) => return Err("MySQL has no arrays or composite values"),
    })
}

fn integer(number: i128) -> Option<Wire> {
    i64::try_from(number).map(Wire::Int).or_else(|_| u64::try_from(number).map(Wire::UInt)).ok()
}

fn timestamp(moment: &Moment, clock: &Clock) -> Option<Wire> {
    let time = clock.wall_time(moment)?;
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(i8::unsigned_abs);
    let micros = time.subsec_nanosecond().unsigned_abs() / 1000;
    Some(Wire::Date(time.year().try_into().ok()?, month, day, hour, minute, second, micros))
}
