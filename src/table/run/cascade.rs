//! Finds all that a delete reaches before any of it is written, since a grant may depend on rows that go too.

use std::collections::HashMap;

use super::Runner;
use super::rows::{Keys, Rows};
use super::write::types;
use crate::error::Error;
use crate::sql::Value;
use crate::table::plan::{Expr, Read, Removal};
use crate::table::sql::{Among, Sql};
use crate::table::{ColumnId, Table};

/// The rows of one removal that satisfy `conditions` and have one of the `keys` in the columns `by`.
pub(super) struct Batch<'p> {
    pub removal: usize,
    pub conditions: &'p [Expr],
    pub by: &'p [ColumnId],
    pub keys: Vec<Vec<Value>>,
}

impl<'a> Runner<'a> {
    /// In the order in which to write them. `keys` are the identities of the locked targets.
    pub(super) async fn batches<'p>(
        &mut self,
        targets: &'p Read,
        removals: &'p [Removal],
        keys: Keys,
    ) -> Result<Vec<Batch<'p>>, Error>
    where
        'a: 'p,
    {
        let api = self.api;
        let table_of = |removal: usize| &api.tables[removals[removal].source.table()];
        let conditions = if table_of(0).identity_is_unique { &[] } else { targets.source.conditions() };
        let mut batches = vec![Batch { removal: 0, conditions, by: &table_of(0).identity, keys: keys.values.clone() }];
        let mut locked = HashMap::from([(0, keys)]);
        // No key is followed along a link twice, so a cascade that comes back to a table ends.
        let mut followed = HashMap::<_, Keys>::new();
        let mut done = 0;
        while let Some(batch) = batches.get(done) {
            let (table, mut found) = (table_of(batch.removal), Vec::new());
            for (place, (link, child)) in removals[batch.removal].cascades.iter().enumerate() {
                let parents = self.lookup(table, &link.near, batch.conditions, batch.by, &batch.keys).await?;
                let followed = followed.entry((batch.removal, place)).or_default();
                let is_new = |key: &Vec<Value>| !key.contains(&Value::Null) && followed.add(key.clone());
                let (source, keys) = (&removals[*child].source, parents.keys(link.near.len()).filter(is_new).collect());
                let mut next = Batch { removal: *child, conditions: source.conditions(), by: &link.far, keys };
                if source.is_restricted() && table_of(*child).identity_is_unique {
                    next = self.locked(table_of(*child), next, locked.entry(*child).or_default()).await?;
                }
                found.extend((!next.keys.is_empty()).then_some(next));
            }
            batches.extend(found);
            done += 1;
        }
        // Rows that only their grant can single out go while it still sees what it saw.
        batches.sort_by_key(|batch| !batch.conditions.iter().any(Expr::has_subquery));
        Ok(batches)
    }

    /// The same rows by their identities, without those in `seen`.
    async fn locked<'p>(&mut self, table: &'p Table, batch: Batch<'p>, seen: &mut Keys) -> Result<Batch<'p>, Error> {
        let mut rows = Rows::new(types(table, &table.identity));
        for keys in batch.keys.chunks(Sql::keys_at_once(self.api, batch.by.len())) {
            let statement = self.sql().lock(table, &table.identity, (batch.conditions, Among::keys(batch.by, keys)))?;
            rows = self.run(statement, rows).await?.0;
        }
        let keys = rows.keys(table.identity.len()).filter(|key| seen.add(key.clone())).collect();
        Ok(Batch { removal: batch.removal, conditions: &[], by: &table.identity, keys })
    }
}
