//! Tells which lone writes need a transaction to be undone when they are killed.
//!
//! A kill fails a statement that waits for a lock, goes through rows or runs a trigger. But `sleep()` and its like just
//! return early, and other functions run to their end, after which the statement commits.

use super::lexer::{self, Kind, Token};
use crate::sql::Verb;

/// Keywords that may stand before a bracket, and common functions that take no time.
const INSTANT: &str = "values value in and or not where when then else using on returning cast as char decimal \
    datetime coalesce ifnull nullif if concat lower upper trim round greatest least now current_timestamp \
    utc_timestamp uuid last_insert_id";

/// A procedure or DDL may commit by itself, so a transaction would not help it.
pub fn needs_transaction(sql: &str, verb: Verb) -> bool {
    let tokens: Vec<Token> = lexer::tokens(sql).filter(|token| !token.is_blank()).collect();
    let is_slow_call = |tokens: &[Token]| {
        let [before, name, bracket] = tokens else { return false };
        bracket.text == "("
            && matches!(name.kind, Kind::Word | Kind::Quoted)
            && !(before.text == "." || lexer::is(before.text, "into"))
            && !INSTANT.split(' ').any(|word| lexer::is(name.text, word))
    };
    // A view may hide a call.
    let selects = tokens.iter().any(|token| lexer::is(token.text, "select"));
    !matches!(verb, Verb::Call | Verb::Other) && (selects || tokens.windows(3).any(is_slow_call))
}
