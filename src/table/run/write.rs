//! A write's transaction: the change, the checks that could still undo it, and the rows that it returns.

use std::sync::atomic::AtomicUsize;

use super::Runner;
use super::rows::{Keys, Rows};
use crate::access::{Done, Work};
use crate::db::Session;
use crate::endpoint::{Hooks, StepResult};
use crate::error::Error;
use crate::output::Shape;
use crate::sql::{SqlType, Value};
use crate::table::fault::{Explain, OVER_LIMIT, fault, forbidden, no_row, not_one_row};
use crate::table::plan::{Change, Expr, Read, Returned, Write};
use crate::table::protocol::Media;
use crate::table::sql::{Among, Slice, Sql};
use crate::table::{ColumnId, Table, TableApi};

pub struct Transaction<'a> {
    pub api: &'a TableApi,
    pub write: &'a Write,
    pub media: Media,
    pub expectation: Expectation,
    pub roll_back: bool,
    /// How many rows the last run of an upsert found missing.
    pub missing: AtomicUsize,
    pub hooks: Option<Hooks<'a>>,
}

/// How many rows may be written.
#[derive(Clone, Copy)]
pub struct Expectation {
    pub most: Option<u64>,
    pub by_id: bool,
    pub singular: bool,
}

#[derive(Default)]
pub struct Written {
    pub affected: u64,
    pub inserted: u64,
    /// The returned rows, and their number.
    pub body: Option<(Vec<u8>, u64)>,
    /// The key of the one new row.
    pub location: Option<Vec<Value>>,
    /// What the table's `after` steps read of the rows.
    pub for_hooks: StepResult,
}

/// What a change has done so far.
#[derive(Default)]
pub(super) struct Changed {
    pub affected: u64,
    pub inserted: u64,
    /// The identities of the rows, if they are needed.
    pub keys: Keys,
}

impl Work for Transaction<'_> {
    type Output = Written;

    async fn run(&self, session: &mut Session) -> Result<Done<Written>, Error> {
        let table = &self.api.tables[self.write.table];
        let known: Vec<_> = self.write.known.iter().map(|&id| &*table.columns[id].name).collect();
        let runner = &mut Runner { api: self.api, session, known: &known };
        let frame = match &self.hooks {
            Some(hooks) => Some(Box::pin(hooks.before(runner.session)).await?),
            None => None,
        };
        let mut written = self.change(runner, table).await?;
        if let Some((hooks, frame)) = self.hooks.as_ref().zip(frame) {
            let rows = std::mem::take(&mut written.for_hooks);
            Box::pin(hooks.after(frame, &written.counted(rows), runner.session)).await?;
        }
        if self.roll_back
            && let Some(statement) = runner.sql().check_deferred()
        {
            runner.execute(statement?).await?;
        }
        Ok(Done { rows_affected: written.affected, output: written, roll_back: self.roll_back })
    }
}

