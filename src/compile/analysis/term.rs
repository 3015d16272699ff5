//! What is known about an expression's value, and how the values of several branches combine.

use super::ResultColumn;
use crate::sql::{SqlType, Table, TableColumn, TableKind};

#[derive(Clone, Debug)]
pub struct Term<'c> {
    pub ty: SqlType,
    pub basis: Basis,
    pub nullable: bool,
    /// Another type that a literal is a value of: `0` is a boolean too, and `'[]'` is JSON.
    pub also: Option<SqlType>,
    /// The placeholders that whatever encloses the expression may give a type.
    pub holes: Vec<Hole>,
    pub comment: Option<&'c str>,
}

/// How far a term's type can be trusted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    Certain,
    /// Certain, but a poor guide to its neighbours: `0` stands beside decimals, and `'2024-03-07'` beside dates.
    Literal,
    /// Good enough to type a parameter, but no promise about a result.
    Presumed,
    /// Made of placeholders, so it takes the type of its surroundings.
    Open,
    Null,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hole {
    pub index: usize,
    pub path: Path,
}

/// How a placeholder's value reaches the term's, from the most direct way to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Path {
    Unchanged,
    /// Unchanged, but compared with text on the way, as in `nullif(?, '')`.
    AsText,
    Added,
    Multiplied,
}

impl<'c> Term<'c> {
    pub fn new(ty: SqlType, basis: Basis, nullable: bool) -> Self {
        Self { ty, basis, nullable, also: None, holes: Vec::new(), comment: None }
    }

    pub fn certain(ty: SqlType, nullable: bool) -> Self {
        Self::new(ty, Basis::Certain, nullable)
    }

    pub fn presumed(ty: SqlType) -> Self {
        Self::new(ty, Basis::Presumed, true)
    }

    pub fn unknown() -> Self {
        Self::presumed(SqlType::Unknown)
    }

    pub fn null() -> Self {
        Self::new(SqlType::Unknown, Basis::Null, true)
    }

    pub fn placeholder(index: usize) -> Self {
        Self { holes: vec![Hole { index, path: Path::Unchanged }], ..Self::new(SqlType::Unknown, Basis::Open, true) }
    }

    pub fn column(table: &Table, column: &'c TableColumn) -> Self {
        // Engines report a view's column as not null even when an outer join inside the view can empty it.
        let nullable = column.nullable || table.kind == TableKind::View;
        Self { comment: column.comment.as_deref(), ..Self::certain(column.ty.clone(), nullable) }
    }

    pub fn or_null(self) -> Self {
        Self { nullable: true, ..self }
    }

    pub fn is_certain(&self) -> bool {
        matches!(self.basis, Basis::Certain | Basis::Literal) && self.ty != SqlType::Unknown
    }

    /// A value of type `ty` that is computed from this one, and is no surer than it.
    pub fn derive(&self, ty: SqlType) -> Self {
        Self::new(ty, if self.is_certain() { Basis::Certain } else { Basis::Presumed }, self.nullable)
    }

    pub fn through(mut self, path: Path) -> Self {
        for hole in &mut self.holes {
            hole.path = hole.path.max(path);
        }
        self
    }

    /// A value that is either of the two.
    pub fn either(mut self, other: Self) -> Self {
        let common = self.common_type(&other);
        self.also = match (self.basis, other.basis) {
            (Basis::Null, _) => other.also,
            (_, Basis::Null) => self.also,
            _ => self.also.filter(|also| other.also.as_ref() == Some(also)),
        };
        (self.ty, self.basis) = common;
        self.nullable |= other.nullable;
        self.holes.extend(other.holes);
        self.comment = self.comment.filter(|_| self.comment == other.comment);
        self
    }

    fn common_type(&self, other: &Self) -> (SqlType, Basis) {
        use SqlType::*;
        for (a, b) in [(self, other), (other, self)] {
            match (a.basis, &a.ty, &b.ty) {
                (Basis::Null, ..) => return (b.ty.clone(), b.basis),
                (Basis::Literal, ..) if a.also.as_ref() == Some(&b.ty) => return (b.ty.clone(), b.basis),
                (Basis::Open, ..) if matches!(b.basis, Basis::Open | Basis::Null) => return (Unknown, Basis::Open),
                (Basis::Open, ..)
                | (Basis::Literal, Text { .. }, Date | Time | Timestamp | TimestampTz | Json | Uuid)
                | (Basis::Literal, Integer { .. }, Boolean)
                | (_, Date, Timestamp | TimestampTz)
                | (_, Timestamp, TimestampTz) => return (b.ty.clone(), Basis::Presumed),
                _ => {}
            }
        }
        let ty = match (&self.ty, &other.ty) {
            (a, b) if a == b => a.clone(),
            (Text { .. } | Enum(_), Text { .. } | Enum(_)) => SqlType::TEXT,
            (a, b) => wider_number(a, b).unwrap_or_default(),
        };
        let basis = match (self.basis, other.basis) {
            (Basis::Literal, Basis::Literal) => Basis::Literal,
            _ if self.is_certain() && other.is_certain() => Basis::Certain,
            _ => Basis::Presumed,
        };
        (ty, basis)
    }

    pub fn into_result(self) -> ResultColumn {
        ResultColumn {
            nullable: self.nullable,
            comment: self.comment.map(str::to_owned),
            ty: if self.is_certain() { self.ty } else { SqlType::Unknown },
        }
    }
}

/// The type that holds every value of two number types.
pub fn wider_number(a: &SqlType, b: &SqlType) -> Option<SqlType> {
    (a.is_number() && b.is_number()).then(|| match (a, b) {
        (SqlType::Float, _) | (_, SqlType::Float) => SqlType::Float,
        (SqlType::Integer { big: a }, SqlType::Integer { big: b }) => SqlType::Integer { big: *a || *b },
        _ => SqlType::Decimal { scale: scale(a).zip(scale(b)).map(|(a, b)| a.max(b)) },
    })
}

/// The most digits that a value can have after the point.
pub fn scale(ty: &SqlType) -> Option<u32> {
    match ty {
        SqlType::Integer { .. } => Some(0),
        SqlType::Decimal { scale } => *scale,
        _ => None,
    }
}
