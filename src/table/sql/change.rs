//! Writes inserts, updates and deletes, and the selects that keep them within their grants.

use super::{Among, Sql};
use crate::error::Error;
use crate::sql::{Statement, Verb};
use crate::table::plan::{Assignment, Expr, Insert, Upsert};
use crate::table::{ColumnId, Table};

/// Keeps a statement well within a server's packet size, and quick to parse.
const MOST_BYTES_AT_ONCE: usize = 1 << 20;
const MOST_ROWS_AT_ONCE: usize = 1000;

impl Sql<'_> {
    /// Inserts as many of the rows as one statement takes, and tells how many that is.
    pub fn insert(
        mut self,
        table: &Table,
        columns: &[ColumnId],
        rows: &[&[Expr]],
        is_guarded: bool,
        returned: &[ColumnId],
    ) -> Result<(Statement, usize), Error> {
        self.verb("insert", is_guarded);
        self.push(" into ");
        self.push(&table.sql);
        self.push(" (");
        self.each(", ", columns, |sql, &id| sql.push(&table.columns[id].quoted));
        self.push(") values ");
        let (mut taken, mut bytes) = (0, 0);
        for row in rows.iter().take(MOST_ROWS_AT_ONCE) {
            if self.values.len() > self.dialect.max_placeholders() / 2 || bytes > MOST_BYTES_AT_ONCE {
                break;
            }
            let before = self.values.len();
            self.push(if taken == 0 { "(" } else { ", (" });
            self.each(", ", *row, |sql, expr| sql.expr(table, expr));
            self.push(")");
            bytes += self.values.iter().skip(before).map(weight).sum::<usize>();
            taken += 1;
        }
        self.returning(table, returned);
        Ok((self.finish(Verb::Insert)?, taken))
    }

    pub fn update<'e>(
        mut self,
        table: &Table,
        assignments: impl IntoIterator<Item = &'e Assignment>,
        (conditions, among): (&[Expr], Among),
        is_guarded: bool,
        returns: bool,
    ) -> Result<Statement, Error> {
        self.verb("update", is_guarded);
        self.push(" ");
        self.push(&table.sql);
        self.push(" set ");
        self.each(", ", assignments, |sql, (id, expr)| {
            sql.push(&table.columns[*id].quoted);
            sql.push(" = ");
            sql.expr(table, expr);
        });
        self.restrict(table, conditions, among);
        self.returning(table, if returns { &table.identity } else { &[] });
        self.finish(Verb::Update)
    }

    pub fn delete(mut self, table: &Table, (conditions, among): (&[Expr], Among)) -> Result<Statement, Error> {
        self.push("delete from ");
        self.push(&table.sql);
        self.restrict(table, conditions, among);
        self.finish(Verb::Delete)
    }

    /// Columns of rows that the write is about, for the gateway's own use.
    pub fn lookup(
        mut self,
        table: &Table,
        ids: &[ColumnId],
        (conditions, among): (&[Expr], Among),
    ) -> Result<Statement, Error> {
        self.push("select ");
        self.columns(table, ids);
        self.push(" from ");
        self.push(&table.sql);
        self.restrict(table, conditions, among);
        self.finish(Verb::Select)
    }

    /// The same, for rows that are about to be written.
    pub fn lock(self, table: &Table, ids: &[ColumnId], rows: (&[Expr], Among)) -> Result<Statement, Error> {
        let ending = self.phrases.lock_rows();
        let mut statement = self.lookup(table, ids, rows)?;
        statement.sql.push_str(ending);
        Ok(statement)
    }

    /// How many rows have the keys, and how many of those satisfy `check`.
    pub fn check(mut self, table: &Table, check: &Expr, among: Among) -> Result<Statement, Error> {
        self.push("select count(*), count(case when ");
        self.expr(table, check);
        self.push(" then 1 end) from ");
        self.push(&table.sql);
        self.restrict(table, &[], among);
        self.finish(Verb::Select)
    }

    /// For as many of the rows as one statement takes, the existing rows that they conflict with: the index of the new
    /// row, whether the old one may be updated, whether it is not deleted, and its identity.
    pub fn conflicts(
        mut self,
        table: &Table,
        insert: &Insert,
        upsert: &Upsert,
        rows: &[&[Expr]],
    ) -> Result<(Statement, usize), Error> {
        const MOST_BRANCHES: usize = 100;
        let mut taken = 0;
        for row in rows.iter().take(MOST_BRANCHES) {
            if self.values.len() > self.dialect.max_placeholders() / 2 {
                break;
            }
            self.number(if taken == 0 { "select " } else { " union all select " }, taken);
            for conditions in [upsert.source.conditions(), upsert.is_live.as_slice()] {
                self.push(", case when ");
                self.chain(table, conditions, " and ", "1 = 1");
                self.push(" then 1 else 0 end");
            }
            self.push(", ");
            self.columns(table, &table.identity);
            self.push(" from ");
            self.push(&table.sql);
            let engine = self.api.engine;
            let equal = |&place: &usize| Expr::holds(engine, table, insert.columns[place], &row[place]);
            self.restrict(table, &upsert.conflict.iter().flatten().map(equal).collect::<Vec<_>>(), Among::default());
            taken += 1;
        }
        Ok((self.finish(Verb::Select)?, taken))
    }

    /// The value of an expression that needs no row.
    pub fn evaluate(mut self, table: &Table, expr: &Expr) -> Result<Statement, Error> {
        self.push("select ");
        self.assigned(table, expr);
        self.finish(Verb::Select)
    }

    /// What the columns of these rows would hold after the assignments.
    pub fn foresee(
        mut self,
        table: &Table,
        assignments: &[Assignment],
        (conditions, among): (&[Expr], Among),
    ) -> Result<Statement, Error> {
        self.push("select ");
        self.each(", ", assignments, |sql, (id, expr)| match sql.phrases.rounding_type(&table.columns[*id].catalog) {
            Some(name) => {
                sql.push("cast(");
                sql.assigned(table, expr);
                sql.push(&format!(" as {name})"));
            }
            None => sql.assigned(table, expr),
        });
        self.push(" from ");
        self.push(&table.sql);
        self.restrict(table, conditions, among);
        self.finish(Verb::Select)
    }

    /// Makes the checks that are due at the commit, on an engine that can make them sooner.
    pub fn check_deferred(mut self) -> Option<Result<Statement, Error>> {
        self.push(self.phrases.check_deferred()?);
        // As any other kind, it would cost the connection, though its effect ends with the transaction.
        Some(self.finish(Verb::Select))
    }

    /// The right side of an assignment, in a select.
    fn assigned(&mut self, table: &Table, expr: &Expr) {
        match expr {
            Expr::Default(id) => self.push(table.columns[*id].catalog.default.as_deref().unwrap_or("null")),
            _ => self.expr(table, expr),
        }
    }

    fn verb(&mut self, verb: &str, is_guarded: bool) {
        self.push(verb);
        self.push(if is_guarded { self.phrases.never_replace() } else { "" });
    }

    fn returning(&mut self, table: &Table, ids: &[ColumnId]) {
        if !ids.is_empty() {
            self.push(" returning ");
            self.each(", ", ids, |sql, &id| sql.push(&table.columns[id].quoted));
        }
    }
}

fn weight(value: &crate::sql::Value) -> usize {
    use crate::sql::Value::{Binary, Json, Text};
    match value {
        Text(text) | Json(text) => text.len(),
        Binary(bytes) => bytes.len(),
        _ => 8,
    }
}
