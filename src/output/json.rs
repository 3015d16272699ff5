//! Writes cells as JSON.

use std::borrow::Cow;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use jiff::civil::DateTime;
use jiff::fmt::temporal::DateTimePrinter;
use jiff::tz::Offset;
use serde::de::IgnoredAny;

use super::Cast;
use crate::sql::{Cell, SqlType};

/// The largest integer that a JavaScript number holds exactly.
const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

/// It cannot fail when it prints into a `Vec`.
static ISO: DateTimePrinter = DateTimePrinter::new();

/// Which exact numbers are written as strings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    Never,
    /// Those that a float would spoil. A narrow column holds them only on SQLite, or inside a composite.
    Unsafe,
    Always,
}

impl Quoting {
    pub fn of(ty: &SqlType, quote_big_numbers: bool) -> Self {
        match ty {
            _ if !quote_big_numbers => Self::Never,
            SqlType::Integer { big: true } | SqlType::Decimal { .. } => Self::Always,
            SqlType::Array(item) => Self::of(item, true),
            _ => Self::Unsafe,
        }
    }

    fn covers(self, magnitude: u64) -> bool {
        self == Self::Always || (self == Self::Unsafe && magnitude > MAX_SAFE_INTEGER)
    }
}

impl Cast {
    /// A cell that does not fit the cast stays as it is, so that nothing is lost.
    pub(super) fn apply(self, cell: Cell<'_>) -> Cell<'_> {
        let is_json = |text: &str| serde_json::from_str::<IgnoredAny>(text).is_ok();
        let is_number = |text: &str| text.starts_with(|c: char| c == '-' || c.is_ascii_digit()) && is_json(text);
        match (self, cell) {
            (Self::Boolean, Cell::Integer(flag @ (0 | 1))) => Cell::Boolean(flag == 1),
            (Self::Boolean, Cell::Unsigned(flag @ (0 | 1))) => Cell::Boolean(flag == 1),
            (Self::Number, Cell::Boolean(flag)) => Cell::Integer(flag.into()),
            (Self::Number, Cell::Text(text)) if is_number(&text) => Cell::Decimal(text.trim_end().to_owned().into()),
            (Self::Json, Cell::Text(text)) if is_json(&text) => Cell::Json(text),
            (Self::Json, Cell::Binary(bytes)) if str::from_utf8(&bytes).is_ok_and(is_json) => {
                Cell::Json(String::from_utf8_lossy(&bytes).into_owned().into())
            }
            (Self::Text, cell) if cell != Cell::Null => Cell::Text(Cow::Owned(plain_text(&cell).into_owned())),
            (_, cell) => cell,
        }
    }
}

/// A cell as it reads outside JSON: a string without its quotes, anything else as JSON.
pub fn plain_text<'a>(cell: &'a Cell) -> Cow<'a, str> {
    if let Cell::Text(text) | Cell::Decimal(text) | Cell::Json(text) = cell {
        return Cow::Borrowed(text);
    }
    let mut json = Vec::new();
    write_cell(&mut json, cell, Quoting::Never);
    // The remaining strings are dates, base64 and the like, in which nothing is escaped.
    let bare = json.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(&json);
    Cow::Owned(String::from_utf8_lossy(bare).into_owned())
}

pub fn write_cell(out: &mut Vec<u8>, cell: &Cell, quoting: Quoting) {
    match cell {
        Cell::Null => out.extend_from_slice(b"null"),
        Cell::Boolean(flag) => out.extend_from_slice(if *flag { b"true" } else { b"false" }),
        Cell::Integer(number) => write_integer(out, *number, quoting),
        Cell::Unsigned(number) => write_digits(out, itoa::Buffer::new().format(*number), quoting.covers(*number)),
        Cell::Decimal(digits) => write_decimal(out, digits, quoting),
        Cell::Float(number) => write_float(out, *number, zmij::Buffer::new().format(*number), quoting),
        Cell::Float32(number) => write_float(out, (*number).into(), zmij::Buffer::new().format(*number), quoting),
        Cell::Text(text) => write_string(out, text),
        Cell::Json(json) => out.extend_from_slice(json.as_bytes()),
        Cell::Date(date) => quoted(out, |out| drop(ISO.print_date(date, out))),
        Cell::Time(time) => quoted(out, |out| drop(ISO.print_time(time, out))),
        Cell::Timestamp(civil, offset) => write_timestamp(out, *civil, *offset),
        Cell::Binary(bytes) => quoted(out, |out| out.extend_from_slice(STANDARD.encode(bytes).as_bytes())),
        Cell::Array(items) => write_list(out, *b"[]", items, |out, item| write_cell(out, item, quoting)),
        Cell::Composite(fields) => write_list(out, *b"{}", fields, |out, (name, value)| {
            write_string(out, name);
            out.push(b':');
            write_cell(out, value, quoting);
        }),
    }
}

