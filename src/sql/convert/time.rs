//! Reads dates and times in ISO 8601's spellings, and the odd values that an engine may have sent out.

use std::sync::LazyLock;

use jiff::civil::{Date, Time};
use jiff::tz::Offset;
use regex::Regex;

use crate::sql::{Moment, Value};

fn regex(pattern: &str) -> Regex {
    Regex::new(&pattern.replace(r"\d", "[0-9]")).expect("a valid constant pattern")
}

/// An unescaped `+` in a query string arrives as a space, so a space may start the offset.
static MOMENT: LazyLock<Regex> = LazyLock::new(|| {
    regex(r"^(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)(?:([Zz])|([-+ ])(\d\d)(?::?([0-5]\d))?)?)?$")
});

/// PostgreSQL's infinite, BC and far dates, and MySQL's dates with a zero in them.
static OFF_CALENDAR: LazyLock<Regex> = LazyLock::new(|| {
    regex(concat!(
        r"^(?:-?infinity",
        r"|(?:\d{5,7}-\d\d-\d\d|\d{4}-00-\d\d|\d{4}-\d\d-00)(?:[T ][0-9:.+]+)?",
        r"|\d{4}-\d\d-\d\d(?:[T ][0-9:.+]+)? BC)$"
    ))
});

/// MySQL's times are also durations, and PostgreSQL's may have a zone.
static TIME: LazyLock<Regex> =
    LazyLock::new(|| regex(r"^-?\d{2,3}:[0-5]\d(:[0-5]\d(?:\.\d{1,9})?)?(Z|[-+]\d\d(?::?\d\d)?)?$"));

pub fn timestamp(text: &str, instant: bool) -> Option<Value> {
    moment(text).map(|moment| Value::Timestamp(Moment { instant, ..moment })).or_else(|| off_calendar(text))
}

/// Midnight is accepted too, because that is how JavaScript writes a date.
pub fn date(text: &str) -> Option<Value> {
    let midnight = moment(text).filter(|moment| moment.civil.time() == Time::midnight());
    midnight.map(|moment| Value::Text(moment.civil.date().to_string())).or_else(|| off_calendar(text))
}

pub fn time(text: &str) -> Option<Value> {
    let parts = TIME.captures(text)?;
    let lacks_seconds = parts.get(1).is_none() && parts.get(2).is_none();
    Some(Value::Text(if lacks_seconds { format!("{text}:00") } else { text.to_owned() }))
}

fn off_calendar(text: &str) -> Option<Value> {
    OFF_CALENDAR.is_match(text).then(|| Value::Text(text.to_owned()))
}

fn moment(text: &str) -> Option<Moment> {
    let parts = MOMENT.captures(text)?;
    let date: Date = parts[1].parse().ok()?;
    let time = parts.get(2).map_or(Some(Time::midnight()), |time| time.as_str().parse().ok())?;
    let mut text = text.to_ascii_uppercase();
    let mut offset = parts.get(3).map(|_| Offset::UTC);
    if let Some(sign) = parts.get(4) {
        let hours = parts[5].parse::<i32>().ok().filter(|hours| *hours < 24)?;
        let minutes = parts.get(6).map_or(Some(0), |minutes| minutes.as_str().parse().ok())?;
        let (direction, sign_text) = if sign.as_str() == "-" { (-60, '-') } else { (60, '+') };
        offset = Some(Offset::from_seconds(direction * (hours * 60 + minutes)).ok()?);
        text = format!("{}{sign_text}{hours:02}:{minutes:02}", &text[..sign.start()]);
    }
    Some(Moment { civil: date.to_datetime(time), offset, instant: false, text })
}
