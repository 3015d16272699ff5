//! Changes to SQL that keep its meaning intact on the way through the driver.

use std::borrow::Cow;

use super::lexer::{self, Kind};

pub struct Guarded<'a> {
    pub sql: Cow<'a, str>,
    /// The offsets in `sql` of added spaces.
    added: Vec<usize>,
}

impl Guarded<'_> {
    pub fn original_offset(&self, offset: usize) -> usize {
        offset - self.added.partition_point(|&added| added < offset)
    }
}

/// The driver replaces each `:name` that it believes is outside quotes and comments. It mistakes labels for them, and
/// loses its place in some comments and after `-` and `/`. This writes the same SQL in a way that it reads right.
pub fn guard_colons(sql: &str) -> Guarded<'_> {
    let starts_name = |byte: u8| matches!(byte, b'a'..=b'z' | b'_');
    let mut added = Vec::new();
    if !sql.as_bytes().windows(2).any(|pair| pair[0] == b':' && starts_name(pair[1])) {
        return Guarded { sql: sql.into(), added };
    }
    let mut guarded = String::with_capacity(sql.len());
    let mut previous = "";
    for token in lexer::tokens(sql) {
        let confuses = match previous {
            ":" => token.kind == Kind::Quoted || token.text.bytes().next().is_some_and(starts_name),
            "-" | "/" => token.kind == Kind::Quoted || (token.kind == Kind::Comment || token.text == "-"),
            _ => false,
        };
        if confuses {
            added.push(guarded.len());
            guarded.push(' ');
        }
        match token.kind {
            Kind::Comment => guarded.extend(token.text.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' })),
            _ => guarded.push_str(token.text),
        }
        previous = token.text;
    }
    Guarded { sql: guarded.into(), added }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn sql_that_would_mislead_the_driver_is_respaced() {
        for (sql, expected) in [
            ("select '12:30', @a:=1 -- note", "select '12:30', @a:=1 -- note"),
            ("select 1-'a:b', 1--'c', 2/`d:e`", "select 1- 'a:b', 1- - 'c', 2/ `d:e`"),
            ("select /**/ 'a*/:b' # it's", "select      'a*/:b'       "),
            ("begin not atomic a:loop leave a; end loop; end", "begin not atomic a: loop leave a; end loop; end"),
        ] {
            assert_eq!(guard_colons(sql).sql, expected);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn guarding_changes_only_blanks(sql in r#"(:a|/\*|\*/|-- |[-/*!#'"`\\? \né]){0,20}"#) {
            let code = |sql: &str| -> Vec<String> {
                lexer::tokens(sql).filter(|token| !token.is_blank()).map(|token| token.text.to_owned()).collect()
            };
            let guarded = guard_colons(&sql);
            prop_assert_eq!(code(&guarded.sql), code(&sql));
            prop_assert_eq!(guarded.original_offset(guarded.sql.len()), sql.len());
        }
    }
}
