//! Writes selects: of a page, of a count, and of the rows that an embedding adds to many parents.

use super::{Among, Sql};
use crate::error::Error;
use crate::sql::{Pattern, SqlType, Statement, Value, Verb};
use crate::table::plan::{Embed, Leading, Read, Through};

/// The part of a read's rows that one statement gives.
#[derive(Clone, Copy, Default)]
pub struct Slice<'a> {
    pub among: Among<'a>,
    pub leading: Leading,
    pub window: Window,
    /// The rows are about to be written.
    pub locks: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Window {
    pub offset: u64,
    pub limit: Option<u64>,
}

impl Sql<'_> {
    pub fn select(mut self, read: &Read, slice: Slice) -> Result<Statement, Error> {
        self.ordered(read, slice.among, None, slice.leading);
        let Window { offset, limit } = slice.window;
        // A number in the text lets the engine keep one plan for it.
        if limit.is_some() || offset > 0 {
            self.number(" limit ", limit.unwrap_or(i64::MAX.unsigned_abs()));
        }
        if offset > 0 {
            self.push(" offset ");
            self.bind(Value::Integer(offset.into()));
        }
        if slice.locks {
            self.push(self.phrases.lock_rows());
        }
        self.finish(Verb::Select)
    }

    pub fn count(mut self, read: &Read) -> Result<Statement, Error> {
        self.push("select count(*)");
        if read.grouped {
            self.push(" from (");
            self.grouped(read, Among::default(), None);
            self.push(") querygate_groups");
        } else {
            self.rows_of(&read.source, Among::default());
        }
        self.finish(Verb::Select)
    }

    /// At most `most` rows, for the parents with these keys.
    pub fn embedded(mut self, embed: &Embed, keys: &[Vec<Value>], most: u64) -> Result<Statement, Error> {
        let (read, among, through) = (&embed.read, Among::keys(&embed.far, keys), embed.through.as_ref());
        if read.is_cut() {
            self.push("select ");
            self.each(", ", 0..read.columns.len(), |sql, index| sql.number("querygate_", index));
            self.push(" from (select querygate_all.*, row_number() over (partition by ");
            self.each(", ", &embed.matches[1], |sql, index| sql.number("querygate_", *index));
            self.order(read, true, Leading::Anything);
            self.push(") as querygate_place from (");
            if read.grouped {
                self.grouped(read, among, through)
            } else {
                self.plain(read, among, through, true)
            }
            self.push(") querygate_all) querygate_placed where querygate_place > ");
            self.bind(Value::Integer(read.offset.into()));
            if let Some(limit) = read.limit {
                self.push(" and querygate_place <= ");
                self.bind(Value::Integer((read.offset + limit).into()));
            }
            self.push(" order by querygate_place");
        } else {
            self.ordered(read, among, through, Leading::Anything);
        }
        self.number(" limit ", most);
        self.finish(Verb::Select)
    }

    fn ordered(&mut self, read: &Read, among: Among, through: Option<&Through>, leading: Leading) {
        if read.grouped {
            self.push("select * from (");
            self.grouped(read, among, through);
            self.push(") querygate_groups");
        } else {
            self.plain(read, among, through, false);
        }
        self.order(read, read.grouped, leading);
    }

    /// With `through`, the keys are the link table's.
    fn plain(&mut self, read: &Read, among: Among, through: Option<&Through>, is_named: bool) {
        let table = &self.api.tables[read.source.table()];
        self.push(if read.columns.is_empty() { "select 1" } else { "select " });
        self.each(", ", read.columns.iter().enumerate(), |sql, (index, column)| {
            sql.expr(table, &column.expr);
            if is_named {
                sql.number(" as querygate_", index);
            }
        });
        let Some(Through { join, matches }) = through else { return self.rows_of(&read.source, among) };
        self.push(" from ");
        self.push(&table.sql);
        self.push(" join ");
        self.derive(join, among, |sql, link| {
            for (index, expr) in matches.iter().enumerate() {
                sql.push(", ");
                sql.expr(link, expr);
                sql.number(" as querygate_match_", index);
            }
        });
        self.push(" querygate_link on ");
        self.pair(table, join, "querygate_link");
        self.restrict(table, read.source.conditions(), Among::default());
    }

    /// Groups by name, since an engine cannot tell that two expressions with placeholders are the same.
    fn grouped(&mut self, read: &Read, among: Among, through: Option<&Through>) {
        self.push("select ");
        self.each(", ", read.columns.iter().enumerate(), |sql, (index, column)| {
            sql.aggregate(&column.aggregate, index);
            sql.number(" as querygate_", index);
        });
        self.push(" from (");
        self.plain(read, among, through, true);
        self.push(") querygate_rows");
        let mut opening = " group by ";
        for (index, column) in read.columns.iter().enumerate().filter(|(_, column)| column.aggregate.is_empty()) {
            self.push(std::mem::replace(&mut opening, ", "));
            self.aggregate(&[], index);
            if let Some(exact) = self.phrases.exact_text().filter(|_| matches!(column.ty, SqlType::Text { .. })) {
                self.push(", ");
                self.aggregate(&[exact], index);
            }
        }
        self.push(if read.is_by_key { " having count(*) > 0" } else { "" });
    }

    fn aggregate(&mut self, patterns: &[Pattern], index: usize) {
        match patterns.split_last() {
            Some((outer, inner)) => self.fill(outer, &mut |sql, _| sql.aggregate(inner, index)),
            None => self.number("querygate_rows.querygate_", index),
        }
    }

    fn order(&mut self, read: &Read, by_name: bool, leading: Leading) {
        let table = &self.api.tables[read.source.table()];
        // MariaDB sorts by a column that it knows to be null, rather than read on along the index.
        let skipped = usize::from(leading == Leading::Nulls && !self.phrases.orders_nulls());
        for (place, sort) in read.order.iter().enumerate().skip(skipped) {
            let operand = |sql: &mut Self| match by_name {
                true => sql.number("querygate_", sort.column),
                false => sql.expr(table, &read.columns[sort.column].expr),
            };
            let nullable = sort.nullable && (place > 0 || leading == Leading::Anything);
            self.push(if place == skipped { " order by " } else { ", " });
            if nullable && !self.phrases.orders_nulls() && sort.nulls_first == sort.descending {
                operand(self);
                self.push(if sort.nulls_first { " is null desc, " } else { " is null, " });
            }
            operand(self);
            self.push(if sort.descending { " desc" } else { "" });
            if nullable && self.phrases.orders_nulls() {
                self.push(if sort.nulls_first { " nulls first" } else { " nulls last" });
            }
        }
    }
}
