//! Turns stored values into cells. Any column can hold any value, so the declared type is only a hint.

use std::borrow::Cow;
use std::sync::Arc;

use rusqlite::Row;
use rusqlite::types::ValueRef;
use serde::de::IgnoredAny;

use super::declared::{self, Declared};
use crate::db::RowSink;
use crate::sql::{Cell, Column, SqlType};

/// A statement's result columns, and how to read each.
pub struct Shape {
    pub columns: Arc<[Column]>,
    pub decoders: Vec<Decoder>,
}

impl Shape {
    pub fn of(statement: &rusqlite::Statement) -> Self {
        let described = statement.columns().map(|column| {
            let declared = declared::parse(column.decl_type().unwrap_or(""));
            let decoder = Decoder::new(&declared);
            (Column { name: column.name().to_owned(), ty: declared.ty }, decoder)
        });
        let (columns, decoders): (Vec<_>, _) = described.unzip();
        Self { columns: columns.into(), decoders }
    }

    pub fn feed(&self, row: &Row, sink: &mut impl RowSink) -> rusqlite::Result<()> {
        let mut buffer = zmij::Buffer::new();
        for (index, decoder) in self.decoders.iter().enumerate() {
            match (decoder, row.get_ref(index)?) {
                (Decoder::AsStored, ValueRef::Integer(number)) => sink.integer(index, number),
                (Decoder::AsStored, ValueRef::Text(bytes)) if let Ok(text) = str::from_utf8(bytes) => {
                    sink.text(index, text);
                }
                (Decoder::Decimal { scale }, ValueRef::Real(number))
                    if let digits = buffer.format(number)
                        && has_places(digits, *scale) =>
                {
                    sink.decimal(index, digits);
                }
                // Asked for again, so that the cases above can keep the value in registers.
                _ => sink.cell(index, decoder.decode(row.get_ref(index)?)),
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub enum Decoder {
    AsStored,
    Boolean,
    Json,
    Decimal { scale: usize },
    Bits { width: usize },
}

impl Decoder {
    fn new(declared: &Declared) -> Self {
        match declared.ty {
            SqlType::Boolean => Self::Boolean,
            SqlType::Json => Self::Json,
            SqlType::Decimal { scale } => Self::Decimal { scale: scale.unwrap_or(0) as usize },
            SqlType::Bits => Self::Bits { width: declared.bit_width.unwrap_or(0) as usize },
            _ => Self::AsStored,
        }
    }

    pub fn decode(self, value: ValueRef<'_>) -> Cell<'_> {
        match (self, value) {
            (Self::Boolean, ValueRef::Integer(flag @ (0 | 1))) => Cell::Boolean(flag == 1),
            (Self::Json, ValueRef::Text(bytes)) => {
                let text = text(bytes);
                if serde_json::from_str::<IgnoredAny>(&text).is_ok() { Cell::Json(text) } else { Cell::Text(text) }
            }
            (Self::Decimal { scale }, ValueRef::Integer(number)) => {
                Cell::Decimal(padded(itoa::Buffer::new().format(number), scale).into())
            }
            (Self::Decimal { scale }, ValueRef::Real(number)) if number.is_finite() => {
                Cell::Decimal(float_digits(number, scale).into())
            }
            // The column's numeric affinity has made "0011" the number 11.
            (Self::Bits { width }, ValueRef::Integer(number)) if is_bits(number.to_string().as_bytes()) => {
                Cell::Text(format!("{number:0width$}").into())
            }
            (Self::Bits { .. }, ValueRef::Blob(bytes)) if is_bits(bytes) => Cell::Text(text(bytes)),
            (_, ValueRef::Null) => Cell::Null,
            (_, ValueRef::Integer(number)) => Cell::Integer(number),
            (_, ValueRef::Real(number)) => Cell::Float(number),
            (_, ValueRef::Text(bytes)) => Cell::Text(text(bytes)),
            (_, ValueRef::Blob(bytes)) => Cell::Binary(bytes.into()),
        }
    }
}

fn text(bytes: &[u8]) -> Cow<'_, str> {
    // Validating first is faster than the lossy conversion for text that is fine.
    str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}

fn is_bits(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| matches!(byte, b'0' | b'1'))
}

/// Whether the number has just so many digits after its point, and no exponent.
#[inline]
fn has_places(number: &str, places: usize) -> bool {
    let fraction = number.bytes().rev().take_while(u8::is_ascii_digit).count();
    fraction == places && number[..number.len() - fraction].ends_with('.')
}

fn float_digits(number: f64, scale: usize) -> String {
    let mut buffer = zmij::Buffer::new();
    let shortest = buffer.format_finite(number);
    // The standard library is slower, but never writes an exponent.
    match shortest.bytes().any(|byte| byte == b'e') {
        true => padded(&number.to_string(), scale),
        false => padded(shortest.strip_suffix(".0").unwrap_or(shortest), scale),
    }
}

fn padded(digits: &str, scale: usize) -> String {
    let present = digits.bytes().rev().position(|byte| byte == b'.').unwrap_or(0);
    let mut text = String::with_capacity(digits.len() + 1 + scale);
    text.push_str(digits);
    if present == 0 && scale > 0 {
        text.push('.');
    }
    (present..scale).for_each(|_| text.push('0'));
    text
}
