//! An insert that is one statement, and so needs no transaction.

use super::Runner;
use super::rows::Rows;
use super::write::{Transaction, Written, types};
use crate::error::Error;
use crate::sql::{Cell, InsertReturning, SqlType};
use crate::table::plan::{Change, Expr, Insert, Read};
use crate::table::{ColumnId, Table};

impl Transaction<'_> {
    /// Whether the write is one insert, after which nothing could make the gateway roll it back.
    pub fn is_lone(&self) -> bool {
        let Change::Insert(insert) = &self.write.change else { return false };
        let table = &self.api.tables[self.write.table];
        // A trigger may skip the row, and then the 406 must undo what else it did.
        let needs_no_row = self.write.returned.is_none()
            && !self.expectation.singular
            && (!insert.locates || table.key == table.identity);
        self.is_unconditional(insert) && (needs_no_row || self.told_columns(table, insert).is_some())
    }

    fn is_unconditional(&self, insert: &Insert) -> bool {
        insert.rows.len() == 1
            && insert.upsert.is_none()
            && insert.check.is_none()
            && self.hooks.is_none()
            && !self.roll_back
    }

    /// The columns that the response needs, if the insert itself tells them all as a read would. Those of the
    /// representation come first.
    pub(super) fn told_columns(&self, table: &Table, insert: &Insert) -> Option<Vec<ColumnId>> {
        if !self.is_unconditional(insert) {
            return None;
        }
        let mut ids = self.write.returned.as_ref().map_or(Some(Vec::new()), |one| plain_columns(&one.read))?;
        let counter = table.columns.iter().position(|column| column.catalog.auto_increment);
        ids.extend(table.key.iter().filter(|id| insert.locates && !ids.contains(id)).collect::<Vec<_>>());
        match table.insert_returning {
            // A composite type may have been altered, which shows only when the row is read.
            InsertReturning::Final if ids.iter().any(|&id| has_composites(&table.columns[id].ty)) => None,
            InsertReturning::Final => {
                // Unless the counted column is returned, MariaDB's driver asks for it in two more round trips.
                let is_free = !self.api.engine.phrases().returns_rows() && !ids.is_empty();
                ids.extend(counter.filter(|id| is_free && !ids.contains(id)));
                Some(ids)
            }
            InsertReturning::Unavailable => ids.iter().all(|id| Some(*id) == counter).then_some(ids),
            InsertReturning::Provisional => None,
        }
    }

    /// Inserts the row, and answers from the columns `ids` that the statement tells.
    pub(super) async fn insert_alone(
        &self,
        runner: &mut Runner<'_>,
        table: &Table,
        insert: &Insert,
        ids: &[ColumnId],
    ) -> Result<Written, Error> {
        self.expectation.check_most(1)?;
        let returned = if table.insert_returning == InsertReturning::Final { ids } else { &[] };
        let (statement, _) = runner.sql().insert(table, &insert.columns, &[&insert.rows[0]], false, returned)?;
        let (mut rows, outcome) = runner.run(statement, Rows::new(types(table, ids))).await?;
        if returned.is_empty() && outcome.rows_affected > 0 {
            // The one key that the server does not report is 0.
            let key = outcome.last_insert_id.unwrap_or(0);
            let cell = i64::try_from(key).map_or(Cell::Unsigned(key as u64), Cell::Integer);
            rows.push(ids.iter().map(|_| cell.clone()));
        }
        let inserted = rows.len() as u64;
        // No row means that the schema ignored a conflict, which leaves nothing to undo.
        self.expectation.check(inserted)?;
        let places = table.key.iter().filter_map(|id| ids.iter().position(|other| other == id));
        let location = (insert.locates && inserted == 1).then(|| rows.values(0, places));
        let order: Vec<_> = (0..rows.len()).collect();
        let body = match &self.write.returned {
            Some(returned) => self.represent(runner, &returned.read, rows, &order).await?,
            None => None,
        };
        Ok(Written { affected: inserted, inserted, body, location, ..Written::default() })
    }
}

/// None unless the read shows every row, and selects nothing but the table's own columns.
fn plain_columns(read: &Read) -> Option<Vec<ColumnId>> {
    let is_plain = read.source.conditions().is_empty() && read.embeds.is_empty() && !read.grouped && !read.is_cut();
    let ids = read.columns.iter().map(|column| if let Expr::Column(id) = column.expr { Some(id) } else { None });
    ids.collect::<Option<_>>().filter(|_| is_plain)
}

fn has_composites(ty: &SqlType) -> bool {
    match ty {
        SqlType::Array(item) => has_composites(item),
        _ => matches!(ty, SqlType::Composite(_)),
    }
}
