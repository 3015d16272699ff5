//! The sink of a read with no embedding: cells go straight from the driver to the encoder.

use std::sync::Arc;

use super::MOST_BYTES_HELD;
use super::rows::{may_be_disguised, refined, to_value};
use crate::db::{Flow, RowSink};
use crate::output::{Encoder, Outlet, Shape};
use crate::sql::{Cell, Column, SqlType, Value};
use crate::table::Heading;
use crate::table::plan::Read;

pub struct Page {
    pub encoder: Encoder,
    shown: Arc<[Column]>,
    /// How many rows are encoded. Any more are only counted.
    size: u64,
    pub seen: u64,
    /// The values of the last row that is encoded, for each sort: its column, that column's type, and the value.
    pub last: Vec<(usize, SqlType, Value)>,
}

pub fn encoder(heading: &Heading, shape: Shape) -> Encoder {
    let mut encoder = Encoder::new(shape, heading.presentation.clone(), "");
    encoder.begin(&heading.columns);
    encoder
}

impl Page {
    pub fn new(read: &Read, heading: &Heading, shape: Shape, size: u64, outlet: Option<Outlet>) -> Self {
        let sorts = read.order.iter().filter(|_| read.seekable);
        let last = sorts.map(|sort| (sort.column, read.columns[sort.column].ty.clone(), Value::Null)).collect();
        let encoder = match outlet {
            Some(outlet) => encoder(heading, shape).streaming_to(outlet),
            None => encoder(heading, shape),
        };
        Self { encoder, shown: heading.columns.clone(), size, seen: 0, last }
    }

    /// Whether a plain value of this column goes to the encoder as it is, and nowhere else.
    #[inline]
    fn passes_on(&self, index: usize) -> bool {
        self.seen + 1 < self.size && self.shown.get(index).is_some_and(|column| !may_be_disguised(&column.ty))
    }
}

impl RowSink for Page {
    fn begin(&mut self, _: &Arc<[Column]>) {}

    fn cell(&mut self, index: usize, cell: Cell<'_>) {
        if self.seen >= self.size {
            return;
        }
        if self.seen + 1 == self.size
            && let Some((_, ty, value)) = self.last.iter_mut().find(|(column, ..)| *column == index)
        {
            *value = to_value(&cell, ty);
        }
        if let Some(column) = self.shown.get(index) {
            self.encoder.cell(index, refined(cell, &column.ty));
        }
    }

    #[inline]
    fn integer(&mut self, index: usize, number: i64) {
        if self.passes_on(index) {
            self.encoder.integer(index, number)
        } else {
            self.cell(index, Cell::Integer(number))
        }
    }

    #[inline]
    fn decimal(&mut self, index: usize, digits: &str) {
        if self.passes_on(index) {
            self.encoder.decimal(index, digits)
        } else {
            self.cell(index, Cell::Decimal(digits.into()))
        }
    }

    #[inline]
    fn text(&mut self, index: usize, text: &str) {
        if self.passes_on(index) { self.encoder.text(index, text) } else { self.cell(index, Cell::Text(text.into())) }
    }

    fn end_row(&mut self) -> Flow {
        self.seen += 1;
        if self.seen > self.size {
            return Flow::Continue;
        }
        match self.encoder.end_row() {
            Flow::Continue if self.encoder.held_bytes() > MOST_BYTES_HELD => Flow::Abandon,
            flow => flow,
        }
    }

    async fn flush(&mut self) -> bool {
        self.encoder.flush().await
    }
}
