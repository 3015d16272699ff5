//! Makes sure of the keys of written rows, where the statement cannot return them.
//!
//! A trigger may store a row under another key than the one that was sent, and a check would then look at the wrong
//! row. So a key counts only if no row had it before the write, and one has it afterwards.

use super::Runner;
use super::rows::Keys;
use super::write::types;
use crate::error::Error;
use crate::sql::Value;
use crate::table::Table;
use crate::table::plan::{Expr, cannot_find_rows};
use crate::table::sql::Among;

impl Runner<'_> {
    /// The stored identities of the rows that these keys find.
    pub(super) async fn present(&mut self, table: &Table, keys: &[Vec<Value>]) -> Result<Keys, Error> {
        let (rows, mut found) =
            (self.lookup(table, &table.identity, &[], &table.identity, keys).await?, Keys::default());
        found.extend(rows.keys(table.identity.len()));
        Ok(found)
    }

    /// Refuses unless the keys were free before the write, and each finds a row of its own now.
    pub(super) async fn confirm(&mut self, table: &Table, keys: &[Vec<Value>], were_free: bool) -> Result<(), Error> {
        let is_sure = were_free && self.present(table, keys).await?.values.len() == keys.len();
        if is_sure { Ok(()) } else { Err(cannot_find_rows(&table.name)) }
    }

    /// The identities that these rows should have after an update. `assigned` has what it sets each part to.
    pub(super) async fn foresee(
        &mut self,
        table: &Table,
        assigned: &[Option<&Expr>],
        rows: (&[Expr], Among<'_>),
    ) -> Result<Vec<Vec<Value>>, Error> {
        let phrases = self.api.engine.phrases();
        let (mut asked, mut known) = (Vec::new(), Vec::new());
        for (&id, expr) in table.identity.iter().zip(assigned) {
            let column = &table.columns[id].catalog;
            let value = match expr {
                Some(Expr::Value(value)) if phrases.rounding_type(column).is_none() => Some(value),
                _ => None,
            };
            known.push(value.map(|value| phrases.as_stored(column, value.clone())));
            asked.push((id, expr.filter(|_| value.is_none()).cloned().unwrap_or(Expr::Column(id))));
        }
        let found = self.fetch(self.sql().foresee(table, &asked, rows)?, types(table, &table.identity)).await?;
        let completed =
            |key: Vec<Value>| key.into_iter().zip(&known).map(|(part, known)| known.clone().unwrap_or(part)).collect();
        Ok(found.keys(asked.len()).map(completed).collect())
    }
}
