//! Turns filters into conditions that mean the same on every engine.

use super::operand::Operand;
use super::policy::Access;
use super::read::Joined;
use super::{Expr, Planner};
use crate::error::Error;
use crate::sql::{Comparison, Input, Pattern, SqlType, TextMatch, Value, convert};
use crate::table::fault::{BAD_VALUE, Explain, excerpt, fault};
use crate::table::syntax::{Comparator, Condition, Operator, Test, Truth};

/// An engine may refuse a longer `like` pattern as too complex, and only once it tries it on a row.
const LONGEST_HARMLESS_PATTERN: usize = 1000;

impl<'a> Planner<'a> {
    pub(super) fn filter(&self, access: Access<'a>, joined: &[Joined], condition: &Condition) -> Result<Expr, Error> {
        let (expr, negated) = match condition {
            Condition::Group { any, negated, members } => {
                let members = members.iter().map(|member| self.filter(access, joined, member));
                (combine(*any, members.collect::<Result<_, _>>()?), *negated)
            }
            Condition::Test { field, negated, test } => {
                let embedding = joined.iter().find(|joined| joined.key == field.name && field.path.is_empty());
                match (embedding, test) {
                    (Some(joined), Test::Is(truth @ (Truth::Null | Truth::NotNull))) => {
                        (joined.exists(), *negated != (*truth == Truth::Null))
                    }
                    _ => {
                        let operand = self.comparable(access, field)?;
                        let expr = self.test(&operand, test)?;
                        (if self.can_raise(&operand, test) { Expr::Fallible(Box::new(expr)) } else { expr }, *negated)
                    }
                }
            }
        };
        Ok(if negated { expr.negated() } else { expr })
    }

    /// False only for tests that are known to be harmless, whatever the row and the caller's value.
    fn can_raise(&self, operand: &Operand, test: &Test) -> bool {
        let is_fallible = |operator: &Operator, text: &String| match operator {
            Operator::Match(TextMatch::Like | TextMatch::LikeAnyCase) => {
                text.len() > LONGEST_HARMLESS_PATTERN || operand.column.catalog.refuses_like
            }
            Operator::Match(_) => true,
            Operator::Compare(_) | Operator::IsDistinct | Operator::Rich(_) => false,
        };
        match test {
            Test::Is(_) => !matches!(operand.expr, Expr::Column(_)),
            _ if self.can_raise_when_compared(operand) => true,
            Test::In(_) => false,
            Test::One(operator, text) => is_fallible(operator, text),
            Test::Each { operator, operands, .. } => operands.iter().any(|text| is_fallible(operator, text)),
            Test::Search { .. } => true,
        }
    }

    fn test(&self, operand: &Operand, test: &Test) -> Result<Expr, Error> {
        let subject = || operand.expr.clone();
        match test {
            Test::Is(Truth::Null) => Ok(Expr::is_null(subject())),
            Test::Is(Truth::NotNull) => Ok(Expr::is_not_null(subject())),
            Test::Is(_) if !matches!(operand.ty, SqlType::Boolean | SqlType::Unknown) => {
                Err(operand.lacks("`is.true`, `is.false` or `is.unknown`"))
            }
            Test::Is(Truth::True) => Ok(Expr::apply("{0} is true", subject())),
            Test::Is(Truth::False) => Ok(Expr::apply("{0} is false", subject())),
            Test::Is(Truth::Unknown) => Ok(Expr::is_null(subject())),
            Test::In(texts)
            | Test::Each { operator: Operator::Compare(Comparator::Equal), any: true, operands: texts } => {
                self.one_of(operand, texts)
            }
            Test::One(operator, text) => self.operation(operand, *operator, text),
            Test::Each { operator, any, operands } => {
                let tests = operands.iter().map(|text| self.operation(operand, *operator, text));
                Ok(combine(*any, tests.collect::<Result<_, _>>()?))
            }
            Test::Search { parsers, language, text } => self.search(operand, *parsers, language.as_deref(), text),
        }
    }

