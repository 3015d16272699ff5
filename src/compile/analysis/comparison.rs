//! Comparisons, in which each side gives the other its type.

use std::sync::Arc;

use sqlparser::ast::{BinaryOperator, Expr, Ident, InTarget};

use super::call::row_constructor;
use super::params::Weight;
use super::scope::Scope;
use super::term::Term;
use super::{Analyzer, Comparison, Role};
use crate::sql::{Engine, SqlType};

/// The left side of a comparison: one value, or a row of them.
struct Subject<'c> {
    terms: Vec<Term<'c>>,
    /// As [`Role::Compared`] reports it.
    column: Option<String>,
    is_column: bool,
}

impl<'c> Analyzer<'c> {
    /// Nothing when `expr` is no comparison. `standalone` says that `and <condition>` could follow it.
    pub(super) fn comparison(&mut self, expr: &Expr, standalone: bool, scope: &Scope<'_, 'c>) -> Option<Term<'c>> {
        let (left, others, null_safe): (_, Vec<(&Expr, _)>, _) = match expr {
            Expr::BinaryOp { left, op, right } => {
                let null_safe = matches!(op, BinaryOperator::Is | BinaryOperator::IsNot)
                    || *op == BinaryOperator::Spaceship && self.engine == Engine::MySql;
                let operator = if null_safe { Comparison::Other } else { operator(op)? };
                (left, vec![(right, operator)], null_safe)
            }
            Expr::IsDistinctFrom(left, right) | Expr::IsNotDistinctFrom(left, right) => {
                (left, vec![(right, Comparison::Other)], true)
            }
            Expr::Between { expr, negated: false, low, high } => {
                (expr, vec![(low, Comparison::BetweenLow), (high, Comparison::BetweenHigh)], false)
            }
            Expr::Between { expr, low, high, .. } => {
                (expr, vec![(low, Comparison::Other), (high, Comparison::Other)], false)
            }
            Expr::In { expr, target: InTarget::List(items), .. } => {
                (expr, items.iter().map(|item| (item, Comparison::In)).collect(), false)
            }
            Expr::In { expr, target, .. } => return Some(self.in_rows(expr, target, scope)),
            Expr::AnyOp { left, right, .. } | Expr::AllOp { left, right, .. } => {
                return Some(self.quantified(left, right, scope));
            }
            _ => return None,
        };
        let column = column_as_written(left);
        let subject = Subject {
            terms: self.row(left, scope),
            is_column: column.is_some(),
            column: column.filter(|_| standalone),
        };
        let mut nullable = subject.terms.is_empty() || subject.terms.iter().any(|term| term.nullable);
        for (other, operator) in others {
            nullable |= self.compare(&subject, other, operator, scope);
        }
        Some(Term::certain(SqlType::Boolean, nullable && !null_safe))
    }

    /// Tells whether `other` can be null.
    fn compare(&mut self, subject: &Subject<'c>, other: &Expr, operator: Comparison, scope: &Scope<'_, 'c>) -> bool {
        let others = self.row(other, scope);
        match (&subject.terms[..], &others[..]) {
            ([left], [right]) => {
                let column = subject.column.clone().filter(|_| matches!(other, Expr::Value(_)));
                self.compared_with(right, left, subject.is_column, Role::Compared { operator, column });
                let mirrored = Role::Compared { operator: mirror(operator), column: None };
                self.compared_with(
                    left,
                    right,
                    matches!(other, Expr::Identifier(_) | Expr::CompoundIdentifier(_)),
                    mirrored,
                );
            }
            (left, right) => left.iter().zip(right).for_each(|(left, right)| self.relate(left, right, operator)),
        }
        others.is_empty() || others.iter().any(|term| term.nullable)
    }

    pub(super) fn relate(&mut self, left: &Term<'c>, right: &Term<'c>, operator: Comparison) {
        self.compared_with(right, left, false, Role::Compared { operator, column: None });
        self.compared_with(left, right, false, Role::Compared { operator: mirror(operator), column: None });
    }

    fn compared_with(&mut self, term: &Term<'c>, other: &Term<'c>, other_is_column: bool, role: Role) {
        // `json_extract(…) = ?` is written to match a plain string or number, not its JSON text.
        let is_json_part = other.ty == SqlType::Json && !other_is_column && self.engine != Engine::Postgres;
        let ty = if is_json_part { &SqlType::Unknown } else { &other.ty };
        self.params.expect(term, ty, role, Weight::beside(other));
    }

    /// The values of `(a, b)`, `row(a, b)` or a subquery; any other expression is a row of one.
    pub(super) fn row(&mut self, expr: &Expr, scope: &Scope<'_, 'c>) -> Vec<Term<'c>> {
        match expr {
            Expr::Tuple(items) => self.exprs(items, scope),
            Expr::Subquery(query) => {
                let rows = self.query(query, scope);
                let exactly_one = rows.exactly_one;
                rows.into_terms().into_iter().map(|term| if exactly_one { term } else { term.or_null() }).collect()
            }
            _ => match row_constructor(expr) {
                Some(items) => self.exprs(items, scope),
                None => vec![self.expr(expr, scope)],
            },
        }
    }

    fn in_rows(&mut self, left: &Expr, target: &InTarget, scope: &Scope<'_, 'c>) -> Term<'c> {
        let left = self.row(left, scope);
        let right = match target {
            InTarget::Subquery(query) => self.query(query, scope).into_terms(),
            _ => Vec::new(),
        };
        left.iter().zip(&right).for_each(|(left, right)| self.relate(left, right, Comparison::Other));
        let unknown = left.is_empty() || right.is_empty();
        Term::certain(SqlType::Boolean, unknown || left.iter().chain(&right).any(|term| term.nullable))
    }

    /// `= any (…)` and `> all (…)`, over a subquery or an array.
    fn quantified(&mut self, left: &Expr, right: &Expr, scope: &Scope<'_, 'c>) -> Term<'c> {
        let (item, items) = (self.expr(left, scope), self.expr(right, scope));
        match (right, &item.ty, &items.ty) {
            (Expr::Subquery(_), ..) => self.relate(&item, &items, Comparison::Other),
            (_, _, SqlType::Array(ty)) => self.params.require(&item, ty),
            (_, SqlType::Unknown | SqlType::Array(_), _) => {}
            (_, SqlType::Text { .. }, _) => self.params.require(&items, &SqlType::Array(Arc::new(SqlType::TEXT))),
            (_, ty, _) => self.params.require(&items, &SqlType::Array(Arc::new(ty.clone()))),
        }
        Term::certain(SqlType::Boolean, true)
    }
}

