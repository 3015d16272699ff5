//! Writes plans as SQL. Names come from the catalog, patterns from the dialect, and all else is bound.

mod change;
mod rows;
mod select;

pub use select::{Slice, Window};

use super::fault::{OVER_LIMIT, fault};
use super::plan::Expr;
use super::{ColumnId, Table, TableApi};
use crate::error::Error;
use crate::sql::{Dialect, KeyList, Pattern, Phrases, Statement, Value, Verb};

/// Longer runs of `and` and `or` are halved, since SQLite limits the depth of an expression.
const LONGEST_CHAIN: usize = 32;

pub struct Sql<'a> {
    api: &'a TableApi,
    dialect: &'static dyn Dialect,
    phrases: &'static dyn Phrases,
    text: String,
    values: Vec<Value>,
    overflowed: bool,
}

/// Which rows of a table a statement is about, beside those of its source.
#[derive(Clone, Copy, Default)]
pub struct Among<'a> {
    pub conditions: &'a [Expr],
    pub keys: Option<(&'a [ColumnId], &'a [Vec<Value>])>,
}

impl<'a> Among<'a> {
    pub fn keys(columns: &'a [ColumnId], keys: &'a [Vec<Value>]) -> Self {
        Self { conditions: &[], keys: Some((columns, keys)) }
    }

    pub fn conditions(conditions: &'a [Expr]) -> Self {
        Self { conditions, keys: None }
    }
}

impl<'a> Sql<'a> {
    pub fn new(api: &'a TableApi) -> Self {
        let (dialect, phrases) = (api.engine.dialect(), api.engine.phrases());
        Self { api, dialect, phrases, text: String::with_capacity(512), values: Vec::new(), overflowed: false }
    }

    /// How many keys of this width one statement takes, with room left for its other values.
    pub fn keys_at_once(api: &TableApi, width: usize) -> usize {
        match api.engine.phrases().key_list() {
            KeyList::Arrays => usize::MAX,
            _ => (api.engine.dialect().max_placeholders() / 2 / width.max(1)).max(1),
        }
    }

    fn finish(self, verb: Verb) -> Result<Statement, Error> {
        let most = self.dialect.max_placeholders();
        if self.overflowed || self.values.len() > most {
            return Err(fault(
                OVER_LIMIT,
                format!("The request needs more than the database's limit of {most} values in a statement."),
            ));
        }
        Ok(Statement { sql: self.text, values: self.values, verb })
    }

    fn push(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn number(&mut self, prefix: &str, number: impl itoa::Integer) {
        self.push(prefix);
        self.push(itoa::Buffer::new().format(number));
    }

    fn bind(&mut self, value: Value) {
        self.values.push(value);
        self.dialect.write_placeholder(&mut self.text, self.values.len());
    }

    fn each<T>(&mut self, separator: &str, items: impl IntoIterator<Item = T>, mut write: impl FnMut(&mut Self, T)) {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.push(separator);
            }
            write(self, item);
        }
    }

    fn fill(&mut self, mut pattern: Pattern, operand: &mut dyn FnMut(&mut Self, usize)) {
        while let Some((before, rest)) = pattern.split_once('{') {
            let (index, rest) = rest.split_once('}').unwrap_or_default();
            self.push(before);
            operand(self, index.parse().unwrap_or_default());
            pattern = rest;
        }
        self.push(pattern);
    }

    fn columns(&mut self, table: &Table, ids: &[ColumnId]) {
        self.each(", ", ids, |sql, &id| sql.push(&table.columns[id].qualified));
    }

    fn expr(&mut self, table: &Table, expr: &Expr) {
        // The statement is already lost, and a request could make it very long.
        if self.values.len() > self.dialect.max_placeholders() {
            return;
        }
        match expr {
            Expr::Column(id) => self.push(&table.columns[*id].qualified),
            Expr::Value(value) => self.bind(value.clone()),
            Expr::Wrapped(pieces, value) => {
                for (index, piece) in pieces.iter().enumerate() {
                    if index > 0 {
                        self.bind(value.clone());
                    }
                    self.push(piece);
                }
            }
            Expr::Apply(pattern, operands) => self.fill(pattern, &mut |sql, index| sql.expr(table, &operands[index])),
            Expr::List(items) => {
                self.push("(");
                self.each(", ", items, |sql, item| sql.expr(table, item));
                self.push(")");
            }
            Expr::All(conditions) => self.chain(table, conditions, " and ", "1 = 1"),
            Expr::Any(conditions) => self.chain(table, conditions, " or ", "1 = 0"),
            Expr::Grant(bound) => {
                self.push("(");
                let (text, values) = (std::mem::take(&mut self.text), std::mem::take(&mut self.values));
                match bound.fragment.template.render_after(text, values, &bound.arguments, None) {
                    Ok(rendered) => (self.text, self.values) = (rendered.statement.sql, rendered.statement.values),
                    Err(_) => self.overflowed = true,
                }
                // It may end in a comment.
                self.push("\n)");
            }
            Expr::Fallible(test) => self.expr(table, test),
            Expr::Default(id) => self.push(&self.phrases.default_value(&table.columns[*id].catalog)),
            Expr::Exists(join) => {
                self.push("exists (select 1");
                self.correlate(table, join, None);
            }
            Expr::Related(join, value) => {
                self.push("(select querygate_value");
                self.correlate(table, join, Some(value));
            }
            Expr::Through(index) => self.number("querygate_link.querygate_match_", *index),
        }
    }

    fn chain(&mut self, table: &Table, conditions: &[Expr], operator: &str, when_empty: &str) {
        match conditions {
            [] => self.push(when_empty),
            [only] => self.expr(table, only),
            _ => self.each(operator, conditions.chunks(conditions.len().div_ceil(LONGEST_CHAIN)), |sql, part| {
                sql.push("(");
                sql.chain(table, part, operator, when_empty);
                sql.push(")");
            }),
        }
    }
}
