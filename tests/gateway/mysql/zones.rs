//! Times under a Go DSN's `loc`, and without one.

use super::go_dsn;
use crate::support::*;

const APIS: &str = "
    - {name: put, sql: 'insert into event (wall, instant) values ({wall}, {instant})'}
    - {name: stamp, sql: 'insert into event (wall, instant) values (now(), now())'}
    - {name: last, returns: one, sql: 'select wall, instant from event order by id desc limit 1'}
";

fn serve(options: &str, zone: &str) -> (Database, Gateway) {
    let db = Database::mysql();
    db.exec("create table event (id <key>, wall datetime, instant timestamp null)");
    let gateway = db.project(APIS).env("DSN", go_dsn(&db, options)).env("TZ", zone).serve();
    (db, gateway)
}

/// Writes `time` to both columns. Gives the stored `datetime`, the stored `timestamp` in UTC, and what is read back.
fn store(db: &Database, gateway: &Gateway, time: &str) -> (String, String, Value) {
    gateway.command("put", json!({"wall": time, "instant": time})).has_status(200);
    let stored =
        |column| db.value(&format!("set time_zone = '+00:00'; select {column} from event order by id desc limit 1"));
    (stored("wall"), stored("instant"), gateway.query("last").result())
}

#[test]
fn without_loc_times_are_utc_whatever_the_gateways_zone() {
    let (db, gateway) = serve("parseTime=true", "Asia/Shanghai");
    for time in ["2021-08-23T02:00:00.000Z", "2021-08-23T10:00:00+08:00", "2021-08-23 02:00:00"] {
        let read = json!({"wall": "2021-08-23T02:00:00", "instant": "2021-08-23T02:00:00+00:00"});
        assert_eq!(store(&db, &gateway, time), ("2021-08-23 02:00:00".into(), "2021-08-23 02:00:00".into(), read));
    }
}

#[test]
fn loc_gives_both_kinds_of_column_its_offset() {
    for (options, zone) in
        [("charset=utf8mb4&parseTime=True&loc=Local", "Asia/Shanghai"), ("loc=Asia%2FShanghai", "UTC")]
    {
        let (db, gateway) = serve(options, zone);
        for time in ["2023-12-09T16:12:31+08:00", "2023-12-09T08:12:31Z", "2023-12-09T16:12:31"] {
            let read = json!({"wall": "2023-12-09T16:12:31+08:00", "instant": "2023-12-09T16:12:31+08:00"});
            assert_eq!(store(&db, &gateway, time), ("2023-12-09 16:12:31".into(), "2023-12-09 08:12:31".into(), read));
        }
    }
}

#[test]
fn loc_follows_daylight_saving() {
    let (db, gateway) = serve("loc=America%2FNew_York", "UTC");
    for (time, wall, utc) in [
        ("2024-01-15T12:00:00-05:00", "2024-01-15 12:00:00", "2024-01-15 17:00:00"),
        ("2024-07-15T12:00:00-04:00", "2024-07-15 12:00:00", "2024-07-15 16:00:00"),
    ] {
        assert_eq!(store(&db, &gateway, time), (wall.into(), utc.into(), json!({"wall": time, "instant": time})));
    }
}

#[test]
fn a_datetime_that_the_zone_never_had_goes_back_unchanged() {
    let (db, gateway) = serve("loc=America%2FNew_York", "UTC");
    for stored in ["2024-03-10 02:30:00", "2024-11-03 01:30:00", "1000-01-01 00:00:00", "9999-12-31 23:59:59"] {
        db.exec(&format!("delete from event; insert into event (wall) values ('{stored}')"));
        gateway.command("put", gateway.query("last").result()).has_status(200);
        assert_eq!(db.column("select wall from event"), [stored, stored]);
    }
}

#[test]
fn now_is_the_present_in_both_kinds_of_column() {
    let (db, gateway) = serve("loc=Asia%2FKolkata", "UTC");
    let seconds = || db.value("select unix_timestamp()").parse::<i64>().unwrap();
    let before = seconds();
    gateway.command("stamp", json!({})).has_status(200);
    let row = gateway.query("last").result();
    assert_eq!(row["wall"], row["instant"]);
    let time = row["wall"].as_str().unwrap();
    assert!(time.ends_with("+05:30"), "{time}");
    assert!((before..=seconds()).contains(&time.parse::<jiff::Timestamp>().unwrap().as_second()), "{time}");
}
