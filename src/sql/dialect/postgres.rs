//! PostgreSQL's dialect.

use super::{Dialect, Lexis, write_numbered};
use crate::sql::{SqlType, Table, TableKind, Usage, Verb};

pub struct Postgres;

impl Dialect for Postgres {
    fn name(&self) -> &'static str {
        "postgres"
    }

    fn lexis(&self) -> Lexis {
        Lexis { postgres_quoting: true, placeholder_sigils: "$", self_committing: &["vacuum"], ..Lexis::default() }
    }

    fn write_placeholder(&self, sql: &mut String, number: usize) {
        write_numbered(sql, '$', number);
    }

    /// `group by date_trunc($1, at)` matches the select list only when both have the same placeholder.
    fn shares_placeholders(&self) -> bool {
        true
    }

    fn reports_types(&self) -> bool {
        true
    }

    fn empty_list(&self, negated: bool) -> &'static str {
        if negated { "<> all('{}')" } else { "= any('{}')" }
    }

    /// The server guesses text when it has no clue, and an integer beside an integer. A cast overrules the guess.
    fn wrap_placeholder(&self, ty: &SqlType, usage: &Usage, reported: &SqlType) -> Option<Vec<String>> {
        let guessed = match reported {
            SqlType::Unknown => true,
            SqlType::Text { .. } => !matches!(usage.ty, SqlType::Text { .. }),
            SqlType::Integer { .. } => matches!(ty, SqlType::Decimal { .. } | SqlType::Float),
            _ => false,
        };
        let name = match ty {
            SqlType::Boolean => "boolean",
            SqlType::Integer { .. } => "bigint",
            SqlType::Decimal { .. } => "numeric",
            SqlType::Float => "float8",
            SqlType::Date => "date",
            SqlType::Time => "time",
            SqlType::Timestamp => "timestamp",
            SqlType::TimestampTz => "timestamptz",
            SqlType::Json => "jsonb",
            SqlType::Binary => "bytea",
            SqlType::Uuid => "uuid",
            _ => return None,
        };
        guessed.then(|| vec![String::new(), format!("::{name}")])
    }

    fn inserted_key(&self, table: &Table, verb: Verb) -> Option<String> {
        let key = self.quote(&table.generated_key().filter(|_| table.may_return_key)?.name);
        match (verb, table.kind) {
            (Verb::Insert, _) => Some(key),
            // `xmax` is zero only on a row that was inserted; a partitioned table cannot return it.
            (Verb::Upsert, TableKind::Table) => Some(format!("case when xmax = 0 then {key} end")),
            _ => None,
        }
    }
}
