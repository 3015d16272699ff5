//! Feeds a result's rows to a sink.

use std::error::Error;
use std::pin::Pin;

use bytes::BytesMut;
use futures_util::TryStreamExt;
use tokio_postgres::types::{FromSql, IsNull, ToSql, Type, to_sql_checked};
use tokio_postgres::{Client, Row, RowStream};

use super::decode::{feed_binary, from_binary, from_text};
use super::prepare::{Prepared, Transport};
use super::types::Shape;
use crate::db::{DbError, DbErrorKind, Flow, RowSink};
use crate::sql::Cell;

/// How many values one query turns into text.
const ECHO_BATCH: usize = 1000;

pub enum Stop {
    Driver(tokio_postgres::Error),
    /// This column's bytes do not fit the type that it was prepared with.
    Misfit(usize),
    Abandoned,
}

impl From<tokio_postgres::Error> for Stop {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Driver(error)
    }
}

pub fn misfit_error(prepared: &Prepared, index: usize) -> DbError {
    let name = prepared.columns.get(index).map_or("", |column| &column.name);
    DbError::new(DbErrorKind::Other, format!("column {name:?} does not fit its type, which may just have been altered"))
}

pub struct Delivery<'a, S> {
    sink: &'a mut S,
    /// Once the sink has been told anything, the statement cannot be tried again.
    pub begun: bool,
}

impl<'a, S: RowSink> Delivery<'a, S> {
    pub fn new(sink: &'a mut S) -> Self {
        Self { sink, begun: false }
    }

    pub async fn feed(
        &mut self,
        client: &Client,
        prepared: &Prepared,
        mut rows: Pin<&mut RowStream>,
    ) -> Result<(), Stop> {
        if prepared.columns.is_empty() {
            while rows.try_next().await?.is_some() {}
            return Ok(());
        }
        if prepared.transport == Transport::Echoed {
            let rows: Vec<Row> = rows.try_collect().await?;
            if let Some(index) = rows.first().and_then(|row| prepared.changed_column(row)) {
                return Err(Stop::Misfit(index));
            }
            let mut texts = Box::pin(echo(client, prepared, &rows)).await?.into_iter();
            for row in &rows {
                let flow = self.row(prepared, row, &mut texts)?;
                self.obey(flow).await?;
            }
        } else {
            while let Some(row) = rows.try_next().await? {
                if !self.begun {
                    check_types(prepared, &row)?;
                }
                let flow = self.row(prepared, &row, &mut std::iter::empty())?;
                if flow != Flow::Continue {
                    self.obey(flow).await?;
                }
            }
        }
        self.begin(prepared);
        Ok(())
    }

    fn begin(&mut self, prepared: &Prepared) {
        if !std::mem::replace(&mut self.begun, true) {
            self.sink.begin(&prepared.columns);
        }
    }

    fn row(&mut self, prepared: &Prepared, row: &Row, echoed: &mut impl Iterator<Item = String>) -> Result<Flow, Stop> {
        self.begin(prepared);
        for (index, shape) in prepared.shapes.iter().enumerate() {
            match row.try_get(index)? {
                Some(Raw(bytes)) if prepared.transport == Transport::Binary => {
                    feed_binary(self.sink, index, shape, bytes).ok_or(Stop::Misfit(index))?;
                }
                _ => self.sink.cell(index, cell(row, index, shape, prepared.transport, echoed)?),
            }
        }
        Ok(self.sink.end_row())
    }

    async fn obey(&mut self, flow: Flow) -> Result<(), Stop> {
        match flow {
            Flow::Continue => Ok(()),
            Flow::Flush if self.sink.flush().await => Ok(()),
            Flow::Flush | Flow::Abandon => Err(Stop::Abandoned),
        }
    }
}

fn cell<'a>(
    row: &'a Row,
    index: usize,
    shape: &'a Shape,
    transport: Transport,
    echoed: &mut impl Iterator<Item = String>,
) -> Result<Cell<'a>, Stop> {
    let Some(Raw(bytes)) = row.try_get(index)? else { return Ok(Cell::Null) };
    let decoded = match transport {
        Transport::Wrapped if !shape.is_decodable() => {
            str::from_utf8(bytes).ok().and_then(|text| from_text(shape, text.into()))
        }
        Transport::Echoed if !shape.is_decodable() => echoed.next().and_then(|text| from_text(shape, text.into())),
        _ => from_binary(shape, bytes),
    };
    decoded.ok_or(Stop::Misfit(index))
}

/// The server does not object when a composite type has been altered. Noticing before the sink has heard anything
/// lets the statement be tried again.
fn check_types(prepared: &Prepared, row: &Row) -> Result<(), Stop> {
    if let Some(index) = prepared.changed_column(row) {
        return Err(Stop::Misfit(index));
    }
    for (index, shape) in prepared.shapes.iter().enumerate() {
        let member = if let Shape::Array { item, .. } = shape { item } else { shape };
        if matches!(member, Shape::Composite(_)) {
            cell(row, index, shape, prepared.transport, &mut std::iter::empty())?;
        }
    }
    Ok(())
}

/// The text of each value that has no binary decoder and is not null, in reading order.
async fn echo(client: &Client, prepared: &Prepared, rows: &[Row]) -> Result<Vec<String>, tokio_postgres::Error> {
    let mut values = Vec::new();
    for row in rows {
        for (index, (column, shape)) in row.columns().iter().zip(&prepared.shapes).enumerate() {
            if !shape.is_decodable() {
                values.extend(row.try_get::<_, Option<Raw>>(index)?.map(|raw| (raw, column.type_())));
            }
        }
    }
    let mut texts = Vec::with_capacity(values.len());
    for batch in values.chunks(ECHO_BATCH) {
        let calls: Vec<_> = (1..=batch.len()).map(|number| format!("pg_catalog.format('%s', ${number})")).collect();
        let parameters: Vec<_> = batch.iter().map(|(raw, ty)| (raw as _, Type::clone(ty))).collect();
        let answer = client.query_typed_one(&format!("select array[{}]", calls.join(", ")), &parameters).await?;
        texts.extend(answer.try_get::<_, Vec<String>>(0)?);
    }
    Ok(texts)
}

/// A value of any type, in binary form.
#[derive(Debug)]
struct Raw<'a>(&'a [u8]);

impl<'a> FromSql<'a> for Raw<'a> {
    fn from_sql(_: &Type, bytes: &'a [u8]) -> Result<Self, Box<dyn Error + Sync + Send>> {
        Ok(Self(bytes))
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

impl ToSql for Raw<'_> {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn Error + Sync + Send>> {
        out.extend_from_slice(self.0);
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}
