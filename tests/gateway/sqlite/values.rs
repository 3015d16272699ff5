//! Values in columns that can hold anything.

use super::*;

#[test]
fn a_value_that_defies_its_column_reads_as_it_is_stored() {
    let db = database(
        r#"create table t (i integer, r real, t text, b boolean, j json, d decimal(10, 2));
           insert into t values ('abc', 9e999, cast(x'61ff' as text), 2, '{oops', 'n/a');
           insert into t values (1.5, -9e999, x'ff00', 1, '{"k":750727362669608961}', 9e999);"#,
    );
    let gateway = db.serve("- {name: all, sql: select * from t}");
    assert_eq!(
        gateway.query("all").result(),
        json!([
            {"i": "abc", "r": "Infinity", "t": "a\u{fffd}", "b": 2, "j": "{oops", "d": "n/a"},
            {"i": 1.5, "r": "-Infinity", "t": "/wA=", "b": true, "j": {"k": 750727362669608961_i64}, "d": "Infinity"},
        ])
    );
}

#[test]
fn decimals_are_padded_to_their_scale_and_never_rounded() {
    let db = database("create table t (d decimal(20, 2))");
    let gateway = db.serve(
        "
        - name: add
          sql: insert into t values ({d}) returning d
        - name: last
          sql: select d from t order by rowid desc limit 1
        ",
    );
    for (given, read) in [
        ("1.5", "1.50"),
        ("-3", "-3.00"),
        ("0.125", "0.125"),
        ("1e-7", "0.0000001"),
        ("1.5e-12", "0.0000000000015"),
        ("-0.25", "-0.25"),
        ("1e20", "100000000000000000000.00"),
        ("9223372036854775222.0", "9223372036854775222.00"),
    ] {
        let response = gateway.request("POST", "/command/db/g/add").json(format!(r#"{{"d": {given}}}"#)).send();
        assert_eq!(gateway.query("last").text, format!(r#"{{"result":[{{"d":{read}}}]}}"#));
        response.has_status(200).mentions(&format!(r#"{{"d":{read}}}"#));
    }
    for unstorable in ["NaN", "1e999"] {
        gateway.command("add", json!({"d": unstorable})).error(400);
    }
    assert_eq!(db.value("select count(*) from t"), "8");
}

#[test]
fn bits_survive_numeric_affinity() {
    let db = database("create table t (short bit(4), long bit(32), flag bit(1))");
    let gateway = db.serve(
        "
        - name: add
          sql: insert into t values ({short}, {long}, {flag})
        - name: find
          sql: select * from t where short = {short} and long = {long}
        ",
    );
    for (short, long) in [("1111", "10".repeat(16)), ("0011", format!("{:032}", 101)), ("0000", "01".repeat(16))] {
        let row = json!({"short": short, "long": long, "flag": true});
        gateway.command("add", row.clone()).has_status(200);
        assert_eq!(gateway.query(&format!("find?short={short}&long={long}")).result(), json!([row]));
    }
}

#[test]
fn a_number_compared_with_a_count_binds_as_a_number() {
    let db = database("create table t (album); insert into t values (1), (1), (2)");
    let gateway = db.serve(
        "
        - name: long
          sql: select album from t group by album having count(*) > {n}
        ",
    );
    assert_eq!(gateway.query("long?n=1").column("album"), json!([1]));
}

#[test]
fn dates_match_however_they_are_spelled_and_read_as_stored() {
    let db = database(
        "create table t (id integer primary key, at datetime);
         insert into t (at) values ('2021-01-01'), ('2021-01-01 00:00:00'), ('2021-01-01T00:00:00.000Z'),
             ('2020-12-31 19:00-05:00'), ('2021-01-01 00:00:00.5'), ('2020-12-31T23:59:59'), ('2021-01-01 09:00:00');",
    );
    let gateway = db.serve(
        "
        - name: at
          sql: select id, at from t where at = {at} order by id
        - name: after
          sql: select id from t where at > {at} order by id
        ",
    );
    for at in ["2021-01-01T00:00:00", "2021-01-01 00:00:00", "2021-01-01T08:00:00+08:00"] {
        assert_eq!(gateway.query_with("at", json!({"at": at})).column("id"), json!([1, 2, 3, 4]), "{at}");
        assert_eq!(gateway.query_with("after", json!({"at": at})).column("id"), json!([5, 7]), "{at}");
    }
    assert_eq!(gateway.query("at?at=2021-01-01T09:00:00").column("at"), json!(["2021-01-01 09:00:00"]));
}

#[test]
fn a_mistyped_quoted_name_is_not_a_string() {
    let db = database("create table t (title)");
    db.project(r#"- {name: typo, sql: 'select "titel" from t'}"#).check().fails_with(&["no such column", "titel"]);
}
