//! Splits a script into statements, where the server would.

use crate::sql::{Engine, Lexer, TokenKind};

/// How many opening words tell a statement's role: `rollback work to`.
const KEYWORDS: usize = 3;

#[derive(Debug)]
pub struct Part<'a> {
    /// Where it starts in the script.
    pub offset: usize,
    pub sql: &'a str,
    words: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Work,
    /// `begin` or `commit`.
    Bracket,
    /// Ends a transaction without committing it.
    Abort,
    /// `copy … from stdin`, or `to stdout`.
    ClientCopy,
}

impl Part<'_> {
    pub fn role(&self) -> Role {
        let words: Vec<_> = self.words.iter().map(String::as_str).collect();
        match words.as_slice() {
            ["commit" | "rollback", "prepared", ..] => Role::Work,
            ["begin" | "start" | "commit" | "end", ..] => Role::Bracket,
            ["rollback", rest @ ..] if rest.contains(&"to") => Role::Work,
            ["rollback" | "abort", ..] | ["prepare", "transaction", ..] => Role::Abort,
            ["copy", rest @ ..] if rest.contains(&"stdin") || rest.contains(&"stdout") => Role::ClientCopy,
            _ => Role::Work,
        }
    }
}

pub fn split(script: &str) -> Vec<Part<'_>> {
    let mut parts = Vec::new();
    let (mut start, mut words) = (None, Vec::<String>::new());
    // A `;` inside parentheses (a rule's actions) or `begin atomic … end` does not end the statement.
    let (mut parentheses, mut blocks) = (0_usize, 0_usize);
    let mut after_begin = false;
    for token in Lexer::new(script, Engine::Postgres).filter(|token| !token.is_blank()) {
        match token.kind {
            TokenKind::Symbol(';') if parentheses == 0 && blocks == 0 => {
                let words = std::mem::take(&mut words);
                parts.extend(start.take().map(|offset| Part { offset, sql: &script[offset..token.start], words }));
                after_begin = false;
                continue;
            }
            TokenKind::Symbol('(') => parentheses += 1,
            TokenKind::Symbol(')') => parentheses = parentheses.saturating_sub(1),
            _ if (after_begin && token.is_word("atomic")) || (blocks > 0 && token.is_word("case")) => blocks += 1,
            _ if token.is_word("end") => blocks = blocks.saturating_sub(1),
            _ => {}
        }
        start.get_or_insert(token.start);
        if parentheses == 0 && (words.len() < KEYWORDS || words.first().is_some_and(|first| first == "copy")) {
            words.push(token.text.to_ascii_lowercase());
        }
        after_begin = token.is_word("begin");
    }
    parts.extend(start.map(|offset| Part { offset, sql: &script[offset..], words }));
    parts
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn semicolons_inside_a_statement_do_not_split_it() {
        let statements = [
            r#"select 'a;''b', "c;", e'\';''\';', a$b$ /* ; /* ; */ ; */ from t"#,
            "do $größe$ begin commit; $$; end $größe$",
            "create rule r as on insert to t do (select 1; select 2)",
            "create function f() returns int begin atomic select case when true then 1 end; select $1; end",
        ];
        let script = format!("-- ;\n{};; -- it's over", statements.join(";\n"));
        assert_eq!(split(&script).iter().map(|part| part.sql).collect::<Vec<_>>(), statements);
    }

    #[test]
    fn transaction_control_is_recognised() {
        let script = "BEGIN; rollback work to s; ROLLBACK; copy s.t (a, b) from STDIN; /**/ end";
        let roles: Vec<_> = split(script).iter().map(Part::role).collect();
        assert_eq!(roles, [Role::Bracket, Role::Work, Role::Abort, Role::ClientCopy, Role::Bracket]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn every_part_is_where_it_says(script in r#"(begin atomic|end|[;$'"eé\\/*() \n-]){0,24}"#) {
            for part in split(&script) {
                prop_assert!(!part.sql.is_empty() && script[part.offset..].starts_with(part.sql));
            }
        }
    }
}
