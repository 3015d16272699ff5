//! Turns the server's counts into rows affected and the key of an inserted row.

use mysql_async::prelude::Queryable;
use mysql_async::{Conn, Error, Value};

use super::lexer;
use crate::db::Outcome;
use crate::sql::{self, Statement, Verb};

/// What a statement's result set told.
pub struct Returned {
    pub rows: u64,
    /// The first row's `auto_increment` column.
    pub key: Option<i128>,
}

/// For a statement that ended with counts.
pub fn of_status(statement: &Statement, conn: &Conn) -> Outcome {
    let affected = conn.affected_rows();
    let key = conn.last_insert_id().filter(|&key| key != 0 && affected > 0).map(|key| with_sign(key, statement));
    match statement.verb {
        Verb::Select => Outcome::default(),
        Verb::Insert => Outcome { rows_affected: affected, last_insert_id: key },
        // The server counts a changed row twice, and reports its key too. Only a statement of several rows has info.
        Verb::Upsert => {
            let info = conn.info();
            let mut counts = info.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<u64>().ok());
            let (records, duplicates) = (counts.next().unwrap_or(1), counts.next().unwrap_or(0));
            let only_inserted = (affected <= records && duplicates == 0) || is_replace(&statement.sql);
            Outcome { rows_affected: records.min(affected), last_insert_id: key.filter(|_| only_inserted) }
        }
        Verb::Update | Verb::Delete | Verb::Call | Verb::Other => {
            Outcome { rows_affected: affected, last_insert_id: None }
        }
    }
}

/// For a statement that ended with rows, after which the server sends no counts.
pub fn of_returning(verb: Verb, returned: Returned, generated_key: Option<i128>) -> Outcome {
    let last_insert_id = match verb {
        Verb::Insert => returned.key.or(generated_key),
        Verb::Upsert => generated_key,
        Verb::Update | Verb::Delete => None,
        Verb::Select | Verb::Call | Verb::Other => return Outcome::default(),
    };
    Outcome { rows_affected: returned.rows, last_insert_id }
}

/// The server reports keys as unsigned. A negative one is never generated, so the statement must hold it.
fn with_sign(key: u64, statement: &Statement) -> i128 {
    let signed = i128::from(key.cast_signed());
    let is_negative = signed < 0
        && (statement.values.contains(&sql::Value::Integer(signed)) || statement.sql.contains(&signed.to_string()));
    if is_negative { signed } else { key.into() }
}

/// `replace` inserts a row even where it finds one.
fn is_replace(sql: &str) -> bool {
    lexer::words(sql).next().is_some_and(|(_, word)| lexer::is(word, "replace"))
}

pub fn integer(value: &Value) -> Option<i128> {
    match *value {
        Value::Int(number) => Some(number.into()),
        Value::UInt(number) => Some(number.into()),
        _ => None,
    }
}

/// Finds the key that an `insert … returning` generates, by watching `last_insert_id()`.
pub struct KeyWatch {
    before: u64,
    /// Zeroing tells a new key from an equal one of another table, but the statement may read the old value.
    zeroed: bool,
}

impl KeyWatch {
    pub async fn start(conn: &mut Conn, sql: &str) -> Result<Self, Error> {
        let zeroed = !lexer::words(sql).any(|(_, word)| lexer::is(word, "last_insert_id"));
        let query = if zeroed { "select last_insert_id(), last_insert_id(0)" } else { "select last_insert_id(), 0" };
        let (before, _): (u64, u64) = conn.query_first(query).await?.unwrap_or_default();
        Ok(Self { before, zeroed })
    }

    pub async fn finish(self, conn: &mut Conn) -> Result<Option<i128>, Error> {
        let after: u64 = conn.query_first("select last_insert_id()").await?.unwrap_or_default();
        if after == 0 && self.before != 0 {
            conn.query_drop(format!("do last_insert_id({})", self.before)).await?;
        }
        Ok((after != 0 && (self.zeroed || after != self.before)).then_some(after.into()))
    }
}
