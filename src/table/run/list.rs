//! Reads a page of rows, with its count and the way to the next page.

use std::sync::Arc;

use parking_lot::Mutex;

use super::Runner;
use super::page::Page;
use super::rows::Rows;
use super::tree::{MOST_EMBEDDED_ROWS, too_many_rows};
use crate::access::{Done, Work};
use crate::db::{RowSink, Session};
use crate::error::Error;
use crate::output::{Outlet, Reply, Shape};
use crate::sql::{SqlType, Value};
use crate::table::TableApi;
use crate::table::fault::{no_row, not_one_row};
use crate::table::plan::{Cursor, Read, Segment};
use crate::table::protocol::{Media, Range, content_range};
use crate::table::sql::{Among, Slice, Window};

/// On a table whose rows are unlimited, a page beyond this size is streamed.
const LARGEST_HELD_PAGE: u64 = 10_000;
/// How far the rows are counted when one was wanted.
const MOST_ROWS_TOLD: u64 = 1000;

pub struct Listing {
    pub read: Read,
    media: Media,
    by_id: bool,
    cursor_position: u64,
    segments: Vec<Segment>,
    /// `Range: -n`, which needs the count to find its start.
    last: Option<u64>,
    counts: bool,
    /// The most rows in the page.
    size: Option<u64>,
    pub streams: bool,
}

/// What the headers say of a page.
#[derive(Clone, Default)]
pub struct Summary {
    /// The position of its first row in the whole list.
    pub first: u64,
    /// Not known before a stream, unless the rows were counted.
    pub rows: Option<u64>,
    pub total: Option<u64>,
    pub next: Option<Next>,
}

#[derive(Clone)]
pub enum Next {
    Cursor(String),
    /// From the request's own cursor, if it has one.
    Offset(u64),
}

impl Listing {
    pub fn new(
        api: &TableApi,
        mut read: Read,
        cursor: Option<&str>,
        range: Option<Range>,
        counts: bool,
        media: Media,
        by_id: bool,
    ) -> Result<Self, Error> {
        let (table, phrases) = (&api.tables[read.source.table()], api.engine.phrases());
        let cursor = cursor.map(|cursor| Cursor::decode(cursor, &read, table, phrases)).transpose()?;
        let mut last = None;
        match range {
            None => {}
            // A client that follows a `next` link may well send its first request's headers again.
            Some(Range::Span(first, last)) if cursor.is_some() => {
                read.limit = read.limit.into_iter().chain(last.map(|last| last - first + 1)).min();
            }
            Some(Range::Span(first, last)) => {
                let end =
                    read.limit.map(|limit| read.offset + limit).into_iter().chain(last.map(|last| last + 1)).min();
                read.offset = read.offset.max(first);
                read.limit = end.map(|end| end.saturating_sub(read.offset));
            }
            Some(Range::Last(_)) if cursor.is_some() => {}
            Some(Range::Last(_)) if read.is_cut() => {
                return Err(Range::unsatisfiable("A range from the end takes no `limit` or `offset`."));
            }
            Some(Range::Last(rows)) => (last, read.limit) = (Some(rows), Some(rows)),
        }
        let is_one = media.shape == Shape::Object || by_id;
        let most = if is_one { Some(MOST_ROWS_TOLD) } else { table.max_rows };
        let size = read.limit.into_iter().chain(most).min();
        let is_direct = read.is_flat() && !media.strips_nulls;
        let streams = is_direct && most.is_none() && size.is_none_or(|size| size > LARGEST_HELD_PAGE);
        let segments = read.segments(cursor.as_ref(), read.offset == 0 && last.is_none(), phrases);
        // A stream's headers go first, so only a count can tell whether it is cut.
        let counts = counts || last.is_some() || (streams && size.is_some());
        let cursor_position = cursor.map_or(0, |cursor| cursor.position);
        Ok(Self { read, media, by_id, cursor_position, segments, last, counts, size, streams })
    }

    /// Several statements must see one snapshot.
    pub fn needs_transaction(&self) -> bool {
        self.counts || self.segments.len() > 1 || !self.read.embeds.is_empty()
    }

    pub fn on<'a>(&'a self, api: &'a TableApi) -> impl Work<Output = (Reply, Summary)> + 'a {
        Holding { api, listing: self }
    }

    /// The offset to read from, and what is known of the page before its rows are.
    async fn begin(&self, runner: &mut Runner<'_>) -> Result<(u64, Summary), Error> {
        let mut total = None;
        if self.counts {
            total = Some(runner.fetch(runner.sql().count(&self.read)?, vec![SqlType::BIG_INTEGER]).await?.number(0, 0));
        }
        let offset = self.last.zip(total).map_or(self.read.offset, |(rows, total)| total.saturating_sub(rows));
        if let Some(total) = total.filter(|total| offset > *total) {
            let (name, value) = content_range(0, 0, Some(total));
            let details = format!("An offset of {offset} was requested, but there are only {total} rows.");
            return Err(Range::unsatisfiable(details).with_header(name, value));
        }
        Ok((offset, Summary { first: self.cursor_position + offset, total, ..Summary::default() }))
    }

