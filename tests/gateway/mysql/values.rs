//! MySQL's own types, read and written back.

use super::is_mariadb;
use crate::support::*;

/// Checks the JSON of each stored literal, and that writing this JSON back stores the same value.
fn round_trip(db: &Database, cases: &[(&str, &str, &str)]) {
    let mut apis = String::new();
    for (index, (ty, literal, _)) in cases.iter().enumerate() {
        db.exec(&format!(
            "set sql_mode = ''; create table t{index} (id int, v {ty} null); insert into t{index} values (1, {literal})"
        ));
        apis += &format!("- {{name: get{index}, sql: 'select v from t{index} where id = 1'}}\n");
        apis += &format!("- {{name: put{index}, sql: 'insert into t{index} (id, v) values (2, {{v}})'}}\n");
    }
    let gateway = db.project(&apis).env("TZ", "Asia/Shanghai").serve();
    for (index, (ty, _, json)) in cases.iter().enumerate() {
        let row = format!(r#"{{"v":{json}}}"#);
        gateway.query(&format!("get{index}")).has_status(200).mentions(&row);
        gateway.request("POST", &format!("/command/db/g/put{index}")).json(&row).send().has_status(200);
        let stored = db.column(&format!("select hex(concat(v)) from t{index} order by id"));
        assert_eq!(stored[0], stored[1], "{ty} {json}");
    }
}

#[test]
fn numbers_keep_every_digit() {
    round_trip(
        &Database::mysql(),
        &[
            ("bigint unsigned", "18446744073709551615", "18446744073709551615"),
            ("bigint", "-9223372036854775808", "-9223372036854775808"),
            ("int unsigned", "4294967295", "4294967295"),
            ("mediumint", "-8388608", "-8388608"),
            ("int(6) zerofill", "42", "42"),
            ("tinyint", "5", "5"),
            ("tinyint", "1", "1"),
            ("decimal(30,11)", "1234567899517.12990000001", "1234567899517.12990000001"),
            ("decimal(8,2) zerofill", "0.25", "0.25"),
            ("float", "0.1", "0.1"),
            ("double", "0.30000000000000004", "0.30000000000000004"),
            ("year", "2024", "2024"),
        ],
    );
}

#[test]
fn flags_bits_and_bytes_round_trip() {
    round_trip(
        &Database::mysql(),
        &[
            ("tinyint(1)", "1", "true"),
            ("boolean", "0", "false"),
            ("bit(1)", "1", "true"),
            ("bit(1)", "0", "false"),
            ("bit(4)", "b'1111'", r#""1111""#),
            ("bit(8)", "55", r#""00110111""#),
            ("bit(12)", "5", r#""000000000101""#),
            ("varbinary(4)", "x'6869'", r#""aGk=""#),
            ("blob", "x'ff00'", r#""/wA=""#),
            ("point", "point(1, 2)", r#""AAAAAAEBAAAAAAAAAAAA8D8AAAAAAAAAQA==""#),
        ],
    );
}

#[test]
fn text_and_times_round_trip() {
    round_trip(
        &Database::mysql(),
        &[
            ("varchar(2) collate utf8mb4_bin", "'😀é'", r#""😀é""#),
            ("char(2) character set latin1", "'é'", r#""é""#),
            ("longtext collate utf8mb4_bin", "'123'", r#""123""#),
            ("enum('a','it''s')", "'it''s'", r#""it's""#),
            ("set('a','b','c')", "'a,c'", r#""a,c""#),
            ("date", "'1000-01-01'", r#""1000-01-01""#),
            ("datetime(6)", "'9999-12-31 23:59:59.5'", r#""9999-12-31T23:59:59.5""#),
            ("timestamp", "from_unixtime(1709803800)", r#""2024-03-07T09:30:00+00:00""#),
            ("time", "'09:30:00'", r#""09:30:00""#),
            ("time", "'838:59:59'", r#""838:59:59""#),
            ("time(3)", "'-00:00:01.25'", r#""-00:00:01.25""#),
        ],
    );
}

#[test]
fn mariadb_types_and_zero_dates_round_trip() {
    let db = Database::mysql();
    if !is_mariadb(&db) {
        assert!(db.connect().try_rows("create table t (v inet6)").is_err());
        return;
    }
    round_trip(
        &db,
        &[
            ("uuid", "'123e4567-e89b-12d3-a456-426614174000'", r#""123e4567-e89b-12d3-a456-426614174000""#),
            ("inet6", "'2001:db8::1'", r#""2001:db8::1""#),
            ("json", r#"'{"k":750727362669608961}'"#, r#"{"k":750727362669608961}"#),
            ("date", "'0000-00-00'", r#""0000-00-00""#),
            ("date", "'2024-00-00'", r#""2024-00-00""#),
            ("datetime", "'2024-03-00 09:30:00'", r#""2024-03-00T09:30:00""#),
            ("timestamp", "0", r#""0000-00-00T00:00:00""#),
        ],
    );
}

#[test]
fn expressions_keep_their_own_types() {
    let db = Database::mysql();
    db.exec("create table t (flag tinyint(1), bits bit(8)); insert into t values (5, 55)");
    let gateway = db.serve(
        "
        - name: all
          sql: >
            select flag, 1 as one, cast(18446744073709551615 as unsigned) as big, rank() over (order by flag) as place
            from t
        - {name: computed, sql: 'select max(bits) as bits from t'}
        - {name: united, sql: 'select bits from t union all select bits from t'}
        - {name: long, sql: \"select length(group_concat(repeat('x', 2000000))) as size from t\"}
        ",
    );
    assert_eq!(gateway.query("all").result(), json!([{"flag": 5, "one": 1, "big": u64::MAX, "place": 1}]));
    assert_eq!(gateway.query("computed").column("bits"), json!(["00110111"]));
    assert_eq!(gateway.query("united").column("bits"), json!(["00110111", "00110111"]));
    assert_eq!(gateway.query("long").column("size"), json!([2_000_000]));
}

#[test]
fn json_is_nested_through_views_aliases_and_functions() {
    let db = Database::mysql();
    db.exec(
        r#"create table t (doc json); insert into t values ('{"zip": "123"}');
           create view inner_view as select doc as renamed from t x;
           create view outer_view as select renamed as again from inner_view"#,
    );
    let gateway = db.serve(
        "
        - {name: alias, sql: 'select x.doc as v from t x'}
        - {name: view, sql: 'select again as v from outer_view'}
        - {name: derived, sql: 'select v from (select doc as v from t limit 1) q'}
        - {name: function, sql: \"select json_object('zip', '123') as v\"}
        - {name: united, sql: 'select doc from t union all select doc from t limit 1'}
        - name: unquoted
          sql: select v from (select json_unquote(json_extract(doc, '$.zip')) as v from t limit 1) q
        ",
    );
    for api in ["alias", "view", "derived", "function"] {
        assert_eq!(gateway.query(api).column("v"), json!([{"zip": "123"}]), "{api}");
    }
    assert_eq!(gateway.query("united").column("doc"), json!([{"zip": "123"}]));
    assert_eq!(gateway.query("unquoted").column("v"), json!(["123"]));
}

#[test]
fn arithmetic_on_a_decimal_parameter_is_exact() {
    let db = Database::mysql();
    db.exec("create table account (balance decimal(30,11)); insert into account values (1234567899517.12990000001)");
    let gateway = db.serve(
        "
        - name: add
          sql: update account set balance = balance + {amount} where balance > {floor}
        ",
    );
    let body = r#"{"amount": 0.00000000001, "floor": 1234567899517.1299}"#;
    gateway.request("POST", "/command/db/g/add").json(body).send().has_status(200);
    assert_eq!(db.value("select balance from account"), "1234567899517.12990000002");
}

#[test]
fn a_number_never_makes_text_compare_as_numbers() {
    let db = Database::mysql();
    db.exec("create table person (id int, email varchar(40)); insert into person values (5, 'ada@example.com')");
    let gateway = db.serve(
        "
        - {name: typed, sql: 'select id from person where email = {v}'}
        - {name: untyped, sql: \"select id from person where elt(1, email) = {v}\"}
        - {name: id, sql: 'select id from person where id = {id}'}
        ",
    );
    for api in ["typed", "untyped"] {
        for value in [json!(0), json!(false)] {
            assert_eq!(gateway.query_with(api, json!({"v": value})).result(), json!([]), "{api} {value}");
        }
    }
    gateway.query("id?id=5abc").refuses("id");
}

#[test]
fn a_value_that_does_not_fit_is_refused_whole() {
    let db = Database::mysql();
    db.exec("create table t (code char(2), bits bit(4), small tinyint) engine = MyISAM");
    let gateway = db.serve(
        "
        - {name: code, sql: \"insert into t (code) values ('a'), (concat({v}, ''))\"}
        - {name: bits, sql: 'insert into t (bits) values ({v})'}
        - {name: small, sql: 'insert into t (small) values ({v})'}
        ",
    );
    gateway.command("code", json!({"v": "DEU"})).error(400);
    gateway.command("bits", json!({"v": "11111"})).error(400);
    gateway.command("small", json!({"v": 128})).error(400);
    assert_eq!(db.value("select count(*) from t where code = 'DE' or bits or small"), "0");
}

#[test]
fn a_value_beyond_the_servers_packet_limit_is_refused() {
    let db = Database::mysql();
    let limit: usize = db.value("select @@max_allowed_packet").parse().unwrap();
    // Each use of the parameter is sent by itself.
    let uses = vec!["length({v})"; limit / 4_000_000 + 1].join(" + ");
    let gateway = db.serve(&format!("- {{name: size, sql: 'select {uses} as size'}}"));
    gateway.query_with("size", json!({"v": "x".repeat(4_000_000)})).error(400);
    gateway.query_with("size", json!({"v": "x"})).has_status(200);
}

#[test]
fn colons_in_strings_and_comments_are_left_alone() {
    let gateway = Database::mysql().serve(
        "
        - name: colons
          sql: |
            select 3-'1:a' as n, /**/ '*/:b' as s, /* it's **/ ':c' as t, concat({v}, '') as v # :d
        ",
    );
    assert_eq!(gateway.query("colons?v=x").result(), json!([{"n": 2, "s": "*/:b", "t": ":c", "v": "x"}]));
}

#[test]
fn text_that_a_column_cannot_hold_is_a_400_in_a_comparison_too() {
    let db = Database::mysql();
    db.exec("create table word (body varchar(9) character set utf8mb3); insert into word values ('a')");
    let gateway = db.serve(
        "
        - {name: equal, sql: 'select body from word where body = {v}'}
        - {name: between, sql: 'select body from word where body between {v} and {v}'}
        - {name: among, sql: 'select body from word where body in ({v}, {v}, {v})'}
        ",
    );
    for api in ["equal", "between", "among"] {
        assert_eq!(gateway.query_with(api, json!({"v": "a"})).column("body"), json!(["a"]));
        gateway.query_with(api, json!({"v": "😀"})).error(400);
    }
}
