//! Gives each kind of expression its type, and its operands theirs.

use sqlparser::ast::{BinaryOperator, CaseWhen, DateTimeField, Expr, Interval, Value};

use super::parse::placeholder_index;
use super::scope::Scope;
use super::term::{Basis, Term};
use super::{Analyzer, Comparison};
use crate::sql::{Engine, SqlType};

impl<'c> Analyzer<'c> {
    pub(super) fn filter(&mut self, condition: Option<&Expr>, scope: &Scope<'_, 'c>) {
        if let Some(condition) = condition {
            self.condition(condition, scope);
        }
    }

    pub(super) fn condition(&mut self, condition: &Expr, scope: &Scope<'_, 'c>) {
        let term = self.standalone(condition, scope);
        self.params.hint(&term, &SqlType::Boolean);
    }

    /// An expression that `and <condition>` could follow.
    pub(super) fn standalone(&mut self, expr: &Expr, scope: &Scope<'_, 'c>) -> Term<'c> {
        self.comparison(expr, true, scope).unwrap_or_else(|| self.value(expr, scope))
    }

    pub(super) fn expr(&mut self, expr: &Expr, scope: &Scope<'_, 'c>) -> Term<'c> {
        self.comparison(expr, false, scope).unwrap_or_else(|| self.value(expr, scope))
    }

    pub(super) fn exprs<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        scope: &Scope<'_, 'c>,
    ) -> Vec<Term<'c>> {
        exprs.into_iter().map(|expr| self.expr(expr, scope)).collect()
    }

    /// The value of one of several branches, which lend each other their type.
    pub(super) fn one_of(&mut self, branches: Vec<Term<'c>>) -> Term<'c> {
        let (open, typed): (Vec<_>, Vec<_>) = branches.into_iter().partition(|term| term.basis == Basis::Open);
        match (open.into_iter().reduce(Term::either), typed.into_iter().reduce(Term::either)) {
            (Some(open), Some(typed)) => {
                self.params.hint(&open, &typed.ty);
                typed.either(open)
            }
            (open, typed) => open.or(typed).unwrap_or_else(Term::null),
        }
    }

    fn value(&mut self, expr: &Expr, scope: &Scope<'_, 'c>) -> Term<'c> {
        match expr {
            Expr::Identifier(name) => self.column(&[name], scope),
            Expr::CompoundIdentifier(path) => self.column(&path.iter().collect::<Vec<_>>(), scope),
            Expr::Value(value) => literal(&value.value),
            Expr::Nested(inner) => self.standalone(inner, scope),
            Expr::Collate { expr, .. } => {
                let term = self.expr(expr, scope);
                self.params.hint(&term, &SqlType::TEXT);
                term
            }
            Expr::BinaryOp { left, op: BinaryOperator::Assignment, right } => {
                self.expr(left, scope);
                self.expr(right, scope)
            }
            Expr::BinaryOp { left, op, right } => self.binary(left, op, right, scope),
            Expr::UnaryOp { op, expr } => self.unary(*op, expr, scope),
            Expr::Function(function) => self.call(function, scope),
            Expr::Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref(), scope)
            }
            Expr::Subquery(query) => {
                let rows = self.query(query, scope);
                let exactly_one = rows.exactly_one;
                let term = rows.into_terms().into_iter().next().unwrap_or_else(Term::unknown);
                if exactly_one { term } else { term.or_null() }
            }
            Expr::Cast { expr, data_type, .. } | Expr::Convert { expr, data_type: Some(data_type), .. } => {
                let term = self.expr(expr, scope);
                self.cast(&term, data_type)
            }
            Expr::TypedString(typed) => self.cast(&literal(&typed.value.value), &typed.data_type),
            Expr::Interval(interval) => self.interval(interval, scope),
            _ => self.predicate(expr, scope).unwrap_or_else(|| self.special_form(expr, scope)),
        }
    }

    fn predicate(&mut self, expr: &Expr, scope: &Scope<'_, 'c>) -> Option<Term<'c>> {
        let nullable = match expr {
            Expr::IsNull(inner) | Expr::IsNotNull(inner) => {
                self.expr(inner, scope);
                false
            }
            Expr::IsTrue(inner)
            | Expr::IsNotTrue(inner)
            | Expr::IsFalse(inner)
            | Expr::IsNotFalse(inner)
            | Expr::IsUnknown(inner)
            | Expr::IsNotUnknown(inner) => {
                let term = self.expr(inner, scope);
                self.params.hint(&term, &SqlType::Boolean);
                false
            }
            Expr::Exists { subquery, .. } => {
                self.query(subquery, scope);
                false
            }
            Expr::Like { expr, pattern, escape_char, .. }
            | Expr::ILike { expr, pattern, escape_char, .. }
            | Expr::SimilarTo { expr, pattern, escape_char, .. } => {
                self.texts([expr, pattern].into_iter().chain(escape_char).map(|operand| &**operand), scope)
            }
            Expr::RLike { expr, pattern, .. } => self.texts([&**expr, pattern], scope),
            Expr::MemberOf(member) => {
                self.expr(&member.value, scope);
                let array = self.expr(&member.array, scope);
                self.params.require(&array, &SqlType::Json);
                true
            }
            _ => return None,
        };
        Some(Term::certain(SqlType::Boolean, nullable))
    }

    /// Reads operands that must be text, and tells whether any can be null.
    fn texts<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>, scope: &Scope<'_, 'c>) -> bool {
        let operands = self.exprs(operands, scope);
        operands.iter().for_each(|operand| self.params.require(operand, &SqlType::TEXT));
        operands.iter().any(|operand| operand.nullable)
    }

    /// Functions with a syntax of their own, and whatever is left.
    fn special_form(&mut self, expr: &Expr, scope: &Scope<'_, 'c>) -> Term<'c> {
        let (name, args): (_, Vec<&Expr>) = match expr {
            Expr::Substring { expr, substring_from, substring_for, .. } => {
                ("substring", [expr].into_iter().chain(substring_from).chain(substring_for).map(|e| &**e).collect())
            }
            Expr::Trim { expr, trim_what, trim_characters, .. } => {
                let characters = trim_what.as_deref().into_iter().chain(trim_characters.iter().flatten());
                ("trim", [&**expr].into_iter().chain(characters).collect())
            }
            Expr::Position { expr, r#in } => ("position", vec![expr, r#in]),
            Expr::Ceil { expr, .. } | Expr::Floor { expr, .. } => ("floor", vec![expr]),
            Expr::Extract { expr, .. } => ("extract", vec![expr]),
            Expr::Convert { expr, .. } => ("convert", vec![expr]),
            Expr::MatchAgainst { match_value, .. } => {
                self.params.require(&literal(&match_value.value), &SqlType::TEXT);
                return Term::certain(SqlType::Float, true);
            }
            Expr::AtTimeZone { timestamp, time_zone } => ("", vec![timestamp, time_zone]),
            Expr::Tuple(items) => ("", items.iter().collect()),
            Expr::Array(array) => ("", array.elem.iter().collect()),
            Expr::Prefixed { value, .. } => ("", vec![value]),
            _ => {
                scope.may_aggregate.set(true);
                return Term::unknown();
            }
        };
        let args = self.exprs(args, scope);
        self.apply_signature(name, &args).unwrap_or_else(Term::unknown)
    }

    fn case(
        &mut self,
        operand: Option<&Expr>,
        arms: &[CaseWhen],
        otherwise: Option<&Expr>,
        scope: &Scope<'_, 'c>,
    ) -> Term<'c> {
        let operand = operand.map(|operand| self.expr(operand, scope));
        let mut branches = Vec::new();
        for arm in arms {
            if let Some(operand) = &operand {
                let candidate = self.expr(&arm.condition, scope);
                self.relate(operand, &candidate, Comparison::Equal);
            } else {
                self.condition(&arm.condition, scope);
            }
            branches.push(self.standalone(&arm.result, scope));
        }
        branches.push(otherwise.map_or_else(Term::null, |otherwise| self.standalone(otherwise, scope)));
        self.one_of(branches)
    }

    fn interval(&mut self, interval: &Interval, scope: &Scope<'_, 'c>) -> Term<'c> {
        use DateTimeField::*;
        let amount = self.expr(&interval.value, scope);
        let ty = match interval.leading_field {
            Some(Year | Quarter | Month | Week(_) | Day | Hour | Minute | Microsecond) => SqlType::BIG_INTEGER,
            Some(Second) => SqlType::DECIMAL,
            // Such as `'1:30' hour_minute`.
            _ => SqlType::TEXT,
        };
        self.params.require(&amount, &ty);
        Term::certain(SqlType::Other, amount.nullable || self.engine != Engine::Postgres)
    }
}

