//! Finds what an admin's statement does, and holds the `write` console to its four verbs.

use crate::config::Console as Mode;
use crate::error::{Code, Error};
use crate::sql::{Engine, Lexer, Token, TokenKind, Verb};

const QUERIES: [&str; 7] = ["values", "table", "show", "explain", "describe", "desc", "pragma"];
/// What may stand between `insert` and `into`.
const INSERT_MODIFIERS: [&str; 9] =
    ["low_priority", "delayed", "high_priority", "ignore", "or", "abort", "fail", "replace", "rollback"];

pub fn invalid_sql(problem: &str) -> Error {
    Error::parameter(Code::InvalidParameter, "sql", problem)
}

/// The statement without its closing `;`, and its verb.
pub fn read(sql: &str, engine: Engine, mode: Mode) -> Result<(&str, Verb), Error> {
    let mut tokens: Vec<_> = Lexer::new(sql, engine).filter(|token| !token.is_blank()).collect();
    let mut end = sql.len();
    while let Some(semicolon) = tokens.pop_if(|token| token.text == ";") {
        end = semicolon.start;
    }
    let first = tokens.first().ok_or_else(|| invalid_sql("holds no statement"))?;
    // The body of a routine or a trigger holds semicolons. No engine prepares a second statement after it.
    let has_body =
        first.is_word("create") || (first.is_word("begin") && tokens.last().is_some_and(|last| last.is_word("end")));
    if !has_body && tokens.iter().any(|token| token.text == ";") {
        return Err(invalid_sql("must be one statement"));
    }
    let main = main_word(&tokens);
    let word = main.map(|index| tokens[index].text.to_ascii_lowercase()).unwrap_or_default();
    let verb = match word.as_str() {
        "insert" if is_upsert(&tokens) => Verb::Upsert,
        "insert" => Verb::Insert,
        "replace" => Verb::Upsert,
        "update" => Verb::Update,
        "delete" => Verb::Delete,
        "call" => Verb::Call,
        _ if has_other_into(&tokens, main) => Verb::Other,
        word if word == "select" || QUERIES.contains(&word) => Verb::Select,
        _ => Verb::Other,
    };
    if mode == Mode::Write {
        let is_allowed = matches!(word.as_str(), "select" | "insert" | "update" | "delete");
        if !is_allowed || has_other_into(&tokens, main) || has_hidden_code(sql, engine) {
            let message = "This console takes only select, insert, update and delete, \
                           with no `select … into` and no `/*! … */`.";
            return Err(Error::new(Code::Forbidden, message));
        }
    }
    Ok((sql.get(..end).unwrap_or(sql), verb))
}

/// The index of the word that starts the main clause, past any `(` and any `with` list.
fn main_word(tokens: &[Token]) -> Option<usize> {
    let first = tokens.iter().position(|token| token.text != "(")?;
    if !tokens[first].is_word("with") {
        return Some(first);
    }
    let mut depth = 0_usize;
    for (index, token) in tokens.iter().enumerate().skip(first + 1) {
        let follows_list = depth == 0 && tokens[index - 1].text == ")" && token.text != "," && !token.is_word("as");
        match token.kind {
            _ if follows_list => return (index..tokens.len()).find(|&index| tokens[index].text != "("),
            TokenKind::Symbol('(') => depth += 1,
            TokenKind::Symbol(')') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    None
}

fn is_upsert(tokens: &[Token]) -> bool {
    let pairs = [("do", "update"), ("key", "update"), ("or", "replace")];
    tokens.windows(2).any(|pair| pairs.iter().any(|(first, second)| pair[0].is_word(first) && pair[1].is_word(second)))
}

/// An `into` that is no insert's creates a table, writes a file, or belongs to a `merge`.
fn has_other_into(tokens: &[Token], main: Option<usize>) -> bool {
    let mut opens_insert = false;
    tokens.iter().enumerate().any(|(index, token)| {
        let is_other = token.is_word("into") && !opens_insert;
        let starts_clause =
            Some(index) == main || index.checked_sub(1).is_some_and(|before| tokens[before].text == "(");
        opens_insert = (starts_clause && token.is_word("insert"))
            || (opens_insert && INSERT_MODIFIERS.iter().any(|word| token.is_word(word)));
        // MySQL reads `1.0into` as two words.
        let clings = token.kind == TokenKind::Word
            && token.text.starts_with(|c: char| c.is_ascii_digit())
            && token.text.to_ascii_lowercase().ends_with("into");
        is_other || clings
    })
}

/// MySQL runs what stands in `/*! … */`, and PostgreSQL ends a `--` comment at a carriage return.
fn has_hidden_code(sql: &str, engine: Engine) -> bool {
    Lexer::new(sql, engine).any(|Token { kind, text, .. }| match kind {
        TokenKind::Comment if text.starts_with("/*") => text.starts_with("/*!") || text.starts_with("/*M!"),
        TokenKind::Comment => text.trim_end().contains('\r'),
        // After `--`, it starts a comment on MySQL.
        TokenKind::Symbol(symbol) => symbol.is_control(),
        _ => false,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn the_write_console_admits_only_its_verbs(
            sql in r#"(with |select |insert |into |drop |as |--|/\*|[(),;'é\n]){0,10}"#
        ) {
            for engine in [Engine::Postgres, Engine::MySql, Engine::Sqlite] {
                if let Ok((statement, verb)) = read(&sql, engine, Mode::Write) {
                    prop_assert!(sql.starts_with(statement));
                    prop_assert!(matches!(verb, Verb::Select | Verb::Insert));
                    prop_assert!(Lexer::new(statement, engine).all(|token| token.text != ";"));
                }
            }
        }
    }
}
