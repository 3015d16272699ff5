//! Runs inserts and upserts.

use std::sync::atomic::Ordering;

use jiff::tz::Offset;

use super::Runner;
use super::rows::{Keys, Rows};
use super::update::Assigning;
use super::write::{Changed, Transaction, outside_grant, types};
use crate::error::Error;
use crate::sql::{InsertReturning, Moment, SqlType, Value};
use crate::table::Table;
use crate::table::fault::{Explain, fault};
use crate::table::plan::{Expr, Insert, Upsert, cannot_find_rows};
use crate::table::protocol::Resolution;

/// What becomes of one row of an upsert.
#[derive(Clone, PartialEq)]
enum Fate {
    Insert,
    /// With the identity of the row that is there.
    Update(Vec<Value>),
    Skip,
}

impl Runner<'_> {
    pub(super) async fn insert(
        &mut self,
        table: &Table,
        insert: &Insert,
        needs_keys: bool,
        transaction: &Transaction<'_>,
    ) -> Result<Changed, Error> {
        let fates = match &insert.upsert {
            Some(upsert) => self.fates(table, insert, upsert).await?,
            None => vec![Fate::Insert; insert.rows.len()],
        };
        transaction.expectation.check_most(fates.iter().filter(|fate| **fate != Fate::Skip).count() as u64)?;
        let is_guarded =
            insert.check.is_some() || insert.upsert.as_ref().is_some_and(|upsert| upsert.source.is_restricted());
        let rows = insert.rows.iter().zip(&fates);

        let (mut updated, mut changed) = (Keys::default(), Changed::default());
        if let Some(upsert) = &insert.upsert {
            for (row, fate) in rows.clone() {
                if let Fate::Update(key) = fate {
                    let assignments = assignments(table, insert, upsert, row);
                    let needs_keys = needs_keys || upsert.check.is_some();
                    let assigning = Assigning { assignments: [&upsert.forced, &assignments], is_guarded, needs_keys };
                    changed.affected += self.merge(table, upsert, assigning, key, &mut updated).await?;
                }
            }
            self.check(table, upsert.check.as_ref(), &updated.values).await?;
        }

        let new: Vec<_> = rows.filter(|(_, fate)| **fate == Fate::Insert).map(|(row, _)| row.as_slice()).collect();
        transaction.missing.store(new.len(), Ordering::Relaxed);
        let is_needed = needs_keys || insert.check.is_some();
        let (inserted, keys) =
            match table.insert_returning != InsertReturning::Unavailable || !(is_needed || insert.locates) {
                true => self.insert_all(table, insert, &new, is_guarded, is_needed || insert.locates).await?,
                false => self.insert_and_find(table, insert, &new, is_needed).await?,
            };
        self.check(table, insert.check.as_ref(), &keys).await?;
        (changed.affected, changed.inserted) = (changed.affected + inserted, inserted);

        let (mut updated, mut keys) = (updated.values.into_iter(), keys.into_iter());
        changed.keys.extend(fates.iter().filter_map(|fate| match fate {
            Fate::Insert => keys.next(),
            Fate::Update(_) => updated.next(),
            Fate::Skip => None,
        }));
        Ok(changed)
    }

    async fn fates(&mut self, table: &Table, insert: &Insert, upsert: &Upsert) -> Result<Vec<Fate>, Error> {
        let mut fates = vec![Fate::Insert; insert.rows.len()];
        let Some(conflict) = &upsert.conflict else { return Ok(fates) };
        let (merges, mut seen, mut candidates) = (upsert.resolution == Resolution::Merge, Keys::default(), Vec::new());
        for (index, row) in insert.rows.iter().enumerate() {
            // What the gateway sets is the same in every row, so any value can stand for it here.
            let part = |&place: &usize| match &row[place] {
                Expr::Value(Value::Null) | Expr::Default(_) => None,
                Expr::Value(Value::Timestamp(moment)) => Some(in_one_spelling(moment)),
                Expr::Value(value) => Some(value.clone()),
                _ => Some(Value::Null),
            };
            match conflict.iter().map(part).collect::<Option<Vec<_>>>().map(|key| seen.add(key)) {
                None => {}
                Some(true) => candidates.push(index),
                Some(false) if merges => return Err(repeated(index)),
                Some(false) => fates[index] = Fate::Skip,
            }
        }
        let rows: Vec<_> = candidates.iter().map(|&index| insert.rows[index].as_slice()).collect();
        let (mut done, mut merged) = (0, Keys::default());
        while done < rows.len() {
            let (statement, taken) = self.sql().conflicts(table, insert, upsert, &rows[done..])?;
            let found =
                self.fetch(statement, [vec![SqlType::BIG_INTEGER; 3], types(table, &table.identity)].concat()).await?;
            for row in 0..found.len() {
                let index = candidates[done + found.number(row, 0) as usize];
                let (may_update, is_live) = (found.number(row, 1) == 1, found.number(row, 2) == 1);
                let key = found.values(row, 3..3 + table.identity.len());
                fates[index] = match (merges, may_update, is_live) {
                    (false, ..) => Fate::Skip,
                    (true, true, _) if merged.add(key.clone()) => Fate::Update(key),
                    (true, true, _) => return Err(repeated(index)),
                    (true, false, true) => return Err(outside_grant(table)),
                    // A deleted row still holds its key, which the insert will report.
                    (true, false, false) => Fate::Insert,
                };
            }
            done += taken;
        }
        Ok(fates)
    }

    /// The grant's condition is in the update too, since the row was not locked when it was looked up.
    async fn merge(
        &mut self,
        table: &Table,
        upsert: &Upsert,
        assigning: Assigning<'_>,
        key: &[Value],
        updated: &mut Keys,
    ) -> Result<u64, Error> {
        if assigning.assignments.iter().all(|assignments| assignments.is_empty()) {
            updated.add(key.to_vec());
            return Ok(1);
        }
        match self.assign_to_keys(table, assigning, upsert.source.conditions(), &[key.to_vec()], updated).await? {
            0 => {
                Err(crate::db::DbError::new(crate::db::DbErrorKind::Deadlock, "a row changed during an upsert").into())
            }
            affected => Ok(affected),
        }
    }

    /// The number of new rows, and their identities if they are wanted.
    async fn insert_all(
        &mut self,
        table: &Table,
        insert: &Insert,
        mut rows: &[&[Expr]],
        is_guarded: bool,
        wants_keys: bool,
    ) -> Result<(u64, Vec<Vec<Value>>), Error> {
        let counts = self.api.engine.phrases().returns_rows() && table.counts_by_returning();
        let returns = wants_keys || counts;
        let ids = if returns { &table.identity[..] } else { &[] };
        let (mut inserted, mut returned) = (0, Rows::new(types(table, &table.identity)));
        while !rows.is_empty() {
            let (statement, taken) = self.sql().insert(table, &insert.columns, rows, is_guarded, ids)?;
            let outcome;
            (returned, outcome) = self.run(statement, returned).await?;
            inserted += outcome.rows_affected;
            rows = &rows[taken..];
        }
        Ok((if returns { returned.len() as u64 } else { inserted }, returned.keys(table.identity.len()).collect()))
    }

    /// Without `returning`, a key is known only if the gateway binds it or the database counts it up. The counter is
    /// asked a row at a time, since the keys of one statement need not follow each other.
    async fn insert_and_find(
        &mut self,
        table: &Table,
        insert: &Insert,
        rows: &[&[Expr]],
        is_needed: bool,
    ) -> Result<(u64, Vec<Vec<Value>>), Error> {
        let place_of = |id: usize| insert.columns.iter().position(|other| *other == id);
        let phrases = self.api.engine.phrases();
        let given = |row: &[Expr], id: usize| match place_of(id).map(|place| &row[place]) {
            Some(Expr::Value(Value::Integer(0))) if table.columns[id].catalog.auto_increment => None,
            Some(Expr::Value(value)) => Some(phrases.as_stored(&table.columns[id].catalog, value.clone())),
            _ => None,
        };
        let keys = rows.iter().map(|row| table.identity.iter().map(|&id| given(row, id)).collect::<Option<Vec<_>>>());
        if let Some(keys) = keys.collect::<Option<Vec<_>>>() {
            // A key that is taken is for the insert to report, as a duplicate.
            let were_free = is_needed && self.present(table, &keys).await?.values.is_empty();
            let (inserted, _) = self.insert_all(table, insert, rows, false, false).await?;
            if is_needed {
                self.confirm(table, &keys, were_free).await?;
            }
            return Ok((inserted, keys));
        }
        let (mut keys, mut were_free) = (Vec::with_capacity(rows.len()), true);
        for row in rows {
            let (mut columns, mut row, mut key) = (insert.columns.clone(), row.to_vec(), Vec::new());
            for &id in &table.identity {
                let (column, mut value) = (&table.columns[id], given(&row, id));
                if value.is_none() && !column.catalog.auto_increment && !column.catalog.generated {
                    let expr = place_of(id).map_or(Expr::Default(id), |place| row[place].clone());
                    let found = self.fetch(self.sql().evaluate(table, &expr)?, vec![column.ty.clone()]).await?;
                    value = found.keys(1).flatten().find(|value| *value != Value::Null);
                    match (value.clone().map(Expr::Value), place_of(id)) {
                        (Some(value), Some(place)) => row[place] = value,
                        (Some(value), None) => {
                            columns.push(id);
                            row.push(value);
                        }
                        (None, _) => {}
                    }
                }
                key.push((value, column.catalog.auto_increment));
            }
            if is_needed && let Some(key) = key.iter().map(|(value, _)| value.clone()).collect() {
                were_free &= self.present(table, &[key]).await?.values.is_empty();
            }
            let (statement, _) = self.sql().insert(table, &columns, &[&row], false, &[])?;
            let counted = self.run(statement, Rows::new(Vec::new())).await?.1.last_insert_id.map(Value::Integer);
            let part = |(value, is_counted): (Option<Value>, bool)| value.or(counted.clone().filter(|_| is_counted));
            match key.into_iter().map(part).collect() {
                Some(key) => keys.push(key),
                None if is_needed => return Err(cannot_find_rows(&table.name)),
                None => {}
            }
        }
        if is_needed {
            self.confirm(table, &keys, were_free).await?;
        }
        Ok((rows.len() as u64, keys))
    }
}

fn assignments(table: &Table, insert: &Insert, upsert: &Upsert, row: &[Expr]) -> Vec<crate::table::plan::Assignment> {
    let assignments = upsert.updated.iter().map(|&place| (insert.columns[place], row[place].clone()));
    // A row that is there keeps its number.
    assignments
        .filter(|(id, expr)| !(table.columns[*id].catalog.auto_increment && *expr == Expr::Default(*id)))
        .collect()
}

fn in_one_spelling(moment: &Moment) -> Value {
    let instant = moment.offset.unwrap_or(Offset::UTC).to_timestamp(moment.civil);
    Value::Text(instant.map_or_else(|_| moment.text.clone(), |instant| instant.to_string()))
}

fn repeated(index: usize) -> Error {
    fault("21000", "An upsert cannot change one row twice.")
        .with_details(format!("Row {} repeats an earlier row's key.", index + 1))
}
