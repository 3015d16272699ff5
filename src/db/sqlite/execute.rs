//! Runs one statement of endpoint SQL on a connection's thread.

use std::cell::RefCell;
use std::sync::Arc;

use rusqlite::hooks::Action;
use rusqlite::{Connection, StatementStatus};

use super::connect::Link;
use super::decode::Shape;
use super::{authorizer, encode, errors};
use crate::db::{DbError, DbErrorKind, Outcome};
use crate::sql::Statement;

/// Longer statements are bulk inserts and long lists, which seldom repeat and would bloat the cache.
const LONGEST_CACHED_SQL: usize = 16 << 10;

pub trait Output {
    fn begin(&mut self, shape: &Shape);
    fn row(&mut self, shape: &Shape, row: &rusqlite::Row) -> Result<(), DbError>;
}

pub fn execute(link: &Link, statement: &Statement, output: &mut impl Output) -> Result<Outcome, DbError> {
    // Trimmed as the statement cache trims it, so that a statement and its shape have one key.
    let sql = statement.sql.trim();
    let keyword = first_word(sql);
    let starts_with = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(keyword));
    // The gateway's own copies of these sit in the cache, where the authorizer would not see them.
    if starts_with(&["begin", "commit", "rollback", "savepoint", "release"]) {
        return Err(DbError::new(DbErrorKind::Denied, authorizer::REFUSAL));
    }
    let connection = &link.connection;
    let mut prepared = connection.prepare_cached(sql).map_err(|error| errors::in_sql(error, &statement.sql))?;
    let changes_rows = !prepared.readonly() && starts_with(&["insert", "update", "delete", "replace", "with"]);
    let previous_rowid = connection.last_insert_rowid();
    if changes_rows {
        REUSED_ROWID.set((previous_rowid, Vec::new()));
    }

    let result = encode::bind(&mut prepared, &statement.values).and_then(|()| feed(link, sql, &mut prepared, output));
    if sql.len() > LONGEST_CACHED_SQL {
        prepared.discard();
        link.shapes.borrow_mut().remove(sql);
    }
    result?;
    if !changes_rows {
        return Ok(Outcome::default());
    }
    let rowid = connection.last_insert_rowid();
    let inserted = rowid != previous_rowid || inserted_same_rowid(connection, sql);
    Ok(Outcome { rows_affected: connection.changes(), last_insert_id: inserted.then_some(rowid.into()) })
}

fn feed(link: &Link, sql: &str, prepared: &mut rusqlite::Statement, output: &mut impl Output) -> Result<(), DbError> {
    if prepared.get_status(StatementStatus::Run) == 0 {
        link.shapes.borrow_mut().remove(sql);
    }
    // The columns are known only after the first step, which prepares the statement again if the schema has changed.
    let mut rows = prepared.raw_query();
    let Some(mut row) = rows.next()? else {
        drop(rows);
        if prepared.column_count() > 0 {
            output.begin(&shape_of(link, sql, prepared));
        }
        return Ok(());
    };
    let shape = shape_of(link, sql, row.as_ref());
    output.begin(&shape);
    loop {
        output.row(&shape, row)?;
        match rows.next()? {
            Some(next) => row = next,
            None => return Ok(()),
        }
    }
}

fn shape_of(link: &Link, sql: &str, prepared: &rusqlite::Statement) -> Arc<Shape> {
    let mut shapes = link.shapes.borrow_mut();
    let was_prepared_again = prepared.reset_status(StatementStatus::RePrepare) > 0;
    if !was_prepared_again && let Some(shape) = shapes.get(sql) {
        return shape.clone();
    }
    let shape = Arc::new(Shape::of(prepared));
    shapes.insert(sql.to_owned(), shape.clone());
    shape
}

thread_local! {
    /// The connection's last rowid before this statement, and the tables that have since got a row with that same id.
    static REUSED_ROWID: RefCell<(i64, Vec<String>)> = const { RefCell::new((0, Vec::new())) };
}

pub fn watch_inserts(connection: &mut Connection) -> rusqlite::Result<()> {
    connection.update_hook(Some(|action: Action, _: &str, table: &str, rowid: i64| {
        REUSED_ROWID.with_borrow_mut(|(previous, tables)| {
            if action == Action::SQLITE_INSERT && rowid == *previous && !tables.iter().any(|name| name == table) {
                tables.push(table.to_owned());
            }
        });
    }))
}

/// An unchanged last rowid usually means that nothing was inserted, but a new row can have the same id as the last.
fn inserted_same_rowid(connection: &Connection, sql: &str) -> bool {
    let (_, tables) = REUSED_ROWID.take();
    !tables.is_empty() && authorizer::insert_target(connection, sql).is_some_and(|target| tables.contains(&target))
}

pub fn first_word(sql: &str) -> &str {
    let sql = skip_trivia(sql);
    sql.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or(sql)
}

/// Skips the space, comments and empty statements before a statement.
pub fn skip_trivia(mut sql: &str) -> &str {
    loop {
        sql = sql.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, ';' | '\u{feff}'));
        let (comment, end) = match (sql.strip_prefix("--"), sql.strip_prefix("/*")) {
            (Some(comment), _) => (comment, "\n"),
            (_, Some(comment)) => (comment, "*/"),
            _ => return sql,
        };
        sql = comment.split_once(end).map_or("", |(_, rest)| rest);
    }
}
