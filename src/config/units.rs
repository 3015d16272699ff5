//! Durations and sizes as people write them.

use std::borrow::Cow;
use std::fmt;
use std::time::Duration;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, Visitor};

/// Milliseconds in each unit, largest first.
const TIME_UNITS: [(&str, u64); 5] = [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)];
/// Short enough to add to any clock reading.
const MAX_INTERVAL_MS: u64 = 36_500 * 86_400_000;
const SIZE_UNITS: [(&str, u64); 7] = [
    ("GiB", 1 << 30),
    ("GB", 1_000_000_000),
    ("MiB", 1 << 20),
    ("MB", 1_000_000),
    ("KiB", 1 << 10),
    ("KB", 1000),
    ("B", 1),
];

/// A length of time with its unit, such as `500ms`, `30s` or `1h30m`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval(pub Duration);

/// A number of bytes, such as `65536`, `512KiB` or `8MB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteSize(pub usize);

impl Interval {
    fn parse(text: &str) -> Result<Self, &'static str> {
        const INVALID: &str = "this is not a length of time\nwrite it like `500ms`, `30s`, `10m`, `1h30m` or `7d`";
        let (mut rest, mut total) = (text.trim(), 0_u64);
        if rest.parse::<f64>().is_ok_and(f64::is_finite) {
            return Err("a length of time needs a unit\nadd `ms`, `s`, `m`, `h` or `d`, as in `30s`");
        }
        loop {
            let (number, unit, after) = quantity(rest);
            // `M` is a month in other tools, so units keep their case.
            let (_, scale) = TIME_UNITS.iter().find(|(name, _)| *name == unit).ok_or(INVALID)?;
            total = total.saturating_add(scaled(number, *scale).ok_or(INVALID)?);
            if total > MAX_INTERVAL_MS {
                return Err("a length of time may be 100 years at most");
            }
            if after.is_empty() {
                return Ok(Self(Duration::from_millis(total)));
            }
            rest = after;
        }
    }
}

impl ByteSize {
    fn parse(text: &str) -> Result<Self, &'static str> {
        const INVALID: &str = "this is not a size\nwrite a whole number of bytes, or a size like `512KiB` or `8MB`";
        let (number, unit, "") = quantity(text.trim()) else { return Err(INVALID) };
        let unit = if unit.is_empty() { "B" } else { unit };
        let (_, scale) = SIZE_UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)).ok_or(INVALID)?;
        scaled(number, *scale).and_then(|bytes| bytes.try_into().ok()).map(Self).ok_or(INVALID)
    }
}

/// Splits a number and its unit from what follows them.
fn quantity(text: &str) -> (&str, &str, &str) {
    let (number, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let rest = rest.trim_start();
    let (unit, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len()));
    (number, unit, rest.trim_start())
}

/// A decimal times `scale`, rounded up so that a small amount does not become none.
fn scaled(number: &str, scale: u64) -> Option<u64> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if scale == 1 && !fraction.is_empty() {
        return None;
    }
    let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
    let divisor = 10_u128.checked_pow(fraction.len().try_into().ok()?)?;
    digits.checked_mul(scale.into())?.div_ceil(divisor).try_into().ok()
}

impl fmt::Display for Interval {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut left = self.0.as_millis();
        if left == 0 {
            return formatter.write_str("0s");
        }
        for (unit, scale) in TIME_UNITS {
            let count = left / u128::from(scale);
            left %= u128::from(scale);
            if count > 0 {
                write!(formatter, "{count}{unit}")?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for ByteSize {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.0 as u64;
        let exact = SIZE_UNITS.into_iter().find(|(_, scale)| bytes >= *scale && bytes.is_multiple_of(*scale));
        let (unit, scale) = exact.unwrap_or(("B", 1));
        write!(formatter, "{}{unit}", bytes / scale)
    }
}

/// Reads a quantity from text, or from the bare number that serde makes of it when it buffers a value.
struct Quantity<T> {
    expected: &'static str,
    parse: fn(&str) -> Result<T, &'static str>,
}

impl<T> Visitor<'_> for Quantity<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.expected)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        (self.parse)(text).map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }
}

impl<'de> Deserialize<'de> for Interval {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Quantity { expected: "a length of time such as `30s`", parse: Self::parse })
    }
}

impl<'de> Deserialize<'de> for ByteSize {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Quantity { expected: "a size such as `8MiB`", parse: Self::parse })
    }
}

impl JsonSchema for Interval {
    fn schema_name() -> Cow<'static, str> {
        "Interval".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A length of time with its unit, such as `500ms`, `30s` or `1h30m`.",
            "type": "string",
            "pattern": "^([0-9.]+ *(ms|s|m|h|d) *)+$",
        })
    }
}

impl JsonSchema for ByteSize {
    fn schema_name() -> Cow<'static, str> {
        "ByteSize".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A number of bytes, such as `65536`, `512KiB` or `8MB`.",
            "type": ["integer", "string"],
            "minimum": 0,
            "pattern": "^[0-9.]+ *(([KkMmGg][Ii]?)?[Bb])?$",
        })
    }
}