impl Transaction<'_> {
    async fn change(&self, runner: &mut Runner<'_>, table: &Table) -> Result<Written, Error> {
        if let Change::Insert(insert) = &self.write.change
            && let Some(ids) = self.told_columns(table, insert)
        {
            return self.insert_alone(runner, table, insert, &ids).await;
        }
        let hook_columns = self.hook_columns(table)?;
        let needs_keys = self.write.returned.is_some() || !hook_columns.is_empty();
        let (changed, locates) = match &self.write.change {
            Change::Insert(insert) => (runner.insert(table, insert, needs_keys, self).await?, insert.locates),
            Change::Update(update) => (runner.update(table, update, needs_keys, self.expectation).await?, false),
            Change::Delete(targets, removals) => {
                return runner.delete(table, targets, removals, &hook_columns, self).await;
            }
        };
        self.expectation.check(changed.affected)?;
        let body = self.returned(runner, table, &changed.keys).await?;
        let location = match changed.keys.values.as_slice() {
            [key] if locates && changed.inserted == 1 && table.key == table.identity => Some(key.clone()),
            keys @ [_] if locates && changed.inserted == 1 => {
                runner.lookup(table, &table.key, &[], &table.identity, keys).await?.keys(table.key.len()).next()
            }
            _ => None,
        };
        let for_hooks = runner.for_hooks(table, &hook_columns, &changed.keys).await?;
        Ok(Written { affected: changed.affected, inserted: changed.inserted, body, location, for_hooks })
    }

    /// The rows with these identities, as far as the caller may read them.
    pub(super) async fn returned(
        &self,
        runner: &mut Runner<'_>,
        table: &Table,
        keys: &Keys,
    ) -> Result<Option<(Vec<u8>, u64)>, Error> {
        let Some(Returned { read, identity, is_ordered }) = &self.write.returned else { return Ok(None) };
        let at_once = Sql::keys_at_once(self.api, table.identity.len());
        if keys.values.len() > at_once && (*is_ordered || read.grouped) {
            return Err(fault(
                OVER_LIMIT,
                format!("At most {at_once} written rows can be returned with an order or aggregates."),
            ));
        }
        let mut rows = Rows::new(read.types());
        for keys in keys.values.chunks(at_once).chain(keys.values.is_empty().then_some(&[][..])) {
            let slice = Slice { among: Among::keys(&table.identity, keys), ..Slice::default() };
            rows = runner.run(runner.sql().select(read, slice)?, rows).await?.0;
        }
        let mut order: Vec<_> = (0..rows.len()).collect();
        let is_as_sent = match &self.write.change {
            Change::Insert(_) => true,
            Change::Update(update) => update.edits.len() > 1,
            Change::Delete(..) => false,
        };
        if is_as_sent && !is_ordered && !read.grouped {
            order.sort_by_cached_key(|&row| {
                keys.place(&rows.values(row, identity.iter().copied())).unwrap_or(usize::MAX)
            });
        }
        let count = |number: u64| usize::try_from(number).unwrap_or(usize::MAX);
        let order: Vec<_> =
            order.into_iter().skip(count(read.offset)).take(read.limit.map_or(usize::MAX, count)).collect();
        self.represent(runner, read, rows, &order).await
    }

    /// The response's body with these rows in this order, and their number.
    pub(super) async fn represent(
        &self,
        runner: &mut Runner<'_>,
        read: &Read,
        rows: Rows,
        order: &[usize],
    ) -> Result<Option<(Vec<u8>, u64)>, Error> {
        match order.len() {
            0 if self.media.shape == Shape::Object && !self.media.singular => return Ok(None),
            rows if self.media.shape == Shape::Object && rows != 1 => return Err(not_one_row(rows)),
            _ => {}
        }
        Ok(Some((runner.grow(read, rows).await?.encode(self.api, read, order, self.media)?, order.len() as u64)))
    }
}

impl Expectation {
    pub(super) fn check_most(self, rows: u64) -> Result<(), Error> {
        check_most(self.most, rows)
    }

    pub(super) fn check(self, rows: u64) -> Result<(), Error> {
        match rows {
            0 if self.by_id => Err(no_row()),
            _ if (self.by_id || self.singular) && rows != 1 => Err(not_one_row(rows)),
            _ => self.check_most(rows),
        }
    }
}

pub(super) fn check_most(most: Option<u64>, rows: u64) -> Result<(), Error> {
    match most {
        Some(most) if rows > most => {
            Err(fault("PGRST124", format!("The request would write more than the limit of {most} rows."))
                .with_details(format!("The query affects {rows} rows")))
        }
        _ => Ok(()),
    }
}

pub(super) fn outside_grant(table: &Table) -> Error {
    forbidden(format!("A row of `{}` is, or would be, outside the rows that the caller may write.", table.name), false)
}

pub(super) fn types(table: &Table, ids: &[ColumnId]) -> Vec<SqlType> {
    ids.iter().map(|&id| table.columns[id].ty.clone()).collect()
}

impl Runner<'_> {
    /// Refuses unless each of the rows is found again and satisfies `check`.
    pub(super) async fn check(
        &mut self,
        table: &Table,
        check: Option<&Expr>,
        keys: &[Vec<Value>],
    ) -> Result<(), Error> {
        let Some(check) = check else { return Ok(()) };
        for keys in keys.chunks(Sql::keys_at_once(self.api, table.identity.len())) {
            let statement = self.sql().check(table, check, Among::keys(&table.identity, keys))?;
            let counts = self.fetch(statement, vec![SqlType::BIG_INTEGER; 2]).await?;
            if counts.number(0, 0) < keys.len() as u64 || counts.number(0, 0) != counts.number(0, 1) {
                return Err(outside_grant(table));
            }
        }
        Ok(())
    }

    /// The columns `ids` of the rows that have one of the `keys` in the columns `by`.
    pub(super) async fn lookup(
        &mut self,
        table: &Table,
        ids: &[ColumnId],
        conditions: &[Expr],
        by: &[ColumnId],
        keys: &[Vec<Value>],
    ) -> Result<Rows, Error> {
        let mut rows = Rows::new(types(table, ids));
        for keys in keys.chunks(Sql::keys_at_once(self.api, by.len())) {
            rows = self.run(self.sql().lookup(table, ids, (conditions, Among::keys(by, keys)))?, rows).await?.0;
        }
        Ok(rows)
    }
}
