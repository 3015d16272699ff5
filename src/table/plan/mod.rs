//! Resolves a request against the tables and the caller's grants, before any connection is taken.
//!
//! Policy is applied in `policy` alone: no other module can make a `Source`, or turn a name into a column.

mod fields;
mod filter;
mod insert;
mod operand;
mod order;
mod policy;
mod read;
mod record;
mod relation;
mod seek;
mod write;

use std::sync::Arc;

pub use insert::{Insert, Upsert};
pub use policy::{Planner, Source};
pub use seek::{Cursor, Leading, Segment};
pub use write::{Assignment, Change, Removal, Returned, Update, Write, cannot_find_rows};

use super::fragment::Bound;
use super::{ColumnId, Heading};
use crate::sql::{Pattern, SqlType, Value};

/// An expression over the columns of one table.
#[derive(Clone, PartialEq)]
pub enum Expr {
    Column(ColumnId),
    Value(Value),
    /// A value between pieces of the dialect's SQL.
    Wrapped(Vec<String>, Value),
    Apply(Pattern, Vec<Expr>),
    /// In parentheses, with commas.
    List(Vec<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Grant(Arc<Bound>),
    /// A test on which the database may raise an error, for some rows or once it meets any.
    Fallible(Box<Expr>),
    /// The column's default, in an insert or an update.
    Default(ColumnId),
    /// Whether the join finds a row.
    Exists(Box<Join>),
    /// An expression over the one row that the join finds.
    Related(Box<Join>, Box<Expr>),
    /// One of `Through::matches`.
    Through(usize),
}

#[derive(Clone, PartialEq)]
pub struct Join {
    pub near: Vec<ColumnId>,
    pub far: Vec<ColumnId>,
    pub source: Source,
}

/// Rows to read from one table, and how they appear.
pub struct Read {
    pub source: Source,
    /// What is selected: first what `fields` show, then what ordering and embedding need.
    pub columns: Vec<Selected>,
    pub fields: Vec<Field>,
    pub embeds: Vec<Embed>,
    /// Whether rows are grouped by the columns that are not aggregates.
    pub grouped: bool,
    pub order: Vec<Sort>,
    /// Whether a cursor can name a place in that order.
    pub seekable: bool,
    /// Its aggregates are of the one row that a key names, so without that row there is no result.
    pub is_by_key: bool,
    pub offset: u64,
    pub limit: Option<u64>,
    /// Set where the compiler has it ready.
    pub heading: Option<Heading>,
}

#[derive(Clone, PartialEq)]
pub struct Selected {
    pub expr: Expr,
    /// Patterns to apply in turn to the group: an aggregate, and perhaps a cast.
    pub aggregate: Vec<Pattern>,
    pub ty: SqlType,
}

pub struct Field {
    pub key: Arc<str>,
    pub ty: SqlType,
    pub content: Content,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    /// An index into `Read::columns`.
    Column(usize),
    /// An index into `Read::embeds`.
    Embed(usize),
    /// One field of an embedding, by both their indexes.
    Spread(usize, usize),
}

#[derive(Clone, Copy)]
pub struct Sort {
    /// An index into `Read::columns`.
    pub column: usize,
    pub descending: bool,
    pub nulls_first: bool,
    pub nullable: bool,
}

/// A read that runs once for all its parent's rows. Its offset and limit count for each of them.
pub struct Embed {
    pub read: Read,
    pub to_one: bool,
    /// It is one row of aggregates, even where there is nothing to aggregate.
    pub is_total: bool,
    /// The parent's selected columns whose values are looked up in `far`.
    pub near: Vec<usize>,
    /// Columns of the link table if there is one, else of the embedded table.
    pub far: Vec<ColumnId>,
    /// The selected columns, the parent's and its own, that are equal for rows that belong together.
    pub matches: [Vec<usize>; 2],
    pub through: Option<Through>,
}

/// The link table of a many-to-many relation.
pub struct Through {
    /// From the embedded table to the link table.
    pub join: Join,
    pub matches: Vec<Expr>,
}

pub const COUNT: Pattern = "count({0})";

impl Expr {
    pub fn apply(pattern: Pattern, operand: Self) -> Self {
        Self::Apply(pattern, vec![operand])
    }

    /// With no pattern, the expression itself.
    fn under(self, pattern: Option<Pattern>) -> Self {
        match pattern {
            Some(pattern) => Self::apply(pattern, self),
            None => self,
        }
    }

    pub fn equal(column: ColumnId, value: Self) -> Self {
        Self::Apply("{0} = {1}", vec![Self::Column(column), value])
    }

    fn negated(self) -> Self {
        Self::apply("not ({0})", self)
    }

    fn is_null(operand: Self) -> Self {
        Self::apply("{0} is null", operand)
    }

    fn is_not_null(operand: Self) -> Self {
        Self::apply("{0} is not null", operand)
    }

    /// Null where a guard fails. Unlike `and`, this fixes the order in which the database evaluates the two.
    fn only_if(self, guards: Vec<Self>) -> Self {
        Self::Apply("case when {0} then {1} end", vec![Self::All(guards), self])
    }

    /// Whether it or a part of it passes the test. The conditions of a join are not among its parts.
    fn has(&self, test: fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Fallible(part) => part.has(test),
                Self::Apply(_, parts) | Self::List(parts) | Self::All(parts) | Self::Any(parts) => {
                    parts.iter().any(|part| part.has(test))
                }
                _ => false,
            }
    }

    pub fn has_subquery(&self) -> bool {
        self.has(|part| match part {
            Self::Grant(bound) => bound.fragment.has_subquery,
            _ => matches!(part, Self::Exists(_) | Self::Related(..)),
        })
    }

    fn can_raise(&self) -> bool {
        self.has(|part| match part {
            Self::Exists(join) => join.source.conditions().iter().any(Self::can_raise),
            _ => matches!(part, Self::Fallible(_)),
        })
    }

    /// Whether it joins a table of which some rows are kept from the caller.
    fn joins_withheld_rows(&self) -> bool {
        self.has(|part| matches!(part, Self::Exists(join) if join.source.withholds_rows()))
    }
}

impl Read {
    fn of(source: Source) -> Self {
        let (columns, fields, embeds, grouped, order, seekable, offset, limit, heading) = Default::default();
        Self { source, columns, fields, embeds, grouped, order, seekable, is_by_key: false, offset, limit, heading }
    }

    /// The index of a selected expression, which is added if need be.
    fn select(&mut self, expr: Expr, ty: &SqlType) -> usize {
        self.columns.iter().position(|other| other.expr == expr && other.aggregate.is_empty()).unwrap_or_else(|| {
            self.columns.push(Selected { expr, aggregate: Vec::new(), ty: ty.clone() });
            self.columns.len() - 1
        })
    }

    /// Whether its fields are just its first columns, so that rows can go from the driver to the encoder.
    pub fn is_flat(&self) -> bool {
        !self.fields.is_empty()
            && self.fields.iter().enumerate().all(|(index, field)| field.content == Content::Column(index))
    }
}
