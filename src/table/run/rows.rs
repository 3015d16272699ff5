//! Rows held in memory, and the keys that are taken from them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use serde::de::IgnoredAny;

use super::MOST_BYTES_HELD;
use crate::db::{Flow, RowSink};
use crate::output::plain_text;
use crate::sql::{Cell, Column, Moment, SqlType, Value};

pub struct Rows {
    types: Vec<SqlType>,
    cells: Vec<Cell<'static>>,
    len: usize,
    bytes: usize,
}

impl Rows {
    pub fn new(types: Vec<SqlType>) -> Self {
        Self { types, cells: Vec::new(), len: 0, bytes: 0 }
    }

    /// Counts these bytes against its limit too.
    pub fn beside(self, bytes: usize) -> Self {
        Self { bytes, ..self }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn row(&self, row: usize) -> &[Cell<'static>] {
        &self.cells[row * self.types.len()..][..self.types.len()]
    }

    pub fn push(&mut self, cells: impl IntoIterator<Item = Cell<'static>>) {
        self.cells.extend(cells);
        self.len += 1;
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.cells.truncate(self.len * self.types.len());
    }

    pub fn values(&self, row: usize, columns: impl IntoIterator<Item = usize>) -> Vec<Value> {
        columns.into_iter().map(|column| to_value(&self.row(row)[column], &self.types[column])).collect()
    }

    /// A count that the database gave.
    pub fn number(&self, row: usize, column: usize) -> u64 {
        if row < self.len { plain_text(&self.row(row)[column]).parse().unwrap_or(0) } else { 0 }
    }

    /// Each row's first columns.
    pub fn keys(&self, width: usize) -> impl Iterator<Item = Vec<Value>> {
        (0..self.len).map(move |row| self.values(row, 0..width))
    }
}

impl RowSink for Rows {
    fn begin(&mut self, _: &Arc<[Column]>) {}

    fn cell(&mut self, index: usize, cell: Cell<'_>) {
        if let Some(ty) = self.types.get(index) {
            self.bytes += weight(&cell) + size_of::<Cell>();
            self.cells.push(owned(refined(cell, ty)));
        }
    }

    fn end_row(&mut self) -> Flow {
        self.len += 1;
        if self.bytes > MOST_BYTES_HELD { Flow::Abandon } else { Flow::Continue }
    }
}

/// Distinct keys, in the order of their coming.
#[derive(Default)]
pub struct Keys {
    pub values: Vec<Vec<Value>>,
    places: HashMap<String, usize>,
}

impl Keys {
    /// False if it was there already.
    pub fn add(&mut self, key: Vec<Value>) -> bool {
        let next = self.values.len();
        let is_new = *self.places.entry(key_text(&key)).or_insert(next) == next;
        self.values.extend(is_new.then_some(key));
        is_new
    }

    pub fn place(&self, key: &[Value]) -> Option<usize> {
        self.places.get(&key_text(key)).copied()
    }
}

impl Extend<Vec<Value>> for Keys {
    fn extend<I: IntoIterator<Item = Vec<Value>>>(&mut self, keys: I) {
        for key in keys {
            self.add(key);
        }
    }
}

/// The same for equal keys, though the two ends of a join may differ in their types or scales.
pub fn key_text(key: &[Value]) -> String {
    let mut text = String::new();
    for value in key {
        match value {
            Value::Decimal(digits) if digits.contains('.') && !digits.contains(['e', 'E']) => {
                text.push_str(digits.trim_end_matches('0').trim_end_matches('.'));
            }
            _ => text.push_str(&value.text().unwrap_or_else(|| format!("{value:?}").into())),
        }
        text.push('\0');
    }
    text
}

/// An engine that keeps JSON as text and booleans as numbers forgets which they are in an expression or a subquery.
pub fn refined<'c>(cell: Cell<'c>, ty: &SqlType) -> Cell<'c> {
    match (ty, cell) {
        (SqlType::Json, Cell::Text(text)) if serde_json::from_str::<IgnoredAny>(&text).is_ok() => Cell::Json(text),
        (SqlType::Text { .. }, Cell::Json(text)) => Cell::Text(text),
        (SqlType::Boolean, Cell::Integer(flag @ (0 | 1))) => Cell::Boolean(flag == 1),
        (SqlType::Boolean, Cell::Unsigned(flag @ (0 | 1))) => Cell::Boolean(flag == 1),
        (_, cell) => cell,
    }
}

#[inline]
pub fn may_be_disguised(ty: &SqlType) -> bool {
    matches!(ty, SqlType::Json | SqlType::Boolean)
}

pub fn weight(cell: &Cell) -> usize {
    match cell {
        Cell::Text(text) | Cell::Json(text) | Cell::Decimal(text) => text.len(),
        Cell::Binary(bytes) => bytes.len(),
        Cell::Array(items) => items.iter().map(weight).sum(),
        Cell::Composite(fields) => fields.iter().map(|(_, field)| weight(field)).sum(),
        _ => 8,
    }
}

/// The value that binds as this cell.
pub fn to_value(cell: &Cell, ty: &SqlType) -> Value {
    let text = || plain_text(cell).into_owned();
    match cell {
        Cell::Null => Value::Null,
        Cell::Boolean(flag) => Value::Boolean(*flag),
        Cell::Integer(number) => Value::Integer((*number).into()),
        Cell::Unsigned(number) => Value::Integer((*number).into()),
        Cell::Decimal(_) => Value::Decimal(text()),
        Cell::Float(number) => Value::Float(*number),
        Cell::Float32(number) => Value::Float((*number).into()),
        Cell::Timestamp(civil, offset) => Value::Timestamp(Moment {
            civil: *civil,
            offset: *offset,
            instant: *ty == SqlType::TimestampTz,
            text: text(),
        }),
        Cell::Binary(bytes) => Value::Binary(bytes.to_vec()),
        Cell::Text(_) if *ty == SqlType::Bits => Value::Bits(text()),
        Cell::Text(_) | Cell::Json(_) | Cell::Date(_) | Cell::Time(_) => Value::Text(text()),
        Cell::Array(items) => Value::Array(items.iter().map(|item| to_value(item, &SqlType::Unknown)).collect()),
        Cell::Composite(fields) => {
            Value::Composite(fields.iter().map(|(_, field)| to_value(field, &SqlType::Unknown)).collect())
        }
    }
}

fn owned(cell: Cell<'_>) -> Cell<'static> {
    let own = |text: Cow<str>| Cow::Owned(text.into_owned());
    match cell {
        Cell::Null => Cell::Null,
        Cell::Boolean(flag) => Cell::Boolean(flag),
        Cell::Integer(number) => Cell::Integer(number),
        Cell::Unsigned(number) => Cell::Unsigned(number),
        Cell::Decimal(digits) => Cell::Decimal(own(digits)),
        Cell::Float(number) => Cell::Float(number),
        Cell::Float32(number) => Cell::Float32(number),
        Cell::Text(text) => Cell::Text(own(text)),
        Cell::Date(date) => Cell::Date(date),
        Cell::Time(time) => Cell::Time(time),
        Cell::Timestamp(civil, offset) => Cell::Timestamp(civil, offset),
        Cell::Json(json) => Cell::Json(own(json)),
        Cell::Binary(bytes) => Cell::Binary(Cow::Owned(bytes.into_owned())),
        Cell::Array(items) => Cell::Array(items.into_iter().map(owned).collect()),
        Cell::Composite(fields) => {
            Cell::Composite(fields.into_iter().map(|(name, field)| (own(name), owned(field))).collect())
        }
    }
}
