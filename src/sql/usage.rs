//! How a statement uses a parameter, which decides how it is checked and bound.

use super::SqlType;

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