fn operator(op: &BinaryOperator) -> Option<Comparison> {
    match op {
        BinaryOperator::Eq => Some(Comparison::Equal),
        BinaryOperator::Gt | BinaryOperator::GtEq => Some(Comparison::Above),
        BinaryOperator::Lt | BinaryOperator::LtEq => Some(Comparison::Below),
        BinaryOperator::NotEq => Some(Comparison::Other),
        _ => None,
    }
}

/// The same comparison, for a parameter on the left.
fn mirror(operator: Comparison) -> Comparison {
    match operator {
        Comparison::Equal => Comparison::Equal,
        Comparison::Above | Comparison::BetweenLow => Comparison::Below,
        Comparison::Below | Comparison::BetweenHigh => Comparison::Above,
        Comparison::In | Comparison::Other => Comparison::Other,
    }
}

fn column_as_written(expr: &Expr) -> Option<String> {
    let written = |Ident { value, quote_style, .. }: &Ident| match *quote_style {
        None => value.clone(),
        Some('[') => format!("[{value}]"),
        Some(quote) => format!("{quote}{}{quote}", value.replace(quote, &format!("{quote}{quote}"))),
    };
    match expr {
        Expr::Identifier(name) => Some(written(name)),
        Expr::CompoundIdentifier(path) => Some(path.iter().map(written).collect::<Vec<_>>().join(".")),
        _ => None,
    }
}