    fn operation(&self, operand: &Operand, operator: Operator, text: &str) -> Result<Expr, Error> {
        let is_text = matches!(operand.ty, SqlType::Text { .. } | SqlType::Enum(_) | SqlType::Unknown);
        match operator {
            Operator::Compare(Comparator::Equal) => self.one_of(operand, &[text]),
            Operator::Compare(Comparator::NotEqual) => self.one_of(operand, &[text]).map(Expr::negated),
            Operator::Compare(Comparator::Above) => self.bound(operand, "{0} > {1}", Comparison::Above, text),
            Operator::Compare(Comparator::AtLeast) => self.bound(operand, "{0} >= {1}", Comparison::Above, text),
            Operator::Compare(Comparator::Below) => self.bound(operand, "{0} < {1}", Comparison::Below, text),
            Operator::Compare(Comparator::AtMost) => self.bound(operand, "{0} <= {1}", Comparison::Below, text),
            Operator::IsDistinct if text == "null" && !is_text => Ok(Expr::is_not_null(operand.expr.clone())),
            Operator::IsDistinct => {
                Ok(Expr::Any(vec![Expr::is_null(operand.expr.clone()), self.one_of(operand, &[text])?.negated()]))
            }
            Operator::Match(_) if !is_text => Err(operand.lacks("A text pattern")),
            Operator::Match(kind) => self.text_match(operand, kind, text),
            Operator::Rich(pattern) => {
                self.need_rich_types("The array and range operators")?;
                match operand.ty {
                    SqlType::Array(_) | SqlType::Json | SqlType::Other => {
                        Ok(Expr::Apply(pattern, vec![operand.expr.clone(), text_value(text)]))
                    }
                    _ => Err(operand.lacks("An array or range operator")),
                }
            }
        }
    }

    /// Whether the operand equals one of the texts.
    pub(super) fn one_of(&self, operand: &Operand, texts: &[impl AsRef<str>]) -> Result<Expr, Error> {
        let mut values = texts.iter().map(|text| self.value(operand, text.as_ref())).collect::<Result<Vec<_>, _>>()?;
        if operand.ty == SqlType::Unknown {
            values.extend(texts.iter().filter_map(|text| as_number(text.as_ref())));
        }
        if let (SqlType::Json, Some(json)) = (&operand.ty, self.phrases.json_comparison()) {
            let canonical = |expr| Expr::apply(json.canonical, expr);
            let values = values.into_iter().map(|value| canonical(Expr::Value(value)));
            return Ok(is_among(canonical(operand.expr.clone()), values.collect()));
        }
        let exact = self.phrases.exact_text().filter(|_| matches!(operand.ty, SqlType::Text { .. })).map(|exact| {
            is_among(Expr::apply(exact, operand.expr.clone()), values.iter().cloned().map(Expr::Value).collect())
        });
        let equal = |value| self.compare(operand, "{0} = {1}", Comparison::Equal, value);
        let indexed = match self.phrases.in_array(&operand.ty) {
            Some(pattern) if values.len() > 1 => {
                Expr::Apply(pattern, vec![operand.expr.clone(), Expr::Value(Value::Array(values))])
            }
            _ if values.len() == 1 || operand.ty.is_date() || operand.ty == SqlType::Time => {
                combine(true, values.into_iter().map(equal).collect())
            }
            _ => is_among(operand.expr.clone(), values.into_iter().map(Expr::Value).collect()),
        };
        Ok(match exact {
            Some(exact) => Expr::All(vec![indexed, exact]),
            None => indexed,
        })
    }

