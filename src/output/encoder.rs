//! The row sink that writes a driver's cells straight into the response buffer.

use std::sync::Arc;

use super::json::Quoting;
use super::{Cast, Layout, Outlet, Presentation, csv, json};
use crate::db::{Flow, RowSink};
use crate::sql::{Cell, Column};

/// A result that ends below this size is sent whole, with its length; a larger one in chunks of this size.
const CHUNK_SIZE: usize = 64 * 1024;
/// A result of this many rows gets room for a usual list at once, instead of being copied as it doubles.
const ROWS_BEFORE_RESERVING: u64 = 4;
const LIST_SIZE: usize = 16 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// `[{…}, {…}]`
    Objects,
    /// `{…}`, for a result of exactly one row.
    Object,
    /// `"columns": […], "data": [[…]]`, to stand inside an object.
    Compact,
    /// `[{…}], "summary": [{…}]`, to follow a key inside an object.
    Summary,
    Ndjson,
    Csv {
        keep_formulas: bool,
    },
}

impl Shape {
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Ndjson => "application/x-ndjson",
            Self::Csv { .. } => "text/csv; charset=utf-8",
            _ => super::JSON,
        }
    }

    fn has_keys(self) -> bool {
        !matches!(self, Self::Compact | Self::Csv { .. })
    }
}

#[derive(Clone)]
pub struct Encoder {
    shape: Shape,
    presentation: Arc<Presentation>,
    layout: Option<Arc<Layout>>,
    out: Vec<u8>,
    outlet: Option<Outlet>,
    rows: u64,
    /// Rows past this many are noted and dropped.
    most_rows: u64,
    was_cut: bool,
    /// Where the current row starts in `out`.
    row_start: usize,
    is_summary_row: bool,
    summary: Vec<u8>,
    summary_rows: u64,
    inserted_key: Option<i128>,
}

impl Encoder {
    /// `opening` is written before the rows.
    pub fn new(shape: Shape, presentation: Arc<Presentation>, opening: &str) -> Self {
        let mut out = Vec::with_capacity(1024);
        out.extend_from_slice(opening.as_bytes());
        if matches!(shape, Shape::Objects | Shape::Summary) {
            out.push(b'[');
        }
        let (layout, outlet, rows, row_start, is_summary_row, summary, summary_rows, inserted_key) = Default::default();
        Self {
            shape,
            presentation,
            layout,
            out,
            outlet,
            rows,
            most_rows: u64::MAX,
            was_cut: false,
            row_start,
            is_summary_row,
            summary,
            summary_rows,
            inserted_key,
        }
    }

    /// Sends full chunks on as they gather, instead of holding the whole result.
    pub fn streaming_to(mut self, outlet: Outlet) -> Self {
        self.outlet = Some(outlet);
        self
    }

    /// Lets a page be read with one row to spare, which tells whether there is a next page.
    pub fn keeping_at_most(mut self, rows: u64) -> Self {
        self.most_rows = rows;
        self
    }

