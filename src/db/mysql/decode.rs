//! Turns the driver's values into cells.

use std::borrow::Cow;

use jiff::civil::{Date, Time};
use mysql_async::Value;
use serde::de::IgnoredAny;

use super::clock::Clock;
use crate::db::RowSink;
use crate::sql::Cell;

/// What a column's values mean, where the wire alone does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decoder {
    /// Numbers and times as they come, bytes as text.
    Plain,
    Boolean,
    Decimal,
    /// A computed decimal with as many places as there can be, most of them padding.
    PaddedDecimal,
    /// With the number of bits.
    Bits(u32),
    BitsAsDigits(u32),
    Binary,
    Json,
    Date,
    Instant,
}

#[inline]
pub fn feed(sink: &mut impl RowSink, index: usize, value: &Value, decoder: Decoder, clock: &Clock) {
    match (decoder, value) {
        (Decoder::Plain, Value::Int(number)) => sink.integer(index, *number),
        (Decoder::Plain, Value::Bytes(bytes)) if let Ok(text) = str::from_utf8(bytes) => sink.text(index, text),
        (Decoder::Decimal, Value::Bytes(bytes)) => sink.decimal(index, &without_zero_fill(text(bytes))),
        _ => sink.cell(index, cell(value, decoder, clock)),
    }
}

#[inline(always)]
fn cell<'a>(value: &'a Value, decoder: Decoder, clock: &Clock) -> Cell<'a> {
    match *value {
        Value::NULL => Cell::Null,
        Value::Int(number @ (0 | 1)) if decoder == Decoder::Boolean => Cell::Boolean(number == 1),
        Value::Int(number) => Cell::Integer(number),
        Value::UInt(number) => Cell::Unsigned(number),
        Value::Float(number) => Cell::Float32(number),
        Value::Double(number) => Cell::Float(number),
        Value::Bytes(ref bytes) => from_bytes(bytes, decoder),
        Value::Date(year, month, day, hour, minute, second, micros) => {
            let date = calendar_date(year, month, day);
            match (decoder, date, time_of_day(hour, minute, second, micros)) {
                (Decoder::Date, Some(date), _) => Cell::Date(date),
                (Decoder::Date, None, _) => Cell::Text(format!("{year:04}-{month:02}-{day:02}").into()),
                (Decoder::Instant, Some(date), Some(time)) => {
                    let (civil, offset) = clock.instant(date.to_datetime(time));
                    Cell::Timestamp(civil, Some(offset))
                }
                (_, Some(date), Some(time)) => {
                    let civil = date.to_datetime(time);
                    Cell::Timestamp(civil, clock.offset_at(civil))
                }
                _ => {
                    let time = clock_text(hour.into(), minute, second, micros);
                    Cell::Text(format!("{year:04}-{month:02}-{day:02}T{time}").into())
                }
            }
        }
        Value::Time(negative, days, hour, minute, second, micros) => match time_of_day(hour, minute, second, micros) {
            Some(time) if !negative && days == 0 => Cell::Time(time),
            _ => {
                let span = clock_text(u64::from(days) * 24 + u64::from(hour), minute, second, micros);
                Cell::Text(if negative { format!("-{span}") } else { span }.into())
            }
        },
    }
}

fn from_bytes(bytes: &[u8], decoder: Decoder) -> Cell<'_> {
    match decoder {
        Decoder::Binary => Cell::Binary(bytes.into()),
        Decoder::Bits(width) => bits(big_endian(bytes), width),
        Decoder::BitsAsDigits(width) => bits(text(bytes).parse().unwrap_or_else(|_| big_endian(bytes)), width),
        Decoder::Decimal => Cell::Decimal(without_zero_fill(text(bytes))),
        Decoder::PaddedDecimal => Cell::Decimal(match text(bytes) {
            Cow::Borrowed(digits) if digits.contains('.') => digits.trim_end_matches('0').trim_end_matches('.').into(),
            digits => digits,
        }),
        Decoder::Json => match text(bytes) {
            // MariaDB's check can be switched off, and lets some malformed JSON through.
            json if serde_json::from_str::<IgnoredAny>(&json).is_ok() => Cell::Json(json),
            other => Cell::Text(other),
        },
        _ => Cell::Text(text(bytes)),
    }
}

#[inline]
fn text(bytes: &[u8]) -> Cow<'_, str> {
    // The strict check is much the faster.
    str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn bits(number: u64, width: u32) -> Cell<'static> {
    match width {
        // The low bit is the same for the byte 1 and the digit 1.
        1 => Cell::Boolean(number & 1 == 1),
        _ => Cell::Text(format!("{number:0width$b}", width = width.min(64) as usize).into()),
    }
}

#[inline]
fn without_zero_fill(digits: Cow<'_, str>) -> Cow<'_, str> {
    let Cow::Borrowed(digits) = digits else { return digits };
    let padding = digits.as_bytes().windows(2).take_while(|pair| pair[0] == b'0' && pair[1].is_ascii_digit()).count();
    digits[padding..].into()
}

fn calendar_date(year: u16, month: u8, day: u8) -> Option<Date> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
}

fn time_of_day(hour: u8, minute: u8, second: u8, micros: u32) -> Option<Time> {
    let nanos = micros.checked_mul(1000)?.try_into().ok()?;
    Time::new(hour.try_into().ok()?, minute.try_into().ok()?, second.try_into().ok()?, nanos).ok()
}

fn clock_text(hours: u64, minute: u8, second: u8, micros: u32) -> String {
    let fraction = format!(".{micros:06}");
    format!("{hours:02}:{minute:02}:{second:02}{}", fraction.trim_end_matches('0').trim_end_matches('.'))
}
