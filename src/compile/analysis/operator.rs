//! Operators other than comparisons: logic, arithmetic, concatenation and JSON paths.

use sqlparser::ast::{BinaryOperator, Expr, UnaryOperator};

use super::params::Weight;
use super::scope::Scope;
use super::term::{Basis, Path, Term, scale, wider_number};
use super::{Analyzer, Role};
use crate::sql::{Engine, SqlType};

impl<'c> Analyzer<'c> {
    pub(super) fn unary(&mut self, op: UnaryOperator, operand: &Expr, scope: &Scope<'_, 'c>) -> Term<'c> {
        let term = self.expr(operand, scope);
        match op {
            UnaryOperator::Not => {
                self.params.hint(&term, &SqlType::Boolean);
                Term::certain(SqlType::Boolean, term.nullable)
            }
            // It may stand for `binary`, which compares like its operand but yields bytes.
            UnaryOperator::Plus if self.engine == Engine::MySql && term.is_certain() => {
                Term { basis: Basis::Presumed, ..term }
            }
            UnaryOperator::Plus => term,
            UnaryOperator::Minus if term.ty.is_number() => {
                Term { also: None, comment: None, ..term.through(Path::Added) }
            }
            UnaryOperator::Minus if term.basis == Basis::Open => {
                self.params.expect(&term, &SqlType::DECIMAL, Role::Arithmetic, Weight::Hint);
                term.through(Path::Added)
            }
            _ => Term::unknown(),
        }
    }

    pub(super) fn binary(&mut self, left: &Expr, op: &BinaryOperator, right: &Expr, scope: &Scope<'_, 'c>) -> Term<'c> {
        use BinaryOperator::*;
        let operands = match op {
            And | Or => [self.standalone(left, scope), self.standalone(right, scope)],
            _ => [self.expr(left, scope), self.expr(right, scope)],
        };
        let postgres = self.engine == Engine::Postgres;
        let nullable = operands.iter().any(|term| term.nullable);
        let (operand_type, result) = match op {
            Plus | Minus | Multiply | Divide | Modulo => return self.arithmetic(op, operands),
            StringConcat => return self.concatenation(&operands),
            Arrow | LongArrow | HashArrow | HashLongArrow => return self.json_path(op, &operands),
            Or if self.or_may_concatenate => (SqlType::TEXT, Term::unknown()),
            PGOverlap if postgres => (SqlType::Unknown, Term::certain(SqlType::Boolean, true)),
            And | Or | PGOverlap => (SqlType::Boolean, Term::certain(SqlType::Boolean, nullable)),
            PGRegexMatch | PGRegexIMatch | PGRegexNotMatch | PGRegexNotIMatch | PGLikeMatch | PGILikeMatch
            | PGNotLikeMatch | PGNotILikeMatch | PGStartsWith => {
                (SqlType::TEXT, Term::certain(SqlType::Boolean, nullable))
            }
            MyIntegerDivide => (SqlType::DECIMAL, Term::certain(SqlType::BIG_INTEGER, true)),
            BitwiseAnd | BitwiseOr | BitwiseXor | PGBitwiseShiftLeft | PGBitwiseShiftRight if !postgres => {
                let on_bytes = operands.iter().any(|term| term.ty == SqlType::Binary);
                if on_bytes {
                    return Term::unknown();
                }
                (SqlType::BIG_INTEGER, Term::certain(SqlType::BIG_INTEGER, nullable))
            }
            _ => return Term::unknown(),
        };
        operands.iter().for_each(|operand| self.params.hint(operand, &operand_type));
        result
    }

    fn concatenation(&mut self, operands: &[Term<'c>; 2]) -> Term<'c> {
        // PostgreSQL also joins arrays, JSON and bytes.
        let is_text = |term: &Term| match term.basis {
            Basis::Open => true,
            _ => term.ty.is_number() || term.ty.is_date() || matches!(term.ty, SqlType::Text { .. } | SqlType::Enum(_)),
        };
        if self.engine == Engine::Postgres && !operands.iter().all(is_text) {
            return Term::unknown();
        }
        operands.iter().for_each(|operand| self.params.hint(operand, &SqlType::TEXT));
        Term::certain(SqlType::TEXT, operands.iter().any(|term| term.nullable))
    }

    fn json_path(&mut self, op: &BinaryOperator, [document, path]: &[Term<'c>; 2]) -> Term<'c> {
        self.params.hint(document, &SqlType::Json);
        // Elsewhere it may also be the index of an item.
        if self.engine == Engine::MySql {
            self.params.hint(path, &SqlType::TEXT);
        }
        match (op, self.engine) {
            (_, Engine::Postgres) if document.ty != SqlType::Json => Term::unknown(),
            (BinaryOperator::Arrow | BinaryOperator::HashArrow, _) => Term::certain(SqlType::Json, true),
            // SQLite gives whatever the document holds there.
            (_, Engine::Sqlite) => Term::unknown(),
            _ => Term::certain(SqlType::TEXT, true),
        }
    }

    fn arithmetic(&mut self, op: &BinaryOperator, [left, right]: [Term<'c>; 2]) -> Term<'c> {
        let scales = matches!(op, BinaryOperator::Multiply | BinaryOperator::Divide);
        for (moment, span) in [(&left, &right), (&right, &left)] {
            if span.ty == SqlType::Other && !scales {
                return self.shifted(moment);
            }
        }
        let (a, b) = (self.as_number(&left), self.as_number(&right));
        for (term, other, other_type) in [(&left, &right, &b), (&right, &left, &a)] {
            let (ty, weight) = match other_type {
                Some(SqlType::Float) => (SqlType::Float, Weight::Hint),
                Some(ty) if !scales => (ty.clone(), Weight::beside(other)),
                None if self.engine == Engine::Postgres => (SqlType::Unknown, Weight::Nothing),
                _ => (SqlType::DECIMAL, Weight::Hint),
            };
            self.params.expect(term, &ty, Role::Arithmetic, weight);
        }

        let mut result = match (&a, &b) {
            (Some(a), Some(b)) if left.is_certain() && right.is_certain() => {
                let ty = self.arithmetic_type(op, a, b);
                // Division by zero is null where it is no error, and so is SQLite's `inf - inf`.
                let undefined = match op {
                    BinaryOperator::Divide | BinaryOperator::Modulo => self.engine != Engine::Postgres,
                    _ => ty == SqlType::Float && self.engine == Engine::Sqlite,
                };
                Term::certain(ty, left.nullable || right.nullable || undefined)
            }
            (Some(a), Some(b)) => Term::presumed(self.arithmetic_type(op, a, b)),
            (Some(ty), None) | (None, Some(ty)) if !scales && [left.basis, right.basis].contains(&Basis::Open) => {
                Term::presumed(ty.clone())
            }
            _ if self.engine == Engine::Postgres => Term::unknown(),
            _ => Term::presumed(SqlType::DECIMAL),
        };
        // `? + 1` is only as whole as what it is compared with or stored in, and `(? - 1) * ?` may be an offset.
        let undecided = |term: &Term| term.basis == Basis::Literal || !term.holes.is_empty();
        if undecided(&left) && undecided(&right) {
            result.holes = left.holes;
            result.holes.extend(right.holes);
        }
        result.through(if scales { Path::Multiplied } else { Path::Added })
    }

    /// A date plus or minus an interval.
    pub(super) fn shifted(&mut self, moment: &Term<'c>) -> Term<'c> {
        match moment.ty {
            SqlType::Date | SqlType::Timestamp => Term::presumed(SqlType::Timestamp),
            SqlType::TimestampTz | SqlType::Time => Term::presumed(moment.ty.clone()),
            _ => {
                // MySQL answers in the form that it was given, a date or a date and time.
                if self.engine == Engine::MySql {
                    self.params.hint(moment, &SqlType::TEXT);
                }
                Term::unknown()
            }
        }
    }

    pub(super) fn as_number(&self, term: &Term) -> Option<SqlType> {
        match &term.ty {
            SqlType::Boolean if self.engine != Engine::Postgres => Some(SqlType::Integer { big: false }),
            ty => ty.is_number().then(|| ty.clone()),
        }
    }

    fn arithmetic_type(&self, op: &BinaryOperator, a: &SqlType, b: &SqlType) -> SqlType {
        match (op, wider_number(a, b).unwrap_or_default()) {
            (BinaryOperator::Divide, SqlType::Integer { .. }) if self.engine == Engine::MySql => SqlType::DECIMAL,
            (BinaryOperator::Divide, SqlType::Decimal { .. }) => SqlType::DECIMAL,
            (BinaryOperator::Multiply, SqlType::Decimal { .. }) => {
                SqlType::Decimal { scale: scale(a).zip(scale(b)).and_then(|(a, b)| a.checked_add(b)) }
            }
            // PostgreSQL fails where the others widen.
            (BinaryOperator::Multiply, SqlType::Integer { .. }) if self.engine != Engine::Postgres => {
                SqlType::BIG_INTEGER
            }
            (_, ty) => ty,
        }
    }
}
