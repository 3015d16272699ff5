//! Splits a script into statements, where the server would.

/// How many opening words tell what a statement is: `create or replace function`.
const KEYWORDS: usize = 4;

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
    let (mut offset, mut previous) = (0, "");
    while let Some(rest) = script.get(offset..).filter(|rest| !rest.is_empty()) {
        let token = rest.get(..token_length(rest)).unwrap_or(rest);
        let is = |word: &str| token.eq_ignore_ascii_case(word);
        if token == ";" && parentheses == 0 && blocks == 0 {
            let words = std::mem::take(&mut words);
            parts.extend(start.take().map(|start| Part { offset: start, sql: &script[start..offset], words }));
        } else if !(token.trim_ascii().is_empty() || token.starts_with("--") || token.starts_with("/*")) {
            start.get_or_insert(offset);
            match token {
                "(" => parentheses += 1,
                ")" => parentheses = parentheses.saturating_sub(1),
                _ if is("atomic") && previous.eq_ignore_ascii_case("begin") => blocks += 1,
                _ if is("case") && blocks > 0 => blocks += 1,
                _ if is("end") => blocks = blocks.saturating_sub(1),
                _ => {}
            }
            if parentheses == 0 && (words.len() < KEYWORDS || words.first().is_some_and(|first| first == "copy")) {
                words.push(token.to_ascii_lowercase());
            }
            previous = token;
        }
        offset += token.len();
    }
    parts.extend(start.map(|start| Part { offset: start, sql: &script[start..], words }));
    parts
}

/// At least 1. A token that never closes takes the rest, for the server to complain about.
fn token_length(text: &str) -> usize {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
    let bytes = text.as_bytes();
    let length = match bytes {
        [b'-', b'-', ..] => text.find(['\n', '\r']),
        [b'/', b'*', ..] => comment_length(bytes),
        [b'e' | b'E', b'\'', ..] => escape_string_length(bytes),
        // A doubled quote reads as two tokens in a row, which splits the same.
        [quote @ (b'\'' | b'"'), rest @ ..] => rest.iter().position(|byte| byte == quote).map(|end| end + 2),
        [b'$', rest @ ..] => {
            let tag = rest.iter().take_while(|byte| is_word(byte)).count();
            match (rest.first(), rest.get(tag)) {
                (Some(first), Some(b'$')) if !first.is_ascii_digit() => {
                    let (opening, body) = text.split_at(tag + 2);
                    body.find(opening).map(|end| end + 2 * opening.len())
                }
                _ => Some(1),
            }
        }
        [first, ..] if is_word(first) => bytes.iter().position(|byte| !is_word(byte) && *byte != b'$'),
        _ => Some(1),
    };
    length.unwrap_or(text.len())
}

fn comment_length(bytes: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (2, 1_usize);
    while depth > 0 {
        match bytes.get(at..at + 2)? {
            b"/*" => (at, depth) = (at + 2, depth + 1),
            b"*/" => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    Some(at)
}

fn escape_string_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 2;
    loop {
        match (bytes.get(at)?, bytes.get(at + 1)) {
            (b'\\', _) | (b'\'', Some(b'\'')) => at += 2,
            (b'\'', _) => return Some(at + 1),
            _ => at += 1,
        }
    }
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
