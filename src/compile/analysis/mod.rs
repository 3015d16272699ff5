//! Reads a statement against the catalog, for what the engines do not report:
//! the types of parameters and expressions, and which columns can be null.

use crate::sql::{Catalog, Engine, SqlType, Table};

#[derive(Debug, Default)]
pub struct Analysis<'c> {
    /// What each placeholder's position says about it, in placeholder order. May be shorter than the list of
    /// placeholders.
    pub params: Vec<Usage>,
    /// The result columns in order, with `*` expanded; empty when they cannot be told.
    pub columns: Vec<ResultColumn>,
    /// The table that the main clause inserts into.
    pub insert_target: Option<&'c Table>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Usage {
    pub ty: SqlType,
    pub role: Role,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Role {
    /// Stored in a column as it is, so the column's length applies.
    Assigned,
    /// One side of a comparison. `column` is the other side as written, when that is a bare column to the left and
    /// `and <condition>` could follow the comparison without changing how the rest of the expression groups.
    Compared { operator: Comparison, column: Option<String> },
    /// An operand of `+`, `-`, `*`, `/` or `%`.
    Arithmetic,
    /// A `limit` or `offset`.
    RowCount,
    #[default]
    Other,
}

/// How the other side must relate to the parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    /// `>` or `>=`.
    Above,
    /// `<` or `<=`.
    Below,
    BetweenLow,
    BetweenHigh,
    /// An item of `in (…)` or `not in (…)`.
    In,
    /// `<>`, `is`, `not between` and the like. `like` and other pattern operators are not comparisons.
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ResultColumn {
    pub ty: SqlType,
    /// False only when no row can ever hold null there.
    pub nullable: bool,
    /// The comment of the table column that it shows.
    pub comment: Option<String>,
}

/// `sql` has the engine's placeholders. SQL that cannot be parsed gives an empty analysis.
pub fn analyze<'c>(sql: &str, engine: Engine, catalog: &'c Catalog) -> Analysis<'c> {
    let _ = (sql, engine, catalog);
    Analysis::default()
}
