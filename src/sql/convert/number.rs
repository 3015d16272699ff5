//! Reads numbers strictly: all of the text, and no digit dropped.

const NOT_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// `5`, and `5.0` or `5e2` as some JSON writers spell whole numbers.
pub fn integer(text: &str) -> Option<i128> {
    let value = text.parse().ok().or_else(|| whole_decimal(text))?;
    (i128::from(i64::MIN)..=i128::from(u64::MAX)).contains(&value).then_some(value)
}

pub fn decimal(text: &str) -> Option<String> {
    (NOT_FINITE.contains(&text) || Parts::of(text).is_some()).then(|| text.trim_start_matches('+').to_owned())
}

pub fn float(text: &str) -> Option<f64> {
    let value: f64 = text.parse().ok()?;
    (value.is_finite() || NOT_FINITE.contains(&text)).then_some(value)
}

/// Whether it is a number that reads back as the same text, which `007` and `1.10` do not.
pub fn is_canonical(text: &str) -> bool {
    let reads_back = |number: f64| number.is_finite() && text.contains('.') && number.to_string() == text;
    text.parse::<i64>().is_ok_and(|number| number.to_string() == text) || text.parse().is_ok_and(reads_back)
}

/// Whether it has more than `before` digits before the point, once it is rounded to `after` places.
pub fn overflows(text: &str, before: u32, after: u32) -> bool {
    let Some(Parts { whole, fraction, exponent, .. }) = Parts::of(text) else { return false };
    let digits = format!("{whole}{fraction}");
    let digits = digits.trim_start_matches('0');
    let width = digits.len() as i64 - fraction.len() as i64 + i64::from(exponent);
    let rounds_up = || digits >= format!("{}5", "9".repeat((before + after) as usize)).as_str();
    !digits.is_empty() && (width > i64::from(before) || (width == i64::from(before) && rounds_up()))
}

fn whole_decimal(text: &str) -> Option<i128> {
    let Parts { negative, whole, fraction, exponent } = Parts::of(text)?;
    let fraction = fraction.trim_end_matches('0');
    let digits: i128 = format!("0{whole}{fraction}").parse().ok()?;
    let shift = i32::from(exponent) - i32::try_from(fraction.len()).ok()?;
    let scale = 10_i128.checked_pow(shift.unsigned_abs())?;
    let value = if shift >= 0 { digits.checked_mul(scale)? } else { (digits % scale == 0).then(|| digits / scale)? };
    Some(if negative { -value } else { value })
}

struct Parts<'a> {
    negative: bool,
    whole: &'a str,
    fraction: &'a str,
    exponent: i16,
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let mut digits = whole.bytes().chain(fraction.bytes()).peekable();
        (digits.peek().is_some() && digits.all(|digit| digit.is_ascii_digit())).then_some(Self {
            negative: text.starts_with('-'),
            whole,
            fraction,
            exponent: exponent.parse().ok()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_whole_and_fit_64_bits() {
        for (text, value) in [("5", 5), ("-5.00", -5), ("1.5e3", 1500), ("500e-2", 5), ("+7", 7)] {
            assert_eq!(integer(text), Some(value), "{text}");
        }
        assert_eq!(integer("18446744073709551615"), Some(u64::MAX.into()));
        for text in ["", " 5", "5abc", "5.5", "1e", "0x10", "1e999", "18446744073709551616", "-", ".", "NaN"] {
            assert_eq!(integer(text), None, "{text}");
        }
    }

    #[test]
    fn only_the_documented_words_are_not_finite() {
        assert_eq!(float("-Infinity"), Some(f64::NEG_INFINITY));
        for text in ["inf", "nan", "1e999", "1,5"] {
            assert_eq!(float(text), None, "{text}");
        }
    }
}
