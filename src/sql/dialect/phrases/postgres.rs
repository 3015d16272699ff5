//! Generated SQL for PostgreSQL.

use super::{JsonComparison, JsonStep, KeyList, Pattern, Phrases, TextMatch};
use crate::sql::{Capacity, SqlType, Table, TableColumn, TableKind, Value};

pub struct Postgres;

impl Phrases for Postgres {
    fn text_match(&self, kind: TextMatch, pattern: String) -> Option<(Pattern, String)> {
        let condition = match kind {
            TextMatch::Like => "{0}::text like {1}",
            TextMatch::LikeAnyCase => "{0}::text ilike {1}",
            TextMatch::Regex => "{0}::text ~ {1}",
            TextMatch::RegexAnyCase => "{0}::text ~* {1}",
        };
        Some((condition, pattern))
    }

    fn capacity(&self, column: &TableColumn) -> Capacity {
        let (declared, digits) = (&column.declared_type, Capacity::digits_of(&column.declared_type, "numeric"));
        let bits = match declared.as_str() {
            "smallint" => 16,
            "integer" => 32,
            _ => 64,
        };
        Capacity {
            integers: Capacity::signed(bits),
            digits,
            is_single_precision: declared == "real",
            has_nan: true,
            has_infinity: digits.is_none(),
        }
    }

    fn check_deferred(&self) -> Option<&'static str> {
        Some("set constraints all immediate")
    }

    fn json_source(&self, column: &TableColumn) -> Option<Pattern> {
        (column.declared_type != "jsonb").then_some("to_jsonb({0})")
    }

    fn json_steps(&self, path: &[JsonStep], as_text: bool) -> Vec<(Pattern, Value)> {
        let step = |(place, step): (usize, &JsonStep)| match (step, as_text && place + 1 == path.len()) {
            (JsonStep::Key(key), false) => ("({0} -> {1}::text)", Value::Text(key.clone())),
            (JsonStep::Key(key), true) => ("({0} ->> {1}::text)", Value::Text(key.clone())),
            (JsonStep::Index(index), false) => ("({0} -> {1}::int)", Value::Integer((*index).into())),
            (JsonStep::Index(index), true) => ("({0} ->> {1}::int)", Value::Integer((*index).into())),
        };
        path.iter().enumerate().map(step).collect()
    }

    fn json_comparison(&self) -> Option<JsonComparison> {
        None
    }

    /// Only types of plain data: a cast to `regclass` and its kin would read the system catalog.
    fn cast(&self, name: &str) -> Option<(Pattern, SqlType)> {
        Some(match name.to_ascii_lowercase().as_str() {
            "text" | "varchar" | "character varying" => ("({0})::text", SqlType::TEXT),
            "smallint" | "int2" => ("({0})::int2", SqlType::Integer { big: false }),
            "int" | "integer" | "int4" => ("({0})::int4", SqlType::Integer { big: false }),
            "bigint" | "int8" => ("({0})::int8", SqlType::BIG_INTEGER),
            "numeric" | "decimal" => ("({0})::numeric", SqlType::DECIMAL),
            "real" | "float4" => ("({0})::float4", SqlType::Float),
            "float" | "float8" | "double precision" => ("({0})::float8", SqlType::Float),
            "bool" | "boolean" => ("({0})::bool", SqlType::Boolean),
            "date" => ("({0})::date", SqlType::Date),
            "time" => ("({0})::time", SqlType::Time),
            "timestamp" => ("({0})::timestamp", SqlType::Timestamp),
            "timestamptz" => ("({0})::timestamptz", SqlType::TimestampTz),
            "interval" => ("({0})::interval", SqlType::Other),
            "money" => ("({0})::money", SqlType::Other),
            "json" => ("({0})::json", SqlType::Json),
            "jsonb" => ("({0})::jsonb", SqlType::Json),
            "uuid" => ("({0})::uuid", SqlType::Uuid),
            "bytea" => ("({0})::bytea", SqlType::Binary),
            _ => return None,
        })
    }

    fn has_rich_types(&self) -> bool {
        true
    }

    fn in_array(&self, ty: &SqlType) -> Option<Pattern> {
        match ty {
            // A number too large for the column then matches nothing, as it does elsewhere.
            SqlType::Integer { .. } => Some("{0} = any({1}::bigint[])"),
            SqlType::Array(_) | SqlType::Composite(_) => None,
            _ => Some("{0} = any({1})"),
        }
    }

    fn key_list(&self) -> KeyList {
        KeyList::Arrays
    }

    fn join_key(&self, column: &TableColumn) -> Option<Pattern> {
        match column.declared_type.as_str() {
            declared if declared.ends_with("citext") => Some("lower({0}::text)"),
            declared if declared.starts_with("character(") => Some("{0}::text"),
            _ => None,
        }
    }

    fn row_id(&self, table: &Table) -> Vec<(&'static str, &'static str, SqlType)> {
        match table.kind {
            TableKind::View => Vec::new(),
            // Partitions and child tables number their rows apart.
            _ => vec![("ctid", "tid", SqlType::Other), ("tableoid", "oid", SqlType::Other)],
        }
    }

    fn index_orders_nulls(&self, highest: bool) -> bool {
        highest
    }
}
