//! Writes which rows are meant: conditions, joins and lists of keys.

use super::{Among, LONGEST_CHAIN, Sql};
use crate::sql::{KeyList, Value};
use crate::table::plan::{Expr, Join, Source};
use crate::table::{ColumnId, Table};

/// Key lists up to this long are padded to a power of two, so that their statements repeat and stay cached.
const LONGEST_PADDED_LIST: usize = 1024;

impl Sql<'_> {
    /// The other table stands alone in a derived table, where a grant's SQL finds just the names that it was checked
    /// against, even in a join of a table with itself.
    pub(super) fn correlate(&mut self, table: &Table, join: &Join, value: Option<&Expr>) {
        self.push(" from ");
        self.derive(join, Among::default(), |sql, other| {
            if let Some(value) = value {
                sql.push(", ");
                sql.expr(other, value);
                sql.push(" as querygate_value");
            }
        });
        self.push(" querygate_other where ");
        self.pair(table, join, "querygate_other");
        self.push(if value.is_some() { " limit 1)" } else { ")" });
    }

    pub(super) fn derive(&mut self, join: &Join, among: Among, more_columns: impl FnOnce(&mut Self, &Table)) {
        let other = &self.api.tables[join.source.table()];
        self.push("(select ");
        self.each(", ", join.far.iter().enumerate(), |sql, (index, &id)| {
            sql.push(&other.columns[id].qualified);
            sql.number(" as querygate_key_", index);
        });
        more_columns(self, other);
        self.rows_of(&join.source, among);
        self.push(")");
    }

    pub(super) fn pair(&mut self, table: &Table, join: &Join, alias: &str) {
        self.each(" and ", join.near.iter().enumerate(), |sql, (index, &id)| {
            sql.push(alias);
            sql.number(".querygate_key_", index);
            sql.push(" = ");
            sql.push(&table.columns[id].qualified);
        });
    }

    pub(super) fn rows_of(&mut self, source: &Source, among: Among) {
        let table = &self.api.tables[source.table()];
        self.push(" from ");
        self.push(&table.sql);
        self.restrict(table, source.conditions(), among);
    }

    /// Writes the `where` clause.
    pub(super) fn restrict(&mut self, table: &Table, conditions: &[Expr], among: Among) {
        let mut opening = " where (";
        let mut open = |sql: &mut Self| sql.push(std::mem::replace(&mut opening, " and ("));
        let (leading, rest) = conditions.split_at(conditions.len().min(LONGEST_CHAIN));
        for condition in leading.iter().chain(among.conditions) {
            open(self);
            match condition {
                // Here null counts as false, so `in` will do, which every engine can drive from either side.
                Expr::Exists(join) => {
                    self.push("(");
                    self.columns(table, &join.near);
                    self.push(") in ");
                    self.derive(join, Among::default(), |_, _| {});
                }
                _ => self.expr(table, condition),
            }
            self.push(")");
        }
        if !rest.is_empty() {
            open(self);
            self.chain(table, rest, " and ", "");
            self.push(")");
        }
        if let Some((columns, keys)) = among.keys {
            open(self);
            self.key_list(table, columns, keys);
            self.push(")");
        }
    }

    fn key_list(&mut self, table: &Table, ids: &[ColumnId], keys: &[Vec<Value>]) {
        let Some(last) = keys.last() else { return self.push("1 = 0") };
        let array = |place: usize| Value::Array(keys.iter().map(|key| key[place].clone()).collect());
        if let [id] = ids
            && let Some(pattern) = self.phrases.in_array(&table.columns[*id].ty)
        {
            return self.expr(table, &Expr::Apply(pattern, vec![Expr::Column(*id), Expr::Value(array(0))]));
        }
        self.push("(");
        self.columns(table, ids);
        self.push(") in (");
        let padded =
            if keys.len() * ids.len() <= LONGEST_PADDED_LIST { keys.len().next_power_of_two() } else { keys.len() };
        let keys = keys.iter().chain(std::iter::repeat(last)).take(padded);
        let write_row = |sql: &mut Self, key: &Vec<Value>| {
            sql.push("(");
            sql.each(", ", key, |sql, value| sql.bind(value.clone()));
            sql.push(")");
        };
        match self.phrases.key_list() {
            _ if ids.len() == 1 => self.each(", ", keys, |sql, key| sql.bind(key[0].clone())),
            KeyList::Rows => self.each(", ", keys, write_row),
            KeyList::Values => {
                self.push("select * from (values ");
                self.each(", ", keys, write_row);
                self.push(")");
            }
            KeyList::Arrays => {
                self.push("select ");
                self.each(", ", ids.iter().enumerate(), |sql, (place, &id)| {
                    sql.push("unnest(");
                    sql.bind(array(place));
                    sql.push("::");
                    sql.push(&table.columns[id].catalog.declared_type);
                    sql.push("[])");
                });
            }
        }
        self.push(")");
    }
}
