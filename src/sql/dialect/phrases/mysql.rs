//! Generated SQL that both MySQL 8 and MariaDB accept.

use super::{JsonComparison, JsonStep, KeyList, Pattern, Phrases, TextMatch, json_path};
use crate::sql::{Capacity, SqlType, TableColumn, Value};

pub struct MySql;

impl Phrases for MySql {
    fn exact_text(&self) -> Option<Pattern> {
        Some("cast(convert({0} using utf8mb4) as binary)")
    }

    fn exact_placeholder(&self) -> Option<Vec<String>> {
        Some(vec!["cast(".into(), " as binary)".into()])
    }

    fn text_match(&self, kind: TextMatch, pattern: String) -> Option<(Pattern, String)> {
        Some(match kind {
            // The first test is the one that an index can serve.
            TextMatch::Like => ("({0} like {1} and convert({0} using utf8mb4) collate utf8mb4_bin like {1})", pattern),
            TextMatch::LikeAnyCase => {
                ("lower(convert({0} using utf8mb4)) collate utf8mb4_bin like lower({1})", pattern)
            }
            TextMatch::Regex => ("convert({0} using utf8mb4) collate utf8mb4_bin regexp {1}", format!("(?s){pattern}")),
            TextMatch::RegexAnyCase => {
                ("convert({0} using utf8mb4) collate utf8mb4_bin regexp {1}", format!("(?si){pattern}"))
            }
        })
    }

    /// A `float` is widened to be compared, after which 0.1 is no longer 0.1.
    fn as_stored(&self, column: &TableColumn, value: Value) -> Value {
        match value {
            Value::Float(number) if column.declared_type.starts_with("float") => Value::Float((number as f32).into()),
            other => other,
        }
    }

    fn rounding_type<'c>(&self, column: &'c TableColumn) -> Option<&'c str> {
        let rounds = matches!(column.ty, SqlType::Decimal { .. } | SqlType::Timestamp | SqlType::Time);
        column.declared_type.split(' ').next().filter(|_| rounds)
    }

    fn capacity(&self, column: &TableColumn) -> Capacity {
        let declared = &column.declared_type;
        let name = declared.split(['(', ' ']).next().unwrap_or_default();
        let bits = match name {
            "tinyint" => 8,
            "smallint" => 16,
            "mediumint" => 24,
            "int" => 32,
            _ => 64,
        };
        Capacity {
            integers: if declared.contains("unsigned") { 0..=(1 << bits) - 1 } else { Capacity::signed(bits) },
            digits: Capacity::digits_of(declared, "decimal"),
            is_single_precision: name == "float",
            has_nan: false,
            has_infinity: false,
        }
    }

    fn json_steps(&self, path: &[JsonStep], as_text: bool) -> Vec<(Pattern, Value)> {
        const AS_TEXT: Pattern =
            "case when json_type(json_extract({0}, {1})) <> 'NULL' then json_unquote(json_extract({0}, {1})) end";
        let path = json_path(path, |back| format!("last-{}", back - 1));
        vec![(if as_text { AS_TEXT } else { "json_extract({0}, {1})" }, path)]
    }

    fn json_comparison(&self) -> Option<JsonComparison> {
        Some(JsonComparison {
            canonical: "cast(json_extract({0}, '$') as binary)",
            number: "case when json_type({0}) in ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL') \
                     then json_unquote({0}) + 0 end",
            string: "case when json_type({0}) = 'STRING' then json_unquote({0}) end",
        })
    }

    /// An average has only four more decimal places than what it is taken of.
    fn average(&self, ty: &SqlType) -> Pattern {
        if *ty == SqlType::Float { "avg({0})" } else { "avg({0} * 1.000000000000)" }
    }

    fn key_list(&self) -> KeyList {
        KeyList::Rows
    }

    /// Both ends of a foreign key have one collation, and so the same weights.
    fn join_key(&self, column: &TableColumn) -> Option<Pattern> {
        matches!(column.ty, SqlType::Text { .. })
            .then_some("hex(weight_string(case when {0} = rtrim({0}) then rtrim({0}) else {0} end))")
    }

    fn index_orders_nulls(&self, highest: bool) -> bool {
        !highest
    }

    fn orders_nulls(&self) -> bool {
        false
    }

    fn seeks_by_row(&self) -> bool {
        false
    }

    /// Enums and sets sort by their members' positions, but compare as text.
    fn can_seek(&self, column: &TableColumn) -> bool {
        !matches!(column.ty, SqlType::Json | SqlType::Enum(_)) && !column.declared_type.starts_with("set(")
    }

    fn returns_rows(&self) -> bool {
        false
    }
}
