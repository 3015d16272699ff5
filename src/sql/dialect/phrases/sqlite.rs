//! Generated SQL for SQLite.

use super::{JsonComparison, JsonStep, KeyList, Pattern, Phrases, TextMatch, json_path};
use crate::sql::{Capacity, SqlType, Table, TableColumn, TableKind, Value};

pub struct Sqlite;

impl Phrases for Sqlite {
    /// Its `like` ignores case in ASCII alone, so both kinds become a `glob`.
    fn text_match(&self, kind: TextMatch, pattern: String) -> Option<(Pattern, String)> {
        let regex = |pattern: String| regex::Regex::new(&pattern).is_ok().then_some(("{0} regexp {1}", pattern));
        match kind {
            TextMatch::Like => Some(("{0} glob {1}", glob(&pattern)?)),
            TextMatch::LikeAnyCase => Some(("querygate_lower({0}) glob querygate_lower({1})", glob(&pattern)?)),
            TextMatch::Regex => regex(format!("(?s){pattern}")),
            TextMatch::RegexAnyCase => regex(format!("(?si){pattern}")),
        }
    }

    /// `->>` alone would give numbers as numbers, and `true` as 1.
    fn json_steps(&self, path: &[JsonStep], as_text: bool) -> Vec<(Pattern, Value)> {
        const AS_TEXT: Pattern =
            "case json_type({0}, {1}) when 'text' then {0} ->> {1} when 'null' then null else {0} -> {1} end";
        vec![(if as_text { AS_TEXT } else { "({0} -> {1})" }, json_path(path, |back| format!("#-{back}")))]
    }

    fn json_comparison(&self) -> Option<JsonComparison> {
        Some(JsonComparison {
            canonical: "json({0})",
            number: "case when json_type({0}) in ('integer', 'real') then {0} ->> '$' end",
            string: "case when json_type({0}) = 'text' then {0} ->> '$' end",
        })
    }

    /// It holds no column to its declared size.
    fn capacity(&self, _column: &TableColumn) -> Capacity {
        Capacity {
            integers: Capacity::signed(64),
            digits: None,
            is_single_precision: false,
            has_nan: false,
            has_infinity: true,
        }
    }

    fn has_loose_types(&self) -> bool {
        true
    }

    /// Decimals are floats here, and their sum would show it.
    fn sum(&self, ty: &SqlType) -> Pattern {
        match ty {
            SqlType::Decimal { scale: Some(1..=2) } => "round(sum({0}), 2)",
            SqlType::Decimal { scale: Some(3..=6) } => "round(sum({0}), 6)",
            _ => "sum({0})",
        }
    }

    fn key_list(&self) -> KeyList {
        KeyList::Values
    }

    fn row_id(&self, table: &Table) -> Vec<(&'static str, &'static str, SqlType)> {
        let name = ["rowid", "_rowid_", "oid"].into_iter().find(|name| table.column(name).is_none());
        let name = name.filter(|_| table.kind != TableKind::View);
        name.map(|name| (name, "integer", SqlType::BIG_INTEGER)).into_iter().collect()
    }

    /// There is one writer at a time.
    fn lock_rows(&self) -> &'static str {
        ""
    }

    fn default_value(&self, column: &TableColumn) -> String {
        match column.default.as_deref().filter(|_| !column.auto_increment) {
            None => "null".into(),
            // In a default, and nowhere else, double quotes make a string.
            Some(default) => match default.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
                Some(text) => format!("'{}'", text.replace("\"\"", "\"").replace('\'', "''")),
                None => format!("({default}\n)"),
            },
        }
    }

    fn never_replace(&self) -> &'static str {
        " or abort"
    }
}

/// A `like` pattern as a glob.
fn glob(pattern: &str) -> Option<String> {
    let mut glob = String::with_capacity(pattern.len());
    let mut characters = pattern.chars();
    while let Some(character) = characters.next() {
        match character {
            '%' => glob.push('*'),
            '_' => glob.push('?'),
            _ => match if character == '\\' { characters.next()? } else { character } {
                special @ ('*' | '?' | '[') => glob.extend(['[', special, ']']),
                plain => glob.push(plain),
            },
        }
    }
    Some(glob)
}