fn literal<'c>(value: &Value) -> Term<'c> {
    let ty = match value {
        Value::Placeholder(text) => return placeholder_index(text).map_or_else(Term::unknown, Term::placeholder),
        Value::Null => return Term::null(),
        Value::Boolean(_) => SqlType::Boolean,
        Value::Number(digits, _) => number_type(digits),
        Value::SingleQuotedString(_)
        | Value::DoubleQuotedString(_)
        | Value::DollarQuotedString(_)
        | Value::EscapedStringLiteral(_)
        | Value::UnicodeStringLiteral(_)
        | Value::NationalStringLiteral(_) => SqlType::TEXT,
        // A hexadecimal literal is a number, bytes or bits, by engine and by context.
        _ => SqlType::Unknown,
    };
    let also = match value {
        Value::Number(digits, _) if digits == "0" || digits == "1" => Some(SqlType::Boolean),
        Value::SingleQuotedString(text) if text == "[]" || text == "{}" => Some(SqlType::Json),
        _ => None,
    };
    Term { also, ..Term::new(ty, Basis::Literal, false) }
}

fn number_type(digits: &str) -> SqlType {
    match (digits.parse::<i64>(), digits.split_once('.')) {
        (Ok(number), _) => SqlType::Integer { big: i32::try_from(number).is_err() },
        _ if digits.contains(['e', 'E']) => SqlType::Float,
        (_, Some((_, fraction))) => SqlType::Decimal { scale: fraction.len().try_into().ok() },
        _ => SqlType::DECIMAL,
    }
}