    /// Feeds the sink one row more than the page holds, which tells that there is a next page.
    async fn feed<S: RowSink>(
        &self,
        runner: &mut Runner<'_>,
        window: Window,
        mut sink: S,
        seen: fn(&S) -> u64,
    ) -> Result<S, Error> {
        let window = Window { limit: window.limit.map(|limit| limit + 1), ..window };
        for Segment { conditions, leading } in &self.segments {
            if window.limit.is_none_or(|limit| seen(&sink) < limit) {
                let slice = Slice { among: Among::conditions(conditions), leading: *leading, window, locks: false };
                sink = runner.run(runner.sql().select(&self.read, slice)?, sink).await?.0;
            }
        }
        Ok(sink)
    }

    async fn hold(&self, runner: &mut Runner<'_>) -> Result<(Reply, Summary), Error> {
        let (api, read) = (runner.api, &self.read);
        let (offset, mut summary) = self.begin(runner).await?;
        let size = self.size.unwrap_or(MOST_EMBEDDED_ROWS);
        let window = Window { offset, limit: Some(size) };
        let (bytes, seen, last) = if read.is_flat() && !self.media.strips_nulls {
            let encoded = if self.media.shape == Shape::Object { size.min(1) } else { size };
            let page = Page::new(read, &read.heading(api), self.media.shape, encoded, None);
            let page = self.feed(runner, window, page, |page| page.seen).await?;
            self.check_count(page.seen, size)?;
            let last =
                if page.seen > size { page.last.into_iter().map(|(.., value)| value).collect() } else { Vec::new() };
            (page.encoder.finish(), page.seen, last)
        } else {
            Box::pin(self.hold_tree(runner, window, size)).await?
        };
        let rows = seen.min(size);
        summary.rows = Some(rows);
        if seen > size && size > 0 && self.media.shape != Shape::Object {
            let cursor = Cursor { position: summary.first + rows, values: last };
            let cursor = cursor.encode(read, &api.tables[read.source.table()], api.engine.phrases());
            summary.next = Some(cursor.map_or(Next::Offset(offset + rows), Next::Cursor));
        }
        Ok((Reply { bytes, rows, headers: Vec::new() }, summary))
    }

    async fn hold_tree(
        &self,
        runner: &mut Runner<'_>,
        window: Window,
        size: u64,
    ) -> Result<(Vec<u8>, u64, Vec<Value>), Error> {
        let read = &self.read;
        let mut rows = self.feed(runner, window, Rows::new(read.types()), |rows| rows.len() as u64).await?;
        let seen = rows.len() as u64;
        self.check_count(seen, size)?;
        if seen > size && self.size.is_none() {
            return Err(too_many_rows());
        }
        rows.truncate(usize::try_from(size).unwrap_or(usize::MAX));
        let order: Vec<_> = (0..rows.len()).collect();
        let last = order.last().map(|&row| rows.values(row, read.order.iter().map(|sort| sort.column)));
        let bytes = runner.grow(read, rows).await?.encode(runner.api, read, &order, self.media)?;
        Ok((bytes, seen, last.unwrap_or_default()))
    }

    fn check_count(&self, seen: u64, size: u64) -> Result<(), Error> {
        match seen.min(size) {
            1 => Ok(()),
            _ if !self.by_id && !self.media.singular => Ok(()),
            0 if self.by_id => Err(no_row()),
            MOST_ROWS_TOLD if seen > size => Err(not_one_row(format!("more than {MOST_ROWS_TOLD}"))),
            rows => Err(not_one_row(rows)),
        }
    }
}

/// A page that is sent whole.
struct Holding<'a> {
    api: &'a TableApi,
    listing: &'a Listing,
}

impl Work for Holding<'_> {
    type Output = (Reply, Summary);

    async fn run(&self, session: &mut Session) -> Result<Done<Self::Output>, Error> {
        let output = self.listing.hold(&mut Runner { api: self.api, session, known: &[] }).await?;
        Ok(Done { output, rows_affected: 0, roll_back: false })
    }
}

/// A page that is sent as it is read. Its summary is there by the time of its first chunk.
pub struct Streaming {
    pub api: Arc<TableApi>,
    pub listing: Listing,
    pub outlet: Outlet,
    pub summary: Arc<Mutex<Summary>>,
}

impl Work for Streaming {
    type Output = Reply;

    async fn run(&self, session: &mut Session) -> Result<Done<Reply>, Error> {
        let Self { api, listing, .. } = self;
        let runner = &mut Runner { api, session, known: &[] };
        let (offset, mut summary) = listing.begin(runner).await?;
        let size = listing.size.unwrap_or(u64::MAX);
        let left = summary.total.map(|total| total.saturating_sub(summary.first));
        summary.rows = left.map(|left| left.min(size));
        summary.next = left.filter(|left| *left > size).map(|_| Next::Offset(offset + size));
        *self.summary.lock() = summary;
        let page =
            Page::new(&listing.read, &listing.read.heading(api), listing.media.shape, size, Some(self.outlet.clone()));
        let page = listing.feed(runner, Window { offset, limit: listing.size }, page, |page| page.seen).await?;
        let rows = page.seen.min(size);
        self.summary.lock().rows = Some(rows);
        Ok(Done {
            output: Reply { bytes: page.encoder.finish(), rows, headers: Vec::new() },
            rows_affected: 0,
            roll_back: false,
        })
    }
}
