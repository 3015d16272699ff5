//! The zone of a connection's dates and times: UTC, or a Go DSN's `loc`.
//!
//! The session runs in that zone, so `now()`, `datetime` and `timestamp` all speak the same wall-clock time.

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};
use mysql_async::prelude::Queryable;
use mysql_async::{Conn, Error};

use super::errors;
use crate::sql::Moment;

#[derive(Default)]
pub struct Clock {
    zone: Option<TimeZone>,
    /// The offset that the session runs at instead, on a server that does not know the zone.
    /// `timestamp` values are then converted here.
    stand_in: Option<Offset>,
}

impl Clock {
    /// Sets the session's time zone.
    pub async fn install(conn: &mut Conn, zone: Option<&TimeZone>) -> Result<Self, Error> {
        let Some(zone) = zone else {
            conn.query_drop("set time_zone = '+00:00'").await?;
            return Ok(Self::default());
        };
        let mut clock = Self { zone: Some(zone.clone()), stand_in: None };
        if let Some(name) = zone.iana_name() {
            let quoted = mysql_async::Value::from(name).as_sql(false);
            match conn.query_drop(format!("set time_zone = {quoted}")).await {
                Err(error) if errors::code(&error) == Some(errors::UNKNOWN_TIME_ZONE) => {}
                set => return set.map(|()| clock),
            }
        }
        if !system_zone_matches(conn, zone).await? {
            let offset = zone.to_offset(Timestamp::now());
            let (sign, minutes) = (if offset.is_negative() { '-' } else { '+' }, offset.seconds().abs() / 60);
            conn.query_drop(format!("set time_zone = '{sign}{:02}:{:02}'", minutes / 60, minutes % 60)).await?;
            clock.stand_in = Some(offset);
        }
        Ok(clock)
    }

    pub fn has_zone(&self) -> bool {
        self.zone.is_some()
    }

    /// False once daylight saving has moved the zone away from the session's offset, which would make `now()` wrong.
    pub fn is_current(&self) -> bool {
        match (&self.zone, self.stand_in) {
            (Some(zone), Some(offset)) => zone.to_offset(Timestamp::now()) == offset,
            _ => true,
        }
    }

    /// The offset to show with a `datetime`.
    #[inline]
    pub fn offset_at(&self, civil: DateTime) -> Option<Offset> {
        let offset = match self.zone.as_ref()?.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset,
            AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before,
        };
        Some(whole_minutes(offset))
    }

    /// A `timestamp`, as the time and offset to show.
    pub fn instant(&self, civil: DateTime) -> (DateTime, Offset) {
        let Some(zone) = &self.zone else { return (civil, Offset::UTC) };
        match self.stand_in.and_then(|offset| offset.to_timestamp(civil).ok()) {
            Some(instant) => {
                let offset = whole_minutes(zone.to_offset(instant));
                (offset.to_datetime(instant), offset)
            }
            None => (civil, self.offset_at(civil).unwrap_or(Offset::UTC)),
        }
    }

    /// The wall-clock time to send for a caller's value; `None` if it is out of range.
    pub fn wall_time(&self, moment: &Moment) -> Option<DateTime> {
        if let Some(stand_in) = self.stand_in.filter(|_| moment.instant) {
            let offset = moment.offset.or_else(|| self.offset_at(moment.civil))?;
            return moment.civil.checked_add(stand_in.duration_since(offset)).ok();
        }
        match moment.offset {
            // What was read goes back as it was, also in an hour that the zone skips.
            Some(offset) if offset != self.offset_at(moment.civil).unwrap_or(Offset::UTC) => {
                let utc = moment.civil.checked_sub(SignedDuration::from_secs(offset.seconds().into())).ok()?;
                let Some(zone) = &self.zone else { return Some(utc) };
                Some(zone.to_datetime(Offset::UTC.to_timestamp(utc).ok()?))
            }
            _ => Some(moment.civil),
        }
    }
}

/// Old dates have offsets with seconds, which RFC 3339 cannot write.
fn whole_minutes(offset: Offset) -> Offset {
    Offset::from_seconds(offset.seconds() / 60 * 60).unwrap_or(offset)
}

/// Switches to the zone of the server's machine, which needs no zone tables, and compares it around the year.
async fn system_zone_matches(conn: &mut Conn, zone: &TimeZone) -> Result<bool, Error> {
    const WEEK: i64 = 7 * 24 * 3600;
    let now = Timestamp::now().as_second();
    let probes = (-52..52).filter_map(|week| Timestamp::from_second(now + week * WEEK).ok()).map(|instant| {
        format!("from_unixtime({}) = '{}'", instant.as_second(), zone.to_datetime(instant).strftime("%F %T"))
    });
    let sql = format!("select {}", probes.collect::<Vec<_>>().join(" and "));
    conn.query_drop("set time_zone = 'SYSTEM'").await?;
    Ok(conn.query_first::<Option<bool>, _>(sql).await?.flatten().unwrap_or(false))
}
