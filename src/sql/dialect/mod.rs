//! How the engines' SQL differs. Each dialect states only where it departs from the defaults.

mod mysql;
mod phrases;
mod postgres;
mod sqlite;

pub use phrases::{JsonStep, KeyList, Pattern, Phrases, TextMatch};

use super::{SqlType, Table, Usage, Verb};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Engine {
    Postgres,
    MySql,
    Sqlite,
}

impl Engine {
    pub fn dialect(self) -> &'static dyn Dialect {
        match self {
            Self::Postgres => &postgres::Postgres,
            Self::MySql => &mysql::MySql,
            Self::Sqlite => &sqlite::Sqlite,
        }
    }

    pub fn phrases(self) -> &'static dyn Phrases {
        match self {
            Self::Postgres => &phrases::Postgres,
            Self::MySql => &phrases::MySql,
            Self::Sqlite => &phrases::Sqlite,
        }
    }
}

/// What the lexer needs to know to tell code from strings, names and comments.
#[derive(Clone, Copy, Default)]
pub struct Lexis {
    /// A backslash escapes the next character in any string.
    pub backslash_escapes: bool,
    /// `E'…'` strings, `$tag$…$tag$` strings and nested comments.
    pub postgres_quoting: bool,
    /// `"…"` is a string rather than a name.
    pub double_quoted_strings: bool,
    pub backtick_names: bool,
    pub bracket_names: bool,
    /// `#` starts a comment, and `--` does so only before a space.
    pub mysql_comments: bool,
    /// The characters that start one of the engine's own placeholders.
    pub placeholder_sigils: &'static str,
    /// The first words of the statements that cannot be part of a transaction.
    pub self_committing: &'static [&'static str],
}

/// Where an engine's values go beyond what their types suggest.
#[derive(Clone, Copy, Default)]
pub struct Latitude {
    /// Numbers may be `NaN` or infinite.
    pub has_non_finite: bool,
    /// A declared type sets neither the width of an integer nor the form of a date.
    pub is_loose: bool,
    /// A 64-bit integer may be unsigned.
    pub has_unsigned: bool,
}

pub trait Dialect: Sync {
    /// The engine's name, as a config writes it.
    fn name(&self) -> &'static str;

    fn lexis(&self) -> Lexis;

    fn latitude(&self) -> Latitude {
        Latitude { has_non_finite: true, ..Latitude::default() }
    }

    /// Writes the placeholder for the `number`th value, counted from one.
    fn write_placeholder(&self, sql: &mut String, number: usize);

    fn max_placeholders(&self) -> usize {
        65_535
    }

    /// Whether the uses of one parameter should be one placeholder.
    fn shares_placeholders(&self) -> bool {
        false
    }

    /// Whether preparing a statement tells its parameters' types, and its expressions' true types.
    fn reports_types(&self) -> bool {
        false
    }

    /// What stands for `in ()` or `not in ()`.
    fn empty_list(&self, negated: bool) -> &'static str;

    fn quote(&self, name: &str) -> String {
        format!("\"{}\"", name.replace('"', "\"\""))
    }

    /// SQL to write around a placeholder of type `ty`, as the pieces between which the placeholder stands.
    /// `reported` is the type that the engine gave the bare placeholder.
    fn wrap_placeholder(&self, _ty: &SqlType, _usage: &Usage, _reported: &SqlType) -> Option<Vec<String>> {
        None
    }

    /// SQL to write between a value and the `in` of a list of `ty`.
    fn list_prefix(&self, _ty: &SqlType) -> &'static str {
        ""
    }

    /// The expression that an insert must return for its generated key to be known, on an engine that does not
    /// report the key by itself.
    fn inserted_key(&self, _table: &Table, _verb: Verb) -> Option<String> {
        None
    }
}

fn write_numbered(sql: &mut String, sigil: char, number: usize) {
    sql.push(sigil);
    sql.push_str(itoa::Buffer::new().format(number));
}
