//! A result held in memory, so that the writer never waits for a client and can run a statement again.

use std::borrow::Cow;
use std::sync::Arc;

use super::decode::Shape;
use super::errors::abandoned;
use super::execute::Output;
use crate::db::{DbError, DbErrorKind, Flow, Outcome, RowSink};
use crate::sql::{Cell, Column};

const LIMIT_MIB: usize = 256;

#[derive(Default, PartialEq)]
pub struct Recording {
    pub outcome: Outcome,
    columns: Option<Arc<[Column]>>,
    /// Row after row.
    cells: Vec<Cell<'static>>,
    bytes: usize,
}

impl Recording {
    pub async fn play<S: RowSink>(self: Arc<Self>, mut sink: S) -> Result<(S, Outcome), DbError> {
        let Some(columns) = &self.columns else { return Ok((sink, self.outcome)) };
        sink.begin(columns);
        for row in self.cells.chunks(columns.len().max(1)) {
            for (index, cell) in row.iter().enumerate() {
                sink.cell(index, borrowed(cell));
            }
            match sink.end_row() {
                Flow::Continue => {}
                Flow::Flush if sink.flush().await => {}
                Flow::Flush | Flow::Abandon => return Err(abandoned()),
            }
        }
        Ok((sink, self.outcome))
    }

    fn push(&mut self, cell: Cell<'_>) {
        let (length, cell) = match cell {
            Cell::Text(text) => (text.len(), Cell::Text(text.into_owned().into())),
            Cell::Json(text) => (text.len(), Cell::Json(text.into_owned().into())),
            Cell::Decimal(text) => (text.len(), Cell::Decimal(text.into_owned().into())),
            Cell::Binary(bytes) => (bytes.len(), Cell::Binary(bytes.into_owned().into())),
            Cell::Boolean(flag) => (0, Cell::Boolean(flag)),
            Cell::Integer(number) => (0, Cell::Integer(number)),
            Cell::Float(number) => (0, Cell::Float(number)),
            // SQLite's decoder makes no other kind.
            _ => (0, Cell::Null),
        };
        self.bytes = self.bytes.saturating_add(length + size_of::<Cell>());
        self.cells.push(cell);
    }
}

impl Output for Recording {
    fn begin(&mut self, shape: &Shape) {
        self.columns = Some(shape.columns.clone());
    }

    fn row(&mut self, shape: &Shape, row: &rusqlite::Row) -> Result<(), DbError> {
        for (index, decoder) in shape.decoders.iter().enumerate() {
            self.push(decoder.decode(row.get_ref(index)?));
        }
        if self.bytes > LIMIT_MIB << 20 {
            let message = format!("a statement in a SQLite write returned more than {LIMIT_MIB} MiB of rows");
            return Err(DbError::new(DbErrorKind::Other, message));
        }
        Ok(())
    }
}

fn borrowed<'a>(cell: &'a Cell<'static>) -> Cell<'a> {
    match cell {
        Cell::Text(text) => Cell::Text(Cow::Borrowed(text)),
        Cell::Json(text) => Cell::Json(Cow::Borrowed(text)),
        Cell::Decimal(text) => Cell::Decimal(Cow::Borrowed(text)),
        Cell::Binary(bytes) => Cell::Binary(Cow::Borrowed(bytes)),
        other => other.clone(),
    }
}