#[inline]
pub fn write_integer(out: &mut Vec<u8>, number: i64, quoting: Quoting) {
    write_digits(out, itoa::Buffer::new().format(number), quoting.covers(number.unsigned_abs()));
}

#[inline]
pub fn write_decimal(out: &mut Vec<u8>, digits: &str, quoting: Quoting) {
    write_digits(out, digits, quoting != Quoting::Never);
}

fn write_timestamp(out: &mut Vec<u8>, civil: DateTime, offset: Option<Offset>) {
    quoted(out, |out| {
        drop(ISO.print_datetime(&civil, &mut *out));
        if let Some(offset) = offset {
            write_offset(out, offset);
        }
    });
}

pub fn write_string(out: &mut Vec<u8>, text: &str) {
    match needs_escapes(text.as_bytes()) {
        true => drop(serde_json::to_writer(out, text)),
        false => quoted(out, |out| out.extend_from_slice(text.as_bytes())),
    }
}

/// Looks at eight bytes at a time, the last of which may overlap those before.
#[inline]
fn needs_escapes(text: &[u8]) -> bool {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    let has_byte_below = |word: u64, bound: u8| word.wrapping_sub(ONES * u64::from(bound)) & !word & (ONES << 7) != 0;
    let has_special = |bytes: &[u8; 8]| {
        let word = u64::from_ne_bytes(*bytes);
        let has = |byte: u8| has_byte_below(word ^ (ONES * u64::from(byte)), 1);
        has_byte_below(word, b' ') | has(b'"') | has(b'\\')
    };
    match text.last_chunk() {
        Some(last) => has_special(last) || text.as_chunks().0.iter().any(has_special),
        None => text.iter().any(|byte| matches!(byte, ..b' ' | b'"' | b'\\')),
    }
}

pub fn write_list<T>(
    out: &mut Vec<u8>,
    [open, close]: [u8; 2],
    items: impl IntoIterator<Item = T>,
    write_item: impl Fn(&mut Vec<u8>, T),
) {
    out.push(open);
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        write_item(out, item);
    }
    out.push(close);
}

fn quoted(out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    out.push(b'"');
    write(out);
    out.push(b'"');
}

#[inline]
fn write_digits(out: &mut Vec<u8>, digits: &str, quote: bool) {
    match quote {
        true => quoted(out, |out| out.extend_from_slice(digits.as_bytes())),
        false => out.extend_from_slice(digits.as_bytes()),
    }
}

/// `quoting` applies because SQLite keeps decimals as floats.
fn write_float(out: &mut Vec<u8>, number: f64, shortest: &str, quoting: Quoting) {
    match number {
        f64::INFINITY => write_digits(out, "Infinity", true),
        f64::NEG_INFINITY => write_digits(out, "-Infinity", true),
        _ if number.is_nan() => write_digits(out, "NaN", true),
        _ => write_digits(out, shortest.strip_suffix(".0").unwrap_or(shortest), quoting == Quoting::Always),
    }
}

fn write_offset(out: &mut Vec<u8>, offset: Offset) {
    let minutes = offset.seconds().unsigned_abs() / 60;
    let digit = |value: u32| b'0' + (value % 10) as u8;
    let sign = if offset.is_negative() { b'-' } else { b'+' };
    let (hours, minutes) = (minutes / 60, minutes % 60);
    out.extend_from_slice(&[sign, digit(hours / 10), digit(hours), b':', digit(minutes / 10), digit(minutes)]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_character_at_any_place_is_written_as_serde_writes_it() {
        for special in (0..=0x100).filter_map(char::from_u32).chain(['\u{2028}', '😀']) {
            for (before, after) in (0..18).flat_map(|before| [0, 1, 7, 8, 9].map(|after| (before, after))) {
                let text = format!("{}{special}{}", "a".repeat(before), "é".repeat(after));
                let mut written = Vec::new();
                write_string(&mut written, &text);
                assert_eq!(written, serde_json::to_vec(&text).unwrap(), "{text:?}");
            }
        }
    }
}
