//! Runs updates, and finds the changed rows again on an engine that cannot return them.

use super::Runner;
use super::rows::{Keys, Rows};
use super::write::{Changed, Expectation, types};
use crate::error::Error;
use crate::sql::Value;
use crate::table::Table;
use crate::table::fault::{Explain, no_row};
use crate::table::plan::{Assignment, Expr, Read, Update};
use crate::table::sql::{Among, Slice, Sql, Window};

/// One `update`'s worth of a change.
#[derive(Clone, Copy)]
pub(super) struct Assigning<'a> {
    /// The gateway's come first, since MySQL lets an assignment see those before it.
    pub assignments: [&'a [Assignment]; 2],
    pub is_guarded: bool,
    pub needs_keys: bool,
}

impl Runner<'_> {
    pub(super) async fn update(
        &mut self,
        table: &Table,
        update: &Update,
        needs_keys: bool,
        expectation: Expectation,
    ) -> Result<Changed, Error> {
        let Update { targets, edits, forced, check } = update;
        expectation.check_most(edits.iter().filter(|edit| !edit.key.is_empty()).count() as u64)?;
        let mut changed = Changed::default();
        for (index, edit) in edits.iter().enumerate() {
            let assigning = Assigning {
                assignments: [forced, &edit.assignments],
                is_guarded: targets.source.is_restricted(),
                needs_keys: needs_keys || check.is_some(),
            };
            let (conditions, among) = (targets.source.conditions(), Among::conditions(&edit.key));
            let has_subquery = self.hinders_write(table, targets);
            let is_direct = !targets.is_cut()
                && !has_subquery
                && (self.api.engine.phrases().returns_rows() || !assigning.needs_keys);
            let affected = if forced.is_empty() && edit.assignments.is_empty() {
                let rows = self.targets(targets, among).await?;
                changed.keys.extend(rows.keys(table.identity.len()));
                rows.len() as u64
            } else if is_direct {
                self.assign(table, assigning, (conditions, among), &mut changed.keys).await?
            } else {
                let rows = self.targets(targets, among).await?;
                expectation.check_most(rows.len() as u64)?;
                let conditions = if table.identity_is_unique { &[] } else { conditions };
                let keys: Vec<_> = rows.keys(table.identity.len()).collect();
                self.assign_to_keys(table, assigning, conditions, &keys, &mut changed.keys).await?
            };
            if affected == 0 && !edit.key.is_empty() {
                return Err(no_row().with_details(format!("It is the key of row {}; no row was changed.", index + 1)));
            }
            changed.affected += affected;
        }
        self.check(table, check.as_ref(), &changed.keys.values).await?;
        Ok(changed)
    }

    /// MySQL, the one engine without `returning`, also refuses a subquery on the table that is being written.
    pub(super) fn hinders_write(&self, table: &Table, targets: &Read) -> bool {
        !self.api.engine.phrases().returns_rows()
            && !table.identity.is_empty()
            && targets.source.conditions().iter().any(Expr::has_subquery)
    }

    /// Locks the rows to write. Their identity comes first in each.
    pub(super) async fn targets(&mut self, targets: &Read, among: Among<'_>) -> Result<Rows, Error> {
        let window = Window { offset: targets.offset, limit: targets.limit };
        let statement = self.sql().select(targets, Slice { among, window, locks: true, ..Slice::default() })?;
        self.fetch(statement, targets.types()).await
    }

    /// Updates the rows with these identities, and adds the identities that they then have to `changed`.
    pub(super) async fn assign_to_keys(
        &mut self,
        table: &Table,
        assigning: Assigning<'_>,
        conditions: &[Expr],
        keys: &[Vec<Value>],
        changed: &mut Keys,
    ) -> Result<u64, Error> {
        let assigned = |id| assigning.assignments.into_iter().flatten().find(|(other, _)| other == id);
        let assigned: Vec<_> = table.identity.iter().map(|id| assigned(id).map(|(_, expr)| expr)).collect();
        let must_follow = assigning.needs_keys && !self.api.engine.phrases().returns_rows();
        let mut affected = 0;
        for keys in keys.chunks(Sql::keys_at_once(self.api, table.identity.len())) {
            let rows = (conditions, Among::keys(&table.identity, keys));
            if !must_follow || assigned.iter().all(Option::is_none) {
                affected += self.assign(table, assigning, rows, changed).await?;
                // Should a trigger have given a row another key, the check does not find it, and refuses.
                changed.extend(keys.iter().filter(|_| must_follow).cloned());
                continue;
            }
            let (new, mut old) = (self.foresee(table, &assigned, rows).await?, Keys::default());
            old.extend(keys.iter().cloned());
            let were_free = self.present(table, &new).await?.values.iter().all(|key| old.place(key).is_some());
            let count = self.assign(table, assigning, rows, changed).await?;
            self.confirm(table, &new, were_free && count == new.len() as u64).await?;
            changed.extend(new);
            affected += count;
        }
        Ok(affected)
    }

    async fn assign(
        &mut self,
        table: &Table,
        assigning: Assigning<'_>,
        rows: (&[Expr], Among<'_>),
        changed: &mut Keys,
    ) -> Result<u64, Error> {
        let returns = self.api.engine.phrases().returns_rows() && (assigning.needs_keys || table.counts_by_returning());
        let assignments = assigning.assignments.into_iter().flatten();
        let statement = self.sql().update(table, assignments, rows, assigning.is_guarded, returns)?;
        if !returns {
            return self.execute(statement).await;
        }
        let rows = self.fetch(statement, types(table, &table.identity)).await?;
        changed.extend(rows.keys(table.identity.len()));
        Ok(rows.len() as u64)
    }
}
