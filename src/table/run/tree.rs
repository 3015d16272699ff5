//! Embedding: one query for each embedded table, for all its parents at once, joined in memory.

use std::collections::HashMap;

use super::page::encoder;
use super::rows::{Rows, key_text, weight};
use super::{MOST_BYTES_HELD, Runner, too_large};
use crate::db::RowSink;
use crate::error::Error;
use crate::output::{Quoting, Shape, write_cell, write_string};
use crate::sql::{Cell, SqlType, Value};
use crate::table::fault::{Explain, OVER_LIMIT, fault};
use crate::table::plan::{COUNT, Content, Embed, Read};
use crate::table::protocol::Media;
use crate::table::sql::Sql;
use crate::table::{Heading, TableApi};

/// Counted as they are read, and again as they are written, when a row appears once for each of its parents.
pub const MOST_EMBEDDED_ROWS: u64 = 100_000;

/// A read's rows, with those of its embeddings.
pub struct Tree {
    rows: Rows,
    branches: Vec<Branch>,
}

struct Branch {
    tree: Tree,
    /// Lists of its rows. The first is for a parent that has none.
    groups: Vec<Vec<usize>>,
    /// The group of each of the parent's rows.
    group_of: Vec<usize>,
}

#[derive(Default)]
struct Spent {
    rows: u64,
    bytes: usize,
}

pub fn too_many_rows() -> Error {
    fault(OVER_LIMIT, format!("The response would embed more than the limit of {MOST_EMBEDDED_ROWS} rows."))
        .with_hint("Ask for fewer rows, or limit the embedded ones with `<table>.limit=`.")
}

impl Read {
    pub(super) fn types(&self) -> Vec<SqlType> {
        self.columns.iter().map(|column| column.ty.clone()).collect()
    }

    pub(super) fn heading(&self, api: &TableApi) -> Heading {
        let fields = self.fields.iter().map(|field| (&*field.key, &field.ty));
        self.heading.clone().unwrap_or_else(|| Heading::new(fields, api.tables[self.source.table()].quote_big_numbers))
    }
}

impl Runner<'_> {
    pub(super) async fn grow(&mut self, read: &Read, rows: Rows) -> Result<Tree, Error> {
        let mut spent = Spent { rows: 0, bytes: rows.bytes() };
        self.branches(read, rows, &mut spent).await
    }

    async fn branches(&mut self, read: &Read, rows: Rows, spent: &mut Spent) -> Result<Tree, Error> {
        let mut branches = Vec::with_capacity(read.embeds.len());
        for embed in &read.embeds {
            branches.push(Box::pin(self.branch(embed, &rows, spent)).await?);
        }
        Ok(Tree { rows, branches })
    }

    async fn branch(&mut self, embed: &Embed, parents: &Rows, spent: &mut Spent) -> Result<Branch, Error> {
        let pairing = |rows: &Rows, row, side: usize| key_text(&rows.values(row, embed.matches[side].iter().copied()));
        let (mut keys, mut places) = (Vec::new(), HashMap::new());
        let mut group_of = vec![0; parents.len()];
        for (row, group) in group_of.iter_mut().enumerate() {
            let key = parents.values(row, embed.near.iter().copied());
            if !key.contains(&Value::Null) {
                *group = *places.entry(pairing(parents, row, 0)).or_insert_with(|| {
                    keys.push(key);
                    keys.len()
                });
            }
        }
        let mut rows = Rows::new(embed.read.types()).beside(spent.bytes);
        for keys in keys.chunks(Sql::keys_at_once(self.api, embed.far.len())) {
            rows = self.run(self.sql().embedded(embed, keys, MOST_EMBEDDED_ROWS + 1)?, rows).await?.0;
            if spent.rows + rows.len() as u64 > MOST_EMBEDDED_ROWS {
                return Err(too_many_rows());
            }
        }
        *spent = Spent { rows: spent.rows + rows.len() as u64, bytes: rows.bytes() };
        let mut groups = vec![Vec::new(); keys.len() + 1];
        for row in 0..rows.len() {
            if let Some(&group) = places.get(&pairing(&rows, row, 1)) {
                groups[group].push(row);
            }
        }
        if embed.is_total && embed.read.offset == 0 && embed.read.limit != Some(0) {
            groups.iter_mut().filter(|group| group.is_empty()).for_each(|group| group.push(rows.len()));
            let of_nothing = |column: &crate::table::plan::Selected| match (column.aggregate.first(), &column.ty) {
                (Some(&COUNT), SqlType::Text { .. }) => Cell::Text("0".into()),
                (Some(&COUNT), _) => Cell::Integer(0),
                _ => Cell::Null,
            };
            rows.push(embed.read.columns.iter().map(of_nothing));
        }
        Ok(Branch { tree: self.branches(&embed.read, rows, spent).await?, groups, group_of })
    }
}

