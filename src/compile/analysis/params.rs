//! Collects what each use of a placeholder says about it, and keeps the most informative.

use super::term::{Basis, Path, Term, wider_number};
use super::{Role, Usage};
use crate::sql::SqlType;

pub struct Params(Vec<(Usage, Weight)>);

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Weight {
    Nothing,
    /// From a literal, a sibling branch or a lenient function.
    Hint,
    Firm,
    /// A value of another type would be refused there.
    Binding,
}

impl Weight {
    /// The weight of standing beside `other`.
    pub fn beside(other: &Term) -> Self {
        if other.basis == Basis::Literal || !other.holes.is_empty() { Self::Hint } else { Self::Firm }
    }
}

impl Params {
    pub fn new(count: usize) -> Self {
        Self(vec![(Usage::default(), Weight::Nothing); count])
    }

    pub fn into_usages(self) -> Vec<Usage> {
        self.0.into_iter().map(|(usage, _)| usage).collect()
    }

    pub fn hint(&mut self, term: &Term, ty: &SqlType) {
        self.expect(term, ty, Role::Other, Weight::Hint);
    }

    pub fn require(&mut self, term: &Term, ty: &SqlType) {
        self.expect(term, ty, Role::Other, Weight::Firm);
    }

    /// Notes that `term` stands where a value of type `ty` belongs.
    pub fn expect(&mut self, term: &Term, ty: &SqlType, role: Role, weight: Weight) {
        for hole in &term.holes {
            let (role, weight) = match hole.path {
                Path::Unchanged => (role.clone(), weight),
                Path::AsText if matches!(ty, SqlType::Text { .. }) => (role.clone(), weight),
                Path::Added | Path::Multiplied if role == Role::RowCount => (Role::Arithmetic, weight),
                Path::Added if ty.is_number() => (Role::Arithmetic, weight),
                _ => continue,
            };
            // Sizes limit what is stored, not what may be searched for or added.
            let ty = match ty {
                _ if role == Role::Assigned => ty.clone(),
                SqlType::Text { .. } => SqlType::TEXT,
                SqlType::Decimal { .. } => SqlType::DECIMAL,
                SqlType::Integer { .. } if weight == Weight::Hint => SqlType::BIG_INTEGER,
                _ => ty.clone(),
            };
            self.note(hole.index, Usage { ty, role }, weight);
        }
    }

    fn note(&mut self, index: usize, usage: Usage, weight: Weight) {
        let Some((known, known_weight)) = self.0.get_mut(index) else { return };
        let weight = if usage.ty == SqlType::Unknown { Weight::Nothing } else { weight };
        if weight > *known_weight {
            (*known, *known_weight) = (usage, weight);
        } else if weight == *known_weight {
            known.ty = accepting_both(&known.ty, &usage.ty);
            if known.role == Role::Other {
                known.role = usage.role;
            }
        }
    }
}

/// A type that refuses no value which either use would take, as in `id = ?1 or title = ?1`.
fn accepting_both(a: &SqlType, b: &SqlType) -> SqlType {
    match (a, b) {
        _ if a == b => a.clone(),
        (SqlType::Text { .. }, _) | (_, SqlType::Text { .. }) | (SqlType::Enum(_), SqlType::Enum(_)) => SqlType::TEXT,
        (SqlType::Date, other) | (other, SqlType::Date) if other.is_date() => other.clone(),
        _ if a.is_date() && b.is_date() => SqlType::TimestampTz,
        _ => wider_number(a, b).unwrap_or_default(),
    }
}
