//! Tells whether a number fits a column, before the database refuses it without saying where it stood.

use std::ops::RangeInclusive;

use super::number;
use crate::sql::Value;

/// The numbers that a column can hold.
pub struct Capacity {
    pub integers: RangeInclusive<i128>,
    /// The most digits of a decimal before its point, and after it.
    pub digits: Option<(u32, u32)>,
    pub is_single_precision: bool,
    pub has_nan: bool,
    pub has_infinity: bool,
}

impl Capacity {
    pub fn signed(bits: u32) -> RangeInclusive<i128> {
        -(1 << (bits - 1))..=(1 << (bits - 1)) - 1
    }

    /// Of a type that is declared as `name(precision,scale)`.
    pub fn digits_of(declared: &str, name: &str) -> Option<(u32, u32)> {
        let (precision, scale) = declared.strip_prefix(name)?.strip_prefix('(')?.split_once(')')?.0.split_once(',')?;
        let (precision, scale): (u32, u32) = (precision.parse().ok()?, scale.parse().ok()?);
        Some((precision.checked_sub(scale)?, scale))
    }

    /// The error completes a sentence, as that of `convert` does.
    pub fn check(&self, value: &Value) -> Result<(), String> {
        let (is_nan, is_infinite) = match value {
            Value::Float(number) => (number.is_nan(), number.is_infinite()),
            Value::Decimal(text) => (text == "NaN", text.ends_with("Infinity")),
            _ => (false, false),
        };
        match (value, self.digits) {
            _ if (is_nan && !self.has_nan) || (is_infinite && !self.has_infinity) => {
                Err("must be a finite number".into())
            }
            (Value::Integer(number), _) if !self.integers.contains(number) => {
                Err(format!("must be an integer from {} to {}", self.integers.start(), self.integers.end()))
            }
            (Value::Decimal(text), Some((before, after))) if number::overflows(text, before, after) => {
                Err(format!("must have at most {before} digits before the point"))
            }
            (Value::Float(number), _) if self.is_single_precision && !is_infinite && (*number as f32).is_infinite() => {
                Err(format!("must be between {:e} and {:e}", f32::MIN, f32::MAX))
            }
            _ => Ok(()),
        }
    }
}
