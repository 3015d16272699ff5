//! Hands the written rows to a table's `after` steps.

use super::Runner;
use super::rows::Keys;
use super::write::{Transaction, Written};
use crate::db::RowSink;
use crate::endpoint::{Hooks, StepResult};
use crate::error::Error;
use crate::output::{Encoder, Shape, plain_text};
use crate::table::plan::cannot_find_rows;
use crate::table::{ColumnId, Heading, Table};

impl Transaction<'_> {
    /// The columns that the steps read. They are the author's, so hidden ones are among them.
    pub(super) fn hook_columns(&self, table: &Table) -> Result<Vec<ColumnId>, Error> {
        let is_read = |id: &ColumnId| {
            let column = &table.columns[*id];
            self.hooks
                .iter()
                .flat_map(Hooks::columns)
                .any(|name| name == &*column.name || (name == "lastInsertId" && column.catalog.auto_increment))
        };
        let ids: Vec<_> = (0..table.columns.len()).filter(is_read).collect();
        if !ids.is_empty() && table.identity.is_empty() { Err(cannot_find_rows(&table.name)) } else { Ok(ids) }
    }
}

impl Runner<'_> {
    /// Reads the rows with these identities as they are now. The counts are left for `Written::counted` to fill in.
    pub(super) async fn for_hooks(
        &mut self,
        table: &Table,
        ids: &[ColumnId],
        keys: &Keys,
    ) -> Result<StepResult, Error> {
        if ids.is_empty() {
            return Ok(StepResult::default());
        }
        let heading = Heading::new(ids.iter().map(|&id| (&*table.columns[id].name, &table.columns[id].ty)), false);
        let mut encoder = Encoder::new(Shape::Objects, heading.presentation, "");
        encoder.begin(&heading.columns);
        let rows = self.lookup(table, ids, &[], &table.identity, &keys.values).await?;
        for row in 0..rows.len() {
            rows.row(row).iter().enumerate().for_each(|(index, cell)| encoder.cell(index, cell.clone()));
            encoder.end_row();
        }
        let counter = ids.iter().position(|&id| table.columns[id].catalog.auto_increment).filter(|_| rows.len() == 1);
        let last_insert_id = counter.and_then(|index| plain_text(&rows.row(0)[index]).parse().ok()).unwrap_or(0);
        Ok(StepResult { rows: encoder.finish(), rows_affected: 0, last_insert_id })
    }
}

impl Written {
    pub(super) fn counted(&self, rows: StepResult) -> StepResult {
        let last_insert_id = if self.inserted == 1 { rows.last_insert_id } else { 0 };
        StepResult { rows_affected: self.affected, last_insert_id, ..rows }
    }
}
