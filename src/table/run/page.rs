//! The sink of a read with no embedding: cells go straight from the driver to the encoder.

use std::sync::Arc;

use super::MOST_BYTES_HELD;
use super::rows::{refined, to_value, weight};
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
    /// None while streaming, when nothing is held.
    bytes: Option<usize>,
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
        let (encoder, bytes) = match outlet {
            Some(outlet) => (encoder(heading, shape).streaming_to(outlet), None),
            None => (encoder(heading, shape), Some(0)),
        };
        Self { encoder, shown: heading.columns.clone(), size, seen: 0, last, bytes }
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
            self.bytes = self.bytes.map(|bytes| bytes + weight(&cell));
            self.encoder.cell(index, refined(cell, &column.ty));
        }
    }

    fn end_row(&mut self) -> Flow {
        self.seen += 1;
        match self.bytes {
            _ if self.seen > self.size => Flow::Continue,
            Some(bytes) if bytes > MOST_BYTES_HELD => Flow::Abandon,
            _ => self.encoder.end_row(),
        }
    }

    async fn flush(&mut self) -> bool {
        self.encoder.flush().await
    }
}
