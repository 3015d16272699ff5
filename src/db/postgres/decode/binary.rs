//! Values in the binary wire format.

use std::borrow::Cow;

use super::{calendar, numeric};
use crate::db::RowSink;
use crate::db::postgres::types::{Field, Shape};
use crate::sql::Cell;

const MAX_DIMENSIONS: usize = 6;

/// None if the bytes do not fit the shape.
#[inline]
pub fn feed_binary(sink: &mut impl RowSink, index: usize, shape: &Shape, bytes: &[u8]) -> Option<()> {
    match shape {
        Shape::Integer => sink.integer(index, integer(bytes)?),
        Shape::Text => sink.text(index, str::from_utf8(bytes).ok()?),
        _ => sink.cell(index, from_binary(shape, bytes)?),
    }
    Some(())
}

#[inline]
fn integer(bytes: &[u8]) -> Option<i64> {
    Some(match bytes.len() {
        2 => i16::from_be_bytes(bytes.try_into().ok()?).into(),
        4 => i32::from_be_bytes(bytes.try_into().ok()?).into(),
        _ => i64::from_be_bytes(bytes.try_into().ok()?),
    })
}

#[inline(always)]
pub fn from_binary<'a>(shape: &'a Shape, bytes: &'a [u8]) -> Option<Cell<'a>> {
    let text = |bytes| str::from_utf8(bytes).ok().map(Cow::Borrowed);
    Some(match shape {
        Shape::Boolean => Cell::Boolean(bytes != [0]),
        Shape::Integer => Cell::Integer(integer(bytes)?),
        Shape::Oid => Cell::Integer(u32::from_be_bytes(bytes.try_into().ok()?).into()),
        Shape::Float4 => Cell::Float32(f32::from_be_bytes(bytes.try_into().ok()?)),
        Shape::Float8 => Cell::Float(f64::from_be_bytes(bytes.try_into().ok()?)),
        Shape::Numeric => numeric::decode(bytes)?,
        Shape::Text => Cell::Text(text(bytes)?),
        Shape::Date => calendar::date(i32::from_be_bytes(bytes.try_into().ok()?))?,
        Shape::Time => calendar::time(i64::from_be_bytes(bytes.try_into().ok()?))?,
        Shape::Timestamp => calendar::timestamp(i64::from_be_bytes(bytes.try_into().ok()?), false)?,
        Shape::TimestampTz => calendar::timestamp(i64::from_be_bytes(bytes.try_into().ok()?), true)?,
        Shape::Json => Cell::Json(text(bytes)?),
        // The first byte is the format's version.
        Shape::Jsonb => Cell::Json(text(bytes.strip_prefix(&[1])?)?),
        Shape::Bytea => Cell::Binary(bytes.into()),
        Shape::Uuid => Cell::Text(uuid(bytes.try_into().ok()?).into()),
        Shape::Array { item, .. } => Reader(bytes).array(item)?,
        Shape::Composite(fields) => Reader(bytes).composite(fields)?,
        Shape::Record | Shape::Opaque => return None,
    })
}

fn uuid(bytes: &[u8; 16]) -> String {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    let mut text = String::with_capacity(36);
    for (index, byte) in bytes.iter().enumerate() {
        if matches!(index, 4 | 6 | 8 | 10) {
            text.push('-');
        }
        text.extend([byte >> 4, byte & 0xf].map(|half| char::from(DIGITS[usize::from(half)])));
    }
    text
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn word(&mut self) -> Option<u32> {
        let (word, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(u32::from_be_bytes(*word))
    }

    fn member(&mut self, shape: &'a Shape) -> Option<Cell<'a>> {
        let length = self.word()?;
        if length == u32::MAX {
            return Some(Cell::Null);
        }
        from_binary(shape, self.0.split_off(..length as usize)?)
    }

    fn array(&mut self, item: &'a Shape) -> Option<Cell<'a>> {
        let (dimensions, _has_nulls, _item_oid) = (self.word()?, self.word()?, self.word()?);
        let mut lengths = [0; MAX_DIMENSIONS];
        let lengths = lengths.get_mut(..dimensions as usize)?;
        for length in lengths.iter_mut() {
            *length = self.word()?;
            let _lower_bound = self.word()?;
        }
        if lengths.is_empty() { Some(Cell::Array(Vec::new())) } else { self.dimension(item, lengths) }
    }

    fn dimension(&mut self, item: &'a Shape, lengths: &[u32]) -> Option<Cell<'a>> {
        let Some((&length, inner)) = lengths.split_first() else { return self.member(item) };
        (0..length).map(|_| self.dimension(item, inner)).collect::<Option<_>>().map(Cell::Array)
    }

    /// The count and the types differ from `fields` once the composite type has been altered.
    fn composite(&mut self, fields: &'a [Field]) -> Option<Cell<'a>> {
        if self.word()? as usize != fields.len() {
            return None;
        }
        let member = |field: &'a Field| {
            self.word().filter(|&oid| oid == field.oid)?;
            Some((Cow::Borrowed(field.name.as_str()), self.member(&field.shape)?))
        };
        fields.iter().map(member).collect::<Option<_>>().map(Cell::Composite)
    }
}
