//! Keeps decimal parameters exact, in SQL that does not depend on their values.
//!
//! The driver can send a decimal only as text, and the server calculates with text in floating point. A cast makes it
//! a decimal again, but a cast's number of places cannot be bound. That of `round` can.

use std::borrow::Cow;

use super::lexer::{self, Token};
use crate::sql::{Statement, Value, Verb};

const MOST_DIGITS: usize = 65;
pub const MOST_PLACES: u8 = 30;
/// Binds the three [`Parts`]. A single cast could not hold both the widest whole part and the longest fraction.
const SUM_OF_PARTS: &str = " (cast(? as decimal(65,0)) + round(cast(? as decimal(30,30)), ?))";

pub struct Exact<'a> {
    pub sql: Cow<'a, str>,
    /// The indexes, in order, of the values that are bound as [`Parts`].
    pub split: Vec<usize>,
}

pub fn make_exact(statement: &Statement) -> Exact<'_> {
    let is_decimal = |value: &Value| matches!(value, Value::Decimal(_));
    let mut split = Vec::new();
    if !statement.values.iter().any(is_decimal) {
        return Exact { sql: statement.sql.as_str().into(), split };
    }
    let only_stores = matches!(statement.verb, Verb::Insert | Verb::Upsert | Verb::Call);
    let tokens: Vec<Token> = lexer::tokens(&statement.sql).filter(|token| !token.is_blank()).collect();
    let is_one_of = |at: usize, texts: &[&str]| {
        tokens.get(at).is_some_and(|token| texts.iter().any(|text| token.text.eq_ignore_ascii_case(text)))
    };
    let is_operator = |at| is_one_of(at, &["+", "-", "*", "/", "%"]);
    let placeholders = tokens.iter().enumerate().filter(|(_, token)| token.text == "?");
    let (mut sql, mut copied) = (String::new(), 0);
    for (index, ((at, token), value)) in placeholders.zip(&statement.values).enumerate() {
        if !is_decimal(value) {
            continue;
        }
        // Storing text in a decimal column is exact, and bulk inserts need every placeholder that the server allows.
        let is_stored = only_stores && !is_operator(at.wrapping_sub(1)) && !is_operator(at + 1);
        let takes_no_expression = is_one_of(at.wrapping_sub(1), &["limit", "offset"])
            || (is_one_of(at.wrapping_sub(3), &["limit"]) && is_one_of(at.wrapping_sub(1), &[","]))
            || is_one_of(at + 1, &["preceding", "following", "row", "rows"]);
        if !is_stored && !takes_no_expression {
            sql += &statement.sql[copied..token.start];
            sql += SUM_OF_PARTS;
            copied = token.start + 1;
            split.push(index);
        }
    }
    Exact { sql: (sql + &statement.sql[copied..]).into(), split }
}

/// -12.50 is -12 and -0.50, with 2 places.
pub struct Parts {
    pub whole: String,
    pub fraction: String,
    pub places: usize,
}

impl Parts {
    /// `None` if no `decimal` can hold the number.
    pub fn of(number: &str) -> Option<Self> {
        let sign = if number.starts_with('-') { "-" } else { "" };
        let number = number.trim_start_matches(['-', '+']);
        let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let exponent = exponent.parse::<i16>().ok()?;
        let shift = usize::from(exponent.unsigned_abs());
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let (digits, point) = match exponent {
            0.. => (format!("{whole}{fraction:0<shift$}"), whole.len() + shift),
            _ => (format!("{whole:0>shift$}{fraction}"), whole.len().saturating_sub(shift)),
        };
        let (whole, fraction) = digits.split_at_checked(point)?;
        let whole = whole.trim_start_matches('0');
        let places = fraction.len().min(MOST_PLACES.into()).min(MOST_DIGITS.checked_sub(whole.len())?);
        let (fraction, excess) = fraction.split_at_checked(places)?;
        excess.bytes().all(|digit| digit == b'0').then(|| Self {
            whole: format!("{sign}{whole:0>1}"),
            fraction: format!("{sign}0.{fraction:0<1}"),
            places,
        })
    }
}
