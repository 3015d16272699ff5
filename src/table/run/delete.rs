//! Runs deletes, soft ones and their cascades too.

use super::Runner;
use super::cascade::Batch;
use super::rows::Keys;
use super::write::{Transaction, Written, check_most};
use crate::error::Error;
use crate::table::plan::{Expr, Read, Removal};
use crate::table::sql::{Among, Sql};
use crate::table::{ColumnId, Table};

impl Runner<'_> {
    pub(super) async fn delete(
        &mut self,
        table: &Table,
        targets: &Read,
        removals: &[Removal],
        hook_columns: &[ColumnId],
        transaction: &Transaction<'_>,
    ) -> Result<Written, Error> {
        let (first, conditions) = (&removals[0], targets.source.conditions());
        let is_direct = transaction.write.returned.is_none()
            && hook_columns.is_empty()
            && first.cascades.is_empty()
            && !targets.is_cut()
            && !table.counts_by_returning()
            && !self.hinders_write(table, targets);
        if is_direct {
            let affected = self.remove(first, (conditions, Among::default())).await?;
            transaction.expectation.check(affected)?;
            return Ok(Written { affected, ..Written::default() });
        }
        let rows = self.targets(targets, Among::default()).await?;
        let affected = rows.len() as u64;
        transaction.expectation.check(affected)?;
        let mut keys = Keys::default();
        keys.extend(rows.keys(table.identity.len()));
        let body = transaction.returned(self, table, &keys).await?;

        let for_hooks = self.for_hooks(table, hook_columns, &keys).await?;
        let mut removed = vec![0; removals.len()];
        for Batch { removal: index, conditions, by, keys } in self.batches(targets, removals, keys).await? {
            let removal = &removals[index];
            for keys in keys.chunks(Sql::keys_at_once(self.api, by.len())) {
                removed[index] += self.remove(removal, (conditions, Among::keys(by, keys))).await?;
            }
            check_most(removal.max_affected, removed[index])?;
        }
        Ok(Written { affected, body, for_hooks, ..Written::default() })
    }

    async fn remove(&mut self, removal: &Removal, rows: (&[Expr], Among<'_>)) -> Result<u64, Error> {
        let table = &self.api.tables[removal.source.table()];
        let statement = match &removal.mark {
            Some(mark) => self.sql().update(table, [mark], rows, removal.source.is_restricted(), false)?,
            None => self.sql().delete(table, rows)?,
        };
        self.execute(statement).await
    }
}
