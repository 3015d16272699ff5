//! Tells which statements leave something on their connection that the next request must not meet.

use crate::sql::{Engine, Lexer, Statement, Token, Verb};

const HARMLESS_STARTS: [&str; 5] = ["merge", "with", "truncate", "refresh", "notify"];
const SESSION_LOCKS: [&str; 4] =
    ["pg_advisory_lock", "pg_advisory_lock_shared", "pg_try_advisory_lock", "pg_try_advisory_lock_shared"];

/// As `set`, `create temp table`, `set_config(…, false)` and a session's advisory locks do.
pub fn may_mark_connection(statement: &Statement) -> bool {
    let tokens: Vec<_> = Lexer::new(&statement.sql, Engine::Postgres).filter(|token| !token.is_blank()).collect();
    let is_one_of = |token: &Token, words: &[&str]| words.iter().any(|word| token.is_word(word));
    let is_utility =
        statement.verb == Verb::Other && !tokens.first().is_some_and(|first| is_one_of(first, &HARMLESS_STARTS));
    is_utility
        || tokens.iter().enumerate().any(|(index, token)| {
            is_one_of(token, &SESSION_LOCKS) || (token.is_word("set_config") && !ends_in_true(&tokens[index + 1..]))
        })
}

/// Whether the last of the bracketed arguments at the start of `tokens` is a plain `true`.
fn ends_in_true(tokens: &[Token]) -> bool {
    let mut depth = 0;
    let end = tokens.iter().position(|token| {
        depth += i32::from(token.text == "(") - i32::from(token.text == ")");
        depth == 0
    });
    matches!(&tokens[..end.unwrap_or(0)], [.., comma, last] if comma.text == "," && last.is_word("true"))
}
