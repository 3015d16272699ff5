//! Cuts a migration script at its delimiters, as the `mysql` client does.

use std::ops::Range;

use super::lexer::{self, Kind};

/// The text between delimiters, without leading comments, `DELIMITER` lines and empty statements.
pub fn pieces(script: &str) -> Vec<Range<usize>> {
    let mut pieces = Vec::new();
    let mut delimiter = ";";
    let (mut start, mut offset) = (None, 0);
    while let Some(token) = lexer::token_at(script, offset) {
        let rest = &script[offset..];
        if start.is_none() && token.kind == Kind::Word && lexer::is(token.text, "delimiter") {
            let line = rest.lines().next().unwrap_or(rest);
            if let Some(new) = line.split_ascii_whitespace().nth(1) {
                delimiter = new;
                offset += line.len();
                continue;
            }
        }
        // A delimiter such as `$$` may be the end of a word.
        let found = match token.kind {
            _ if rest.starts_with(delimiter) => Some(0),
            Kind::Word => token.text.find(delimiter),
            _ => None,
        };
        if !token.is_blank() && found != Some(0) {
            start.get_or_insert(offset);
        }
        match found {
            Some(distance) => {
                pieces.extend(start.take().map(|start| start..offset + distance));
                offset += distance + delimiter.len();
            }
            None => offset += token.text.len(),
        }
    }
    pieces.extend(start.map(|start| start..script.len()));
    pieces
}

/// Whether a rollback undoes the statement. Any other may commit by itself.
pub fn is_transactional(statement: &str) -> bool {
    starts_with(statement, &["insert", "update", "delete", "replace", "select", "with", "set"])
}

pub fn changes_rows(statement: &str) -> bool {
    starts_with(statement, &["insert", "update", "delete", "replace", "with", "call", "load", "execute", "begin"])
}

fn starts_with(statement: &str, keywords: &[&str]) -> bool {
    lexer::words(statement).next().is_some_and(|(_, word)| keywords.iter().any(|keyword| lexer::is(word, keyword)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn delimiters_count_only_outside_quotes_and_comments() {
        let script = "-- a;\nselect ';';;\nDELIMITER $$\r\nbegin x; end$$\ndelimiter ;\n/*!40101 set a */; y # z";
        let texts: Vec<_> = pieces(script).into_iter().map(|range| &script[range]).collect();
        assert_eq!(texts, ["select ';'", "begin x; end", "/*!40101 set a */", "y # z"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn pieces_are_ordered_parts_of_the_script(script in r#"(delimiter |/\*|\*/|-- |[;$'`\\ \naé]){0,24}"#) {
            let mut end = 0;
            for piece in pieces(&script) {
                prop_assert!(piece.start >= end && script.get(piece.clone()).is_some_and(|text| !text.is_empty()));
                end = piece.end;
            }
        }
    }
}
