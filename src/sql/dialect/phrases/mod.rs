//! The SQL that the gateway generates, where engines spell it differently.

mod mysql;
mod postgres;
mod sqlite;

pub(super) use mysql::MySql;
pub(super) use postgres::Postgres;
pub(super) use sqlite::Sqlite;

use crate::sql::{Capacity, SqlType, Table, TableColumn, Value};

/// SQL with `{0}`, `{1}` and so on for its operands. Being static, it can hold nothing of a caller's.
pub type Pattern = &'static str;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextMatch {
    Like,
    LikeAnyCase,
    Regex,
    RegexAnyCase,
}

#[derive(Clone, Debug, PartialEq)]
pub enum JsonStep {
    Key(String),
    /// A negative index counts from the end.
    Index(i32),
}

/// How a list of keys of several columns is written after `(a, b) in`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeyList {
    /// An array for each column, to `unnest`.
    Arrays,
    /// `((?, ?), (?, ?))`
    Rows,
    /// A select from `values`, the one form that uses an index.
    Values,
}

/// Stand-ins for comparing JSON, on an engine that would compare its text.
pub struct JsonComparison {
    /// Equal for equal values.
    pub canonical: Pattern,
    /// Null unless the value is a number.
    pub number: Pattern,
    /// Null unless the value is a string.
    pub string: Pattern,
}

pub trait Phrases: Sync {
    /// Makes text compare byte by byte, on an engine that ignores case or trailing spaces by default.
    fn exact_text(&self) -> Option<Pattern> {
        None
    }

    /// The pieces around a placeholder that make `=` exact, on such an engine.
    fn exact_placeholder(&self) -> Option<Vec<String>> {
        None
    }

    /// The condition on text `{0}` and the pattern `{1}`, and that pattern respelled. None if it is malformed.
    fn text_match(&self, kind: TextMatch, pattern: String) -> Option<(Pattern, String)>;

    /// The value as a column of this declared type would hold it, where that matters to `=`.
    fn as_stored(&self, _column: &TableColumn, value: Value) -> Value {
        value
    }

    /// The type of a cast that rounds a value as this column does, on an engine whose updates return nothing.
    fn rounding_type<'c>(&self, _column: &'c TableColumn) -> Option<&'c str> {
        None
    }

    fn capacity(&self, column: &TableColumn) -> Capacity;

    /// What must be done to a column before a JSON path can follow it.
    fn json_source(&self, _column: &TableColumn) -> Option<Pattern> {
        None
    }

    /// Patterns to apply in turn, each to the result so far and a value.
    fn json_steps(&self, path: &[JsonStep], as_text: bool) -> Vec<(Pattern, Value)>;

    /// None where JSON compares and sorts by its meaning.
    fn json_comparison(&self) -> Option<JsonComparison>;

    /// A cast to a type by one of its names, with the result's type.
    fn cast(&self, _name: &str) -> Option<(Pattern, SqlType)> {
        None
    }

    /// Whether it has casts, and the operators for arrays, ranges and full text.
    fn has_rich_types(&self) -> bool {
        false
    }

    /// Whether a column can hold a value of any type.
    fn has_loose_types(&self) -> bool {
        false
    }

    fn sum(&self, _ty: &SqlType) -> Pattern {
        "sum({0})"
    }

    fn average(&self, _ty: &SqlType) -> Pattern {
        "avg({0})"
    }

    /// Tests `{0}` against the array `{1}`, on an engine that takes a list as one value.
    fn in_array(&self, _ty: &SqlType) -> Option<Pattern> {
        None
    }

    fn key_list(&self) -> KeyList;

    /// An expression that is the same for all values that a foreign key on this column takes for equal.
    fn join_key(&self, _column: &TableColumn) -> Option<Pattern> {
        None
    }

    /// Whether it has `nulls first` and `nulls last`. Without them, null sorts lowest.
    fn orders_nulls(&self) -> bool {
        true
    }

    /// Whether a plain index gives an order in which null sorts highest, or else one in which it sorts lowest.
    fn index_orders_nulls(&self, _highest: bool) -> bool {
        true
    }

    /// Whether an index serves `(a, b) > (?, ?)`.
    fn seeks_by_row(&self) -> bool {
        true
    }

    /// Whether `>` on the column agrees with the order in which it sorts.
    fn can_seek(&self, column: &TableColumn) -> bool {
        !matches!(column.ty, SqlType::Json | SqlType::Array(_) | SqlType::Composite(_))
    }

    /// Whether updates take `returning`. For inserts, the catalog tells.
    fn returns_rows(&self) -> bool {
        true
    }

    /// The system columns that tell a table's rows apart within a transaction, with their types.
    fn row_id(&self, _table: &Table) -> Vec<(&'static str, &'static str, SqlType)> {
        Vec::new()
    }

    /// Ends a select whose rows are about to be written.
    fn lock_rows(&self) -> &'static str {
        " for update"
    }

    /// A statement that makes the checks which a transaction has put off until its commit.
    fn check_deferred(&self) -> Option<&'static str> {
        None
    }

    /// Stands for the column's default in `values` and `set`.
    fn default_value(&self, _column: &TableColumn) -> String {
        "default".into()
    }

    /// Follows `insert` and `update`, so that a conflict fails even if the schema says to replace the other row.
    fn never_replace(&self) -> &'static str {
        ""
    }
}

/// A path as `$."key"[0]`. `from_end` spells an index that counts back from 1.
fn json_path(path: &[JsonStep], from_end: impl Fn(u32) -> String) -> Value {
    let step = |step: &JsonStep| match step {
        JsonStep::Key(key) => format!(".{}", serde_json::Value::from(key.as_str())),
        JsonStep::Index(index @ 0..) => format!("[{index}]"),
        JsonStep::Index(index) => format!("[{}]", from_end(index.unsigned_abs())),
    };
    Value::Text(format!("${}", path.iter().map(step).collect::<String>()))
}