    /// Shows the rows that come next in another way.
    pub fn presenting(mut self, presentation: Arc<Presentation>) -> Self {
        self.presentation = presentation;
        self
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn was_cut(&self) -> bool {
        self.was_cut
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    pub fn held_bytes(&self) -> usize {
        self.out.len()
    }

    pub fn has_result_set(&self) -> bool {
        self.layout.as_ref().is_some_and(|layout| layout.has_own_columns())
    }

    pub fn inserted_key(&self) -> Option<i128> {
        self.inserted_key
    }

    /// Closes the rows, and gives all that has not been sent yet.
    pub fn finish(mut self) -> Vec<u8> {
        match self.shape {
            Shape::Compact if self.layout.is_none() => self.out.extend_from_slice(br#""columns":[],"data":[]"#),
            Shape::Objects | Shape::Compact => self.out.push(b']'),
            Shape::Summary => self.out.extend([br#"],"summary":["#, &self.summary[..], b"]"].concat()),
            Shape::Object | Shape::Ndjson | Shape::Csv { .. } => {}
        }
        self.out
    }

    fn write_heading(&mut self, layout: &Layout) {
        match self.shape {
            Shape::Compact => {
                self.out.extend_from_slice(br#""columns":"#);
                json::write_list(&mut self.out, *b"[]", layout.keys(), json::write_string);
                self.out.extend_from_slice(br#","data":["#);
            }
            Shape::Csv { keep_formulas } => {
                for (index, key) in layout.keys().enumerate() {
                    self.out.extend((index > 0).then_some(b','));
                    csv::write_text(&mut self.out, key, keep_formulas);
                }
                self.out.extend_from_slice(b"\r\n");
            }
            _ => {}
        }
    }

    fn start_row(&mut self) {
        self.row_start = self.out.len();
        let is_in_array = matches!(self.shape, Shape::Objects | Shape::Summary | Shape::Compact);
        if is_in_array && self.rows > self.summary_rows {
            self.out.push(b',');
        }
        match self.shape {
            Shape::Csv { .. } => {}
            Shape::Compact => self.out.push(b'['),
            _ => self.out.push(b'{'),
        }
    }

    /// In the usual case, where a value needs nothing but its key, writes that key.
    #[inline(always)]
    fn open_plain_field(&mut self, index: usize) -> Option<Quoting> {
        let layout = self.layout.as_ref().filter(|layout| layout.is_plain && self.shape == Shape::Objects)?;
        let field = layout.fields.get(index)?.as_ref()?;
        if index == 0 {
            self.row_start = self.out.len();
            if self.rows > 0 {
                self.out.push(b',');
            }
            self.out.push(b'{');
        }
        field.label.write(&mut self.out);
        Some(field.quoting)
    }

    #[inline(never)]
    fn any_cell(&mut self, index: usize, cell: Cell<'_>) {
        if index == 0 {
            self.start_row();
        }
        let Some(layout) = &self.layout else { return };
        if layout.inserted_key == Some(index) {
            self.inserted_key = match cell {
                Cell::Integer(key) => Some(key.into()),
                _ => json::plain_text(&cell).parse().ok(),
            };
        }
        if self.shape == Shape::Summary && layout.grouping == Some(index) {
            self.is_summary_row = !matches!(&*json::plain_text(&cell), "0" | "false" | "null");
        }
        let Some(Some(field)) = layout.fields.get(index) else { return };
        let cell = if field.cast == Cast::None { cell } else { field.cast.apply(cell) };
        if self.shape.has_keys() {
            field.label.write(&mut self.out);
        } else if !field.is_first {
            self.out.push(b',');
        }
        match self.shape {
            Shape::Csv { keep_formulas } => csv::write_cell(&mut self.out, &cell, keep_formulas),
            _ => json::write_cell(&mut self.out, &cell, field.quoting),
        }
    }

    fn move_row_to_summary(&mut self) {
        let row = &self.out[self.row_start..];
        self.summary.extend((self.summary_rows > 0).then_some(b','));
        self.summary.extend_from_slice(row.strip_prefix(b",").unwrap_or(row));
        self.summary_rows += 1;
        self.out.truncate(self.row_start);
    }
}

impl RowSink for Encoder {
    fn begin(&mut self, columns: &Arc<[Column]>) {
        let layout = self.presentation.layout(columns);
        if self.layout.is_none() {
            self.write_heading(&layout);
        }
        self.layout = Some(layout);
    }

    #[inline]
    fn cell(&mut self, index: usize, cell: Cell<'_>) {
        match self.open_plain_field(index) {
            Some(quoting) => json::write_cell(&mut self.out, &cell, quoting),
            None => self.any_cell(index, cell),
        }
    }

    #[inline]
    fn integer(&mut self, index: usize, number: i64) {
        match self.open_plain_field(index) {
            Some(quoting) => json::write_integer(&mut self.out, number, quoting),
            None => self.any_cell(index, Cell::Integer(number)),
        }
    }

    #[inline]
    fn decimal(&mut self, index: usize, digits: &str) {
        match self.open_plain_field(index) {
            Some(quoting) => json::write_decimal(&mut self.out, digits, quoting),
            None => self.any_cell(index, Cell::Decimal(digits.into())),
        }
    }

    #[inline]
    fn text(&mut self, index: usize, text: &str) {
        match self.open_plain_field(index) {
            Some(_) => json::write_string(&mut self.out, text),
            None => self.any_cell(index, Cell::Text(text.into())),
        }
    }

    fn end_row(&mut self) -> Flow {
        if self.rows == self.most_rows {
            self.was_cut = true;
            self.out.truncate(self.row_start);
            return Flow::Continue;
        }
        self.rows += 1;
        match self.shape {
            Shape::Object if self.rows > 1 => return Flow::Abandon,
            _ if !self.has_result_set() => self.out.truncate(self.row_start),
            Shape::Objects | Shape::Object | Shape::Summary => self.out.push(b'}'),
            Shape::Compact => self.out.push(b']'),
            Shape::Ndjson => {
                // Nested JSON keeps the white space that it was stored with.
                let row = &mut self.out[self.row_start..];
                row.iter_mut().filter(|byte| matches!(byte, b'\n' | b'\r')).for_each(|byte| *byte = b' ');
                self.out.extend_from_slice(b"}\n");
            }
            // Readers pass over a blank line, which would lose a row of one null.
            Shape::Csv { .. } if self.out.len() == self.row_start => self.out.extend_from_slice(b"\"\"\r\n"),
            Shape::Csv { .. } => self.out.extend_from_slice(b"\r\n"),
        }
        if self.rows == ROWS_BEFORE_RESERVING {
            self.out.reserve(LIST_SIZE.saturating_sub(self.out.len()));
        }
        if self.is_summary_row {
            self.move_row_to_summary();
        }
        let streams = self.outlet.is_some() && self.shape != Shape::Object;
        if streams && self.out.len() >= CHUNK_SIZE { Flow::Flush } else { Flow::Continue }
    }

    async fn flush(&mut self) -> bool {
        let Some(outlet) = &self.outlet else { return true };
        outlet.send(std::mem::replace(&mut self.out, Vec::with_capacity(CHUNK_SIZE + CHUNK_SIZE / 8))).await
    }
}