    fn bound(&self, operand: &Operand, pattern: Pattern, side: Comparison, text: &str) -> Result<Expr, Error> {
        let value = self.value(operand, text)?;
        let (SqlType::Json, Some(json)) = (&operand.ty, self.phrases.json_comparison()) else {
            let number = (operand.ty == SqlType::Unknown).then(|| as_number(text)).flatten();
            return Ok(self.compare(operand, pattern, side, number.unwrap_or(value)));
        };
        let (part, value) = match serde_json::from_str(text) {
            Ok(serde_json::Value::String(string)) => (json.string, Some(Value::Text(string))),
            _ => (json.number, as_number(text.trim())),
        };
        let value = value.ok_or_else(|| fault(BAD_VALUE, "JSON can be above or below only a number or a string."))?;
        Ok(Expr::Apply(pattern, vec![Expr::apply(part, operand.expr.clone()), Expr::Value(value)]))
    }

    fn compare(&self, operand: &Operand, pattern: Pattern, operator: Comparison, value: Value) -> Expr {
        operand.compared(self.api.engine, pattern, operator, value)
    }

    fn value(&self, operand: &Operand, text: &str) -> Result<Value, Error> {
        let ty = match &operand.ty {
            // Text that is too long for the column matches nothing, and a literal is for the server to read.
            SqlType::Text { .. } | SqlType::Array(_) | SqlType::Composite(_) => &SqlType::TEXT,
            ty => ty,
        };
        let value = convert(&Input::Text(text.into()), ty, self.request.list_limit).map_err(|problem| {
            let error =
                fault(BAD_VALUE, format!("The value `{}` for `{}` {problem}.", excerpt(text), operand.column.name));
            if text.eq_ignore_ascii_case("null") { error.with_hint("Test for null with `is.null`.") } else { error }
        })?;
        Ok(self.phrases.as_stored(&operand.column.catalog, value))
    }

    fn text_match(&self, operand: &Operand, kind: TextMatch, text: &str) -> Result<Expr, Error> {
        let is_like = matches!(kind, TextMatch::Like | TextMatch::LikeAnyCase);
        if is_like && text.bytes().rev().take_while(|byte| *byte == b'\\').count() % 2 == 1 {
            return Err(fault("22025", "A `like` pattern must not end in its escape character, the backslash."));
        }
        let pattern = if is_like { text.replace('*', "%") } else { text.to_owned() };
        let malformed = || fault("2201B", format!("`{}` is not a regular expression.", excerpt(text)));
        let (condition, pattern) = self.phrases.text_match(kind, pattern).ok_or_else(malformed)?;
        Ok(Expr::Apply(condition, vec![operand.expr.clone(), Expr::Value(Value::Text(pattern))]))
    }

    fn search(
        &self,
        operand: &Operand,
        parsers: [Pattern; 2],
        language: Option<&str>,
        text: &str,
    ) -> Result<Expr, Error> {
        self.need_rich_types("The full-text operators")?;
        let parse = |[with_language, alone]: [Pattern; 2], text| match language {
            Some(language) => Expr::Apply(with_language, vec![text_value(language), text]),
            None => Expr::apply(alone, text),
        };
        let document = match operand.ty {
            SqlType::Other => operand.expr.clone(),
            SqlType::Text { .. } | SqlType::Json => {
                parse(["to_tsvector({0}, {1})", "to_tsvector({0})"], operand.expr.clone())
            }
            _ => return Err(operand.lacks("A full-text operator")),
        };
        Ok(Expr::Apply("{0} @@ {1}", vec![document, parse(parsers, text_value(text))]))
    }
}

fn combine(any: bool, conditions: Vec<Expr>) -> Expr {
    if any { Expr::Any(conditions) } else { Expr::All(conditions) }
}

fn is_among(subject: Expr, values: Vec<Expr>) -> Expr {
    if values.is_empty() { Expr::Any(values) } else { Expr::Apply("{0} in {1}", vec![subject, Expr::List(values)]) }
}

fn text_value(text: &str) -> Expr {
    Expr::Value(Value::Text(text.to_owned()))
}

/// A column of no known type may hold a number, which no text would equal.
fn as_number(text: &str) -> Option<Value> {
    let is_finite = text.parse::<f64>().is_ok_and(f64::is_finite);
    convert(&Input::Text(text.into()), &SqlType::DECIMAL, 1).ok().filter(|_| is_finite)
}