impl Tree {
    /// The response's body, with these rows in this order.
    pub fn encode(&self, api: &TableApi, read: &Read, order: &[usize], media: Media) -> Result<Vec<u8>, Error> {
        let mut writer = Writer { api, strips_nulls: media.strips_nulls, out: Vec::new(), spent: Spent::default() };
        if let Shape::Csv { .. } = media.shape {
            let mut encoder = encoder(&read.heading(api), media.shape);
            for &row in order {
                for (index, field) in read.fields.iter().enumerate() {
                    let cell = writer.cell(self, read, row, field.content)?;
                    writer.spend(weight(&cell))?;
                    encoder.cell(index, cell);
                }
                encoder.end_row();
            }
            return Ok(encoder.finish());
        }
        let is_array = media.shape == Shape::Objects;
        writer.out.extend(is_array.then_some(b'['));
        for (place, &row) in order.iter().enumerate() {
            writer.out.extend((is_array && place > 0).then_some(b','));
            let start = writer.out.len();
            writer.object(self, read, row)?;
            if media.shape == Shape::Ndjson {
                // Stored JSON keeps its white space.
                writer.out[start..]
                    .iter_mut()
                    .filter(|byte| matches!(byte, b'\n' | b'\r'))
                    .for_each(|byte| *byte = b' ');
                writer.out.push(b'\n');
            }
        }
        writer.out.extend(is_array.then_some(b']'));
        Ok(writer.out)
    }

    fn rows_of(&self, embed: usize, row: usize) -> (&Tree, &[usize]) {
        let branch = &self.branches[embed];
        (&branch.tree, &branch.groups[branch.group_of[row]])
    }
}

struct Writer<'a> {
    api: &'a TableApi,
    strips_nulls: bool,
    out: Vec<u8>,
    /// The bytes are those that are no longer in `out`.
    spent: Spent,
}

impl Writer<'_> {
    fn spend(&mut self, bytes: usize) -> Result<(), Error> {
        self.spent.bytes += bytes;
        if self.spent.bytes + self.out.len() > MOST_BYTES_HELD { Err(too_large()) } else { Ok(()) }
    }

    fn object(&mut self, tree: &Tree, read: &Read, row: usize) -> Result<(), Error> {
        self.out.push(b'{');
        let start = self.out.len();
        for field in &read.fields {
            let before = self.out.len();
            self.out.extend((before > start).then_some(b','));
            write_string(&mut self.out, &field.key);
            self.out.push(b':');
            let value = self.out.len();
            self.value(tree, read, row, field.content)?;
            if self.strips_nulls && self.out[value..] == *b"null" {
                self.out.truncate(before);
            }
        }
        self.out.push(b'}');
        Ok(())
    }

    fn value(&mut self, tree: &Tree, read: &Read, row: usize, content: Content) -> Result<(), Error> {
        let (index, place) = match content {
            Content::Column(index) => {
                let quoting =
                    Quoting::of(&read.columns[index].ty, self.api.tables[read.source.table()].quote_big_numbers);
                write_cell(&mut self.out, &tree.rows.row(row)[index], quoting);
                return self.spend(0);
            }
            Content::Embed(index) => (index, None),
            Content::Spread(index, place) => (index, Some(place)),
        };
        let (embed, (tree, rows)) = (&read.embeds[index], tree.rows_of(index, row));
        let rows = if embed.to_one { &rows[..rows.len().min(1)] } else { rows };
        self.spent.rows += if place.unwrap_or(0) == 0 { rows.len() as u64 } else { 0 };
        if self.spent.rows > MOST_EMBEDDED_ROWS {
            return Err(too_many_rows());
        }
        self.out.extend_from_slice(if !embed.to_one {
            b"["
        } else if rows.is_empty() {
            b"null"
        } else {
            b""
        });
        for (position, &row) in rows.iter().enumerate() {
            self.out.extend((position > 0).then_some(b','));
            match place {
                None => self.object(tree, &embed.read, row)?,
                Some(place) => self.value(tree, &embed.read, row, embed.read.fields[place].content)?,
            }
        }
        self.out.extend((!embed.to_one).then_some(b']'));
        Ok(())
    }

    /// A field as one CSV cell: nested rows are JSON there.
    fn cell(&mut self, tree: &Tree, read: &Read, row: usize, content: Content) -> Result<Cell<'static>, Error> {
        match content {
            Content::Column(index) => Ok(tree.rows.row(row)[index].clone()),
            Content::Spread(index, place) if read.embeds[index].to_one => {
                let (read, (tree, rows)) = (&read.embeds[index].read, tree.rows_of(index, row));
                rows.first().map_or(Ok(Cell::Null), |&row| self.cell(tree, read, row, read.fields[place].content))
            }
            _ => {
                self.value(tree, read, row, content)?;
                let json = String::from_utf8(std::mem::take(&mut self.out)).map_err(Error::internal)?;
                Ok(if json == "null" { Cell::Null } else { Cell::Json(json.into()) })
            }
        }
    }
}
