//! SQLite's dialect.

use super::{Dialect, Latitude, Lexis, write_numbered};
use crate::sql::{Comparison, Role, SqlType, Usage};

pub struct Sqlite;

impl Dialect for Sqlite {
    fn name(&self) -> &'static str {
        "sqlite"
    }

    fn lexis(&self) -> Lexis {
        Lexis { backtick_names: true, bracket_names: true, placeholder_sigils: "?@$", ..Lexis::default() }
    }

    fn latitude(&self) -> Latitude {
        Latitude { has_non_finite: true, is_loose: true, has_unsigned: false }
    }

    fn write_placeholder(&self, sql: &mut String, number: usize) {
        write_numbered(sql, '?', number);
    }

    fn max_placeholders(&self) -> usize {
        32_766
    }

    fn empty_list(&self, negated: bool) -> &'static str {
        if negated { "not in ()" } else { "in ()" }
    }

    fn list_prefix(&self, ty: &SqlType) -> &'static str {
        if ty.is_date() || *ty == SqlType::Time { "collate querygate_time " } else { "" }
    }

    /// Dates are text in many spellings, so they are compared under a collation that reads them all. No index has
    /// that collation, so a plain comparison with the neighbouring days is added for an index to serve.
    fn wrap_placeholder(&self, ty: &SqlType, usage: &Usage, _reported: &SqlType) -> Option<Vec<String>> {
        let Role::Compared { operator, column } = &usage.role else { return None };
        // Times of day have no neighbouring days to add.
        let column = column.as_ref().filter(|_| ty.is_date());
        if !ty.is_date() && *ty != SqlType::Time {
            return None;
        }
        // `\0` marks the placeholder, since no column's name can hold it.
        let exact = "\0 collate querygate_time";
        let floor = "coalesce(date(\0, '-1 day'), '')";
        let ceiling = "coalesce(date(\0, '+2 days'), '~')";
        let pattern = match (operator, column) {
            // `in` takes its collation from the left side, so it gets the usual spellings instead.
            (Comparison::In, _) => "replace(\0, 'T', ' '), replace(\0, ' ', 'T')".to_owned(),
            (Comparison::Equal, Some(column)) => format!("{exact} and {column} >= {floor} and {column} < {ceiling}"),
            (Comparison::Above, Some(column)) => format!("{exact} and {column} >= {floor}"),
            (Comparison::Below | Comparison::BetweenHigh, Some(column)) => format!("{exact} and {column} < {ceiling}"),
            _ => exact.to_owned(),
        };
        Some(pattern.split('\0').map(str::to_owned).collect())
    }
}
