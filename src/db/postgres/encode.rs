//! Writes parameters in text form, which the server reads as whatever type it inferred.

use std::borrow::Cow;
use std::error::Error;

use bytes::BytesMut;
use jiff::SignedDuration;
use tokio_postgres::types::{Format, IsNull, Kind, ToSql, Type, to_sql_checked};

use super::types::{Shape, delimiter, item_type, without_domains};
use crate::db::{DbError, DbErrorKind};
use crate::sql::{Moment, Value};

const MAX_PARAMETERS: usize = u16::MAX as usize;

/// Refuses what the protocol cannot carry, before anything is sent.
pub fn check(values: &[Value]) -> Result<(), DbError> {
    if values.len() > MAX_PARAMETERS {
        return Err(DbError::new(DbErrorKind::InvalidValue, "PostgreSQL takes at most 65,535 values in a statement"));
    }
    if values.iter().any(holds_nul) {
        return Err(DbError::new(DbErrorKind::InvalidValue, "PostgreSQL text cannot hold a NUL character"));
    }
    Ok(())
}

fn holds_nul(value: &Value) -> bool {
    match value {
        Value::Text(text) => text.contains('\0'),
        Value::Array(members) | Value::Composite(members) => members.iter().any(holds_nul),
        _ => false,
    }
}

#[derive(Debug)]
pub struct Parameter<'a>(pub &'a Value);

impl Parameter<'_> {
    /// Bytes go as they are, at half the size of their text.
    fn raw_bytes(&self, ty: &Type) -> Option<&[u8]> {
        match self.0 {
            Value::Binary(bytes) if *ty == Type::BYTEA => Some(bytes),
            _ => None,
        }
    }
}

impl ToSql for Parameter<'_> {
    fn to_sql(&self, ty: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn Error + Sync + Send>> {
        if let Some(bytes) = self.raw_bytes(ty) {
            out.extend_from_slice(bytes);
        } else if let Value::Integer(integer) = self.0 {
            out.extend_from_slice(itoa::Buffer::new().format(*integer).as_bytes());
        } else if let Some(text) = text(self.0, ty) {
            out.extend_from_slice(text.as_bytes());
        } else {
            return Ok(IsNull::Yes);
        }
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, ty: &Type) -> Format {
        if self.raw_bytes(ty).is_some() { Format::Binary } else { Format::Text }
    }

    to_sql_checked!();
}

/// The value's text as the type's input function reads it; `None` for NULL.
fn text<'a>(value: &'a Value, ty: &Type) -> Option<Cow<'a, str>> {
    let ty = without_domains(ty);
    Some(match value {
        Value::Null => return None,
        Value::Boolean(true) => "true".into(),
        Value::Boolean(false) => "false".into(),
        Value::Integer(integer) => integer.to_string().into(),
        Value::Float(float) if float.is_infinite() => if *float > 0.0 { "Infinity" } else { "-Infinity" }.into(),
        Value::Float(float) => float.to_string().into(),
        Value::Decimal(text) | Value::Text(text) | Value::Untyped(text) | Value::Json(text) | Value::Bits(text) => {
            text.into()
        }
        Value::Timestamp(moment) if matches!(Shape::of(ty), Shape::Text) => moment.text.as_str().into(),
        Value::Timestamp(moment) => timestamp(moment).into(),
        Value::Binary(bytes) => format!("\\x{}", hex::encode(bytes)).into(),
        Value::Array(items) => {
            let mut literal = String::new();
            write_array(&mut literal, items, item_type(ty).unwrap_or(&Type::TEXT));
            literal.into()
        }
        Value::Composite(fields) => composite(fields, ty).into(),
    })
}

/// A `timestamp` ignores any offset in its input, so the time itself is moved to UTC.
fn timestamp(moment: &Moment) -> String {
    let Some(offset) = moment.offset else { return moment.civil.to_string() };
    match moment.civil.checked_sub(SignedDuration::from_secs(offset.seconds().into())) {
        Ok(utc) if utc.year() >= 1 => format!("{utc}+00:00"),
        _ => format!("{}{offset}", moment.civil),
    }
}

fn write_array(literal: &mut String, items: &[Value], ty: &Type) {
    // An item whose type is a domain over an array is a value of its own, not a further dimension.
    let items_are_arrays = item_type(without_domains(ty)).is_some();
    literal.push('{');
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            literal.push(delimiter(ty));
        }
        match item {
            Value::Array(inner) if !items_are_arrays => write_array(literal, inner, ty),
            _ => match text(item, ty) {
                Some(text) => write_quoted(literal, &text),
                None => literal.push_str("NULL"),
            },
        }
    }
    literal.push('}');
}

fn composite(values: &[Value], ty: &Type) -> String {
    let fields = if let Kind::Composite(fields) = ty.kind() { fields.as_slice() } else { &[] };
    let mut literal = String::from("(");
    for (index, value) in values.iter().enumerate() {
        if index > 0 {
            literal.push(',');
        }
        if let Some(text) = text(value, fields.get(index).map_or(&Type::TEXT, |field| field.type_())) {
            write_quoted(&mut literal, &text);
        }
    }
    literal + ")"
}

fn write_quoted(literal: &mut String, text: &str) {
    literal.push('"');
    for character in text.chars() {
        if matches!(character, '"' | '\\') {
            literal.push('\\');
        }
        literal.push(character);
    }
    literal.push('"');
}
