//! The `querygate_time` collation, which orders dates and times by what they mean rather than how they are spelled.

use std::cmp::Ordering;

pub const NAME: &str = "querygate_time";

pub fn compare(left: &str, right: &str) -> Ordering {
    Key::of(left).cmp(&Key::of(right))
}

/// Whole seconds in UTC, then the digits of the fraction without trailing zeros.
type Seconds<'a> = (i64, &'a [u8]);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key<'a> {
    Instant(Seconds<'a>),
    TimeOfDay(Seconds<'a>),
    Other(&'a str),
}

impl<'a> Key<'a> {
    fn of(text: &'a str) -> Self {
        let bytes = text.as_bytes();
        instant(bytes).map(Self::Instant).or_else(|| time(bytes).map(Self::TimeOfDay)).unwrap_or(Self::Other(text))
    }
}

fn instant(text: &[u8]) -> Option<Seconds<'_>> {
    let &[c1, c2, y1, y2, b'-', m1, m2, b'-', d1, d2, ref rest @ ..] = text else { return None };
    let year = two_digits(c1, c2, 99)? * 100 + two_digits(y1, y2, 99)?;
    let day = day_number(year, two_digits(m1, m2, 12)?, two_digits(d1, d2, 31)?)?;
    let (seconds, fraction) = match rest {
        [] => (0, rest),
        [b'T' | b't' | b' ', rest @ ..] => time(rest)?,
        _ => return None,
    };
    Some((day * 86_400 + seconds, fraction))
}

fn time(text: &[u8]) -> Option<Seconds<'_>> {
    let &[h1, h2, b':', m1, m2, ref rest @ ..] = text else { return None };
    let (second, rest) = match rest {
        &[b':', s1, s2, ref rest @ ..] => (two_digits(s1, s2, 60)?, rest),
        _ => (0, rest),
    };
    let (mut fraction, zone) = match rest {
        [b'.' | b',', rest @ ..] => rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count()),
        _ => rest.split_at(0),
    };
    while let [digits @ .., b'0'] = fraction {
        fraction = digits;
    }
    Some((two_digits(h1, h2, 24)? * 3600 + two_digits(m1, m2, 59)? * 60 + second - offset(zone)?, fraction))
}

fn offset(zone: &[u8]) -> Option<i64> {
    let (sign, hours, rest) = match *zone.trim_ascii_start() {
        [] | [b'Z' | b'z'] | [b'U', b'T', b'C'] => return Some(0),
        [b'+', h1, h2, ref rest @ ..] => (1, two_digits(h1, h2, 25)?, rest),
        [b'-', h1, h2, ref rest @ ..] => (-1, two_digits(h1, h2, 25)?, rest),
        _ => return None,
    };
    let minutes = match *rest {
        [] => 0,
        [b':', m1, m2] | [m1, m2] => two_digits(m1, m2, 59)?,
        _ => return None,
    };
    Some(sign * (hours * 3600 + minutes * 60))
}

fn two_digits(tens: u8, ones: u8, most: i64) -> Option<i64> {
    let digit = |byte: u8| byte.is_ascii_digit().then(|| i64::from(byte - b'0'));
    Some(digit(tens)? * 10 + digit(ones)?).filter(|&number| number <= most)
}

/// Days since an arbitrary start, or none if the calendar has no such date.
fn day_number(year: i64, month: i64, day: i64) -> Option<i64> {
    const DAYS_BEFORE_MONTH: [i64; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let days_before =
        |month: i64| Some(DAYS_BEFORE_MONTH.get(usize::try_from(month - 1).ok()?)? + i64::from(is_leap && month > 2));
    let day_of_year = days_before(month)? + day;
    let earlier_leap_days = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    (day >= 1 && day_of_year <= days_before(month + 1)?).then_some(year * 365 + earlier_leap_days + day_of_year)
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;
    use jiff::tz::Offset;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn spelled(second: i64, offset_minutes: i32) -> String {
        let offset = Offset::from_seconds(offset_minutes * 60).unwrap();
        Timestamp::from_second(second).unwrap().display_with_offset(offset).to_string()
    }

    proptest! {
        #![proptest_config(Config { failure_persistence: None, rng_seed: RngSeed::Fixed(1), ..Config::default() })]

        #[test]
        fn instants_keep_their_distance_in_any_zone(
            seconds in prop::array::uniform2(-60_000_000_000_i64..250_000_000_000),
            offsets in prop::array::uniform2(-840..840),
        ) {
            let (left, right) = (spelled(seconds[0], offsets[0]), spelled(seconds[1], offsets[1]).replace('T', " "));
            let distance = instant(left.as_bytes()).unwrap().0 - instant(right.as_bytes()).unwrap().0;
            prop_assert_eq!(distance, seconds[0] - seconds[1]);
        }

        #[test]
        fn other_text_sorts_after_every_instant(text in "([0-9]{4}-[0-9]{2}-[0-9]{2})?[-+:.TZ 0-9]{0,12}[xé]") {
            prop_assert_eq!(compare("9999-12-31T23:59:59Z", &text), Ordering::Less);
        }
    }
}
