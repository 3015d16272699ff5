//! Dates and times, which count from 2000-01-01. Those outside the years 1 to 9999 become text that the server reads.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;

use crate::sql::Cell;

const EPOCH: Date = Date::constant(2000, 1, 1);
const MICROSECONDS_A_DAY: i64 = 86_400_000_000;
/// The Gregorian calendar repeats after 400 years.
const DAYS_A_CYCLE: i64 = 146_097;

pub fn date(days: i32) -> Option<Cell<'static>> {
    Some(match days {
        i32::MAX => Cell::Text("infinity".into()),
        i32::MIN => Cell::Text("-infinity".into()),
        _ => match ordinary_date(days.into()) {
            Some(date) => Cell::Date(date),
            None => far_date(days.into(), "")?,
        },
    })
}

pub fn time(microseconds: i64) -> Option<Cell<'static>> {
    if microseconds == MICROSECONDS_A_DAY {
        return Some(Cell::Text("24:00:00".into()));
    }
    time_of_day(microseconds).map(Cell::Time)
}

#[inline(always)]
pub fn timestamp(microseconds: i64, is_instant: bool) -> Option<Cell<'static>> {
    match microseconds {
        i64::MAX => return Some(Cell::Text("infinity".into())),
        i64::MIN => return Some(Cell::Text("-infinity".into())),
        _ => {}
    }
    let days = microseconds.div_euclid(MICROSECONDS_A_DAY);
    let time = time_of_day(microseconds.rem_euclid(MICROSECONDS_A_DAY))?;
    match ordinary_date(days) {
        Some(date) => Some(Cell::Timestamp(DateTime::from_parts(date, time), is_instant.then_some(Offset::UTC))),
        None => far_date(days, &format!("T{time}{}", if is_instant { "+00:00" } else { "" })),
    }
}

fn time_of_day(microseconds: i64) -> Option<Time> {
    let seconds = u32::try_from(microseconds.div_euclid(1_000_000)).ok()?;
    let nanoseconds = microseconds.rem_euclid(1_000_000) as i32 * 1000;
    Time::new((seconds / 3600).try_into().ok()?, (seconds / 60 % 60) as i8, (seconds % 60) as i8, nanoseconds).ok()
}

fn ordinary_date(days: i64) -> Option<Date> {
    EPOCH.checked_add(SignedDuration::from_secs(days * 86_400)).ok().filter(|date| date.year() >= 1)
}

fn far_date(days: i64, time: &str) -> Option<Cell<'static>> {
    let alike = ordinary_date(days.rem_euclid(DAYS_A_CYCLE))?;
    let year = i64::from(alike.year()) + 400 * days.div_euclid(DAYS_A_CYCLE);
    let (year, era) = if year < 1 { (1 - year, " BC") } else { (year, "") };
    Some(Cell::Text(format!("{year:04}-{:02}-{:02}{time}{era}", alike.month(), alike.day()).into()))
}
