//! Runs deletes, soft ones and their cascades too.

use std::collections::VecDeque;

use super::Runner;
use super::rows::Keys;
use super::write::{Transaction, Written, check_most};
use crate::error::Error;
use crate::sql::Value;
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
        // A marked row is in no source, so a cascade that comes back to a table ends.
        let mut removed = vec![0; removals.len()];
        let conditions = if table.identity_is_unique { &[] } else { conditions };
        let mut queue: VecDeque<(usize, &[Expr], &[ColumnId], Keys)> =
            [(0, conditions, &table.identity[..], keys)].into();
        while let Some((index, conditions, by, keys)) = queue.pop_front() {
            let removal = &removals[index];
            let table = &self.api.tables[removal.source.table()];
            for (link, child) in &removal.cascades {
                let parents = self.lookup(table, &link.near, conditions, by, &keys.values).await?;
                let mut keys = Keys::default();
                keys.extend(parents.keys(link.near.len()).filter(|key| !key.contains(&Value::Null)));
                if !keys.values.is_empty() {
                    queue.push_back((*child, removals[*child].source.conditions(), &link.far, keys));
                }
            }
            for keys in keys.values.chunks(Sql::keys_at_once(self.api, by.len())) {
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
