//! Each type reads as documented, and what was read can be written back unchanged.

use crate::support::*;

const TYPES: &str = "
    create extension citext; create extension hstore; create extension ltree;
    create type mood as enum ('sad', 'so, so');
    create domain code as varchar(3) check (value ~ '^[A-Z]+$');
    create domain span as interval;
    create type pair as (n numeric, label text, moods mood[]);
    create type mixed as (took interval, ok boolean, n numeric, at timestamptz, day date, raw bytea, doc jsonb, p pair)";

/// Stores each SQL literal in a column of its type, expects the JSON text, writes that back, and expects it again.
fn round_trip(cases: &[(&str, &str, &str)]) {
    let db = Database::postgres();
    db.exec(TYPES);
    let mut apis = String::new();
    let mut session = db.connect();
    for (index, (ty, literal, _)) in cases.iter().enumerate() {
        session.exec(&format!("create table t{index} (v {ty}); insert into t{index} values ({literal})"));
        apis += &format!("- name: read{index}\n  sql: select * from t{index}\n");
        apis += &format!("- name: write{index}\n  sql: insert into t{index} (v) values ({{v}}) returning v\n");
    }
    // None of the database's own habits may show.
    for setting in
        ["timezone = 'Asia/Shanghai'", "datestyle = German", "intervalstyle = iso_8601", "bytea_output = escape"]
    {
        session.exec(&format!("alter database {} set {setting}", db.name));
    }
    let gateway = db.serve(&apis);
    for (index, (ty, _, json)) in cases.iter().enumerate() {
        let row = format!(r#"{{"v":{json}}}"#);
        gateway.query(&format!("read{index}")).has_status(200).mentions(&row);
        let write = format!("write{index}");
        gateway.request("POST", &format!("/command/db/g/{write}")).json(&row).send().has_status(200).mentions(&row);
        assert_eq!(session.rows(&format!("select distinct v::text from t{index}")).len(), 1, "{ty} {json}");
        assert_eq!(gateway.command(&write, json!({"v": null})).result()["rows"], json!([{"v": null}]), "{ty}");
    }
}

#[test]
fn numbers() {
    round_trip(&[
        ("smallint", "-32768", "-32768"),
        ("bigint", "9223372036854775222", "9223372036854775222"),
        ("oid", "4294967295", "4294967295"),
        ("numeric", "1234567899517.12990000001", "1234567899517.12990000001"),
        ("numeric", "-0.000000000000000000000000000000012", "-0.000000000000000000000000000000012"),
        ("numeric", "1e40", "10000000000000000000000000000000000000000"),
        ("numeric(6, 2)", "0", "0.00"),
        ("numeric", "10000.00010", "10000.00010"),
        ("numeric", "'NaN'", r#""NaN""#),
        ("numeric", "'-Infinity'", r#""-Infinity""#),
        ("real", "0.1", "0.1"),
        ("double precision", "'Infinity'", r#""Infinity""#),
    ]);
}

#[test]
fn dates_and_times() {
    round_trip(&[
        ("date", "'0001-01-01'", r#""0001-01-01""#),
        ("date", "'0044-03-15 BC'", r#""0044-03-15 BC""#),
        ("date", "'12000-02-29'", r#""12000-02-29""#),
        ("date", "'infinity'", r#""infinity""#),
        ("time", "'09:30:00.25'", r#""09:30:00.25""#),
        ("time", "'24:00'", r#""24:00:00""#),
        ("timetz", "'09:30+05:30'", r#""09:30:00+05:30""#),
        ("timestamp", "'1999-12-31 23:59:59.999999'", r#""1999-12-31T23:59:59.999999""#),
        ("timestamp", "'294276-12-31 10:00'", r#""294276-12-31T10:00:00""#),
        ("timestamp", "'-infinity'", r#""-infinity""#),
        ("timestamptz", "'2024-03-07 11:30+02'", r#""2024-03-07T09:30:00+00:00""#),
        ("timestamptz", "'0001-12-31 10:00Z BC'", r#""0001-12-31T10:00:00+00:00 BC""#),
        ("interval", "'1 year -2 days 3.5 seconds'", r#""1 year -2 days +00:00:03.5""#),
    ]);
}

#[test]
fn types_in_their_text_form() {
    round_trip(&[
        ("uuid", "'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'", r#""a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11""#),
        ("inet", "'192.0.2.1'", r#""192.0.2.1""#),
        ("cidr", "'2001:db8::/32'", r#""2001:db8::/32""#),
        ("macaddr", "'0800.2b01.0203'", r#""08:00:2b:01:02:03""#),
        ("bit(4)", "b'1111'", r#""1111""#),
        ("varbit", "b'001010011'", r#""001010011""#),
        ("money", "1234.5", r#""$1,234.50""#),
        ("xml", "'<a>b</a>'", r#""<a>b</a>""#),
        ("int4range", "'[1,5]'", r#""[1,6)""#),
        ("daterange", "'[2024-03-07,)'", r#""[2024-03-07,)""#),
        ("int4multirange", "'{[1,2), [5,7)}'", r#""{[1,2),[5,7)}""#),
        ("point", "'(1.5, 2)'", r#""(1.5,2)""#),
        ("polygon", "'((0,0),(1,1),(1,0))'", r#""((0,0),(1,1),(1,0))""#),
        ("tsvector", "'cat:2 a:1'", r#""'a':1 'cat':2""#),
        ("regclass", "'pg_class'", r#""pg_class""#),
        ("int2vector", "'1 2'", r#""1 2""#),
        ("\"char\"", "'x'", r#""x""#),
        ("hstore", "'a=>1'", r#""\"a\"=>\"1\"""#),
        ("ltree", "'top.science'", r#""top.science""#),
        ("citext", "'Größe'", r#""Größe""#),
        ("mood", "'so, so'", r#""so, so""#),
        ("code", "'DE'", r#""DE""#),
        ("span", "'90 minutes'", r#""01:30:00""#),
    ]);
}

#[test]
fn arrays() {
    round_trip(&[
        ("text[]", r#"array['a,b', 'q"x', null, 'NULL', '', '\ {}']"#, r#"["a,b","q\"x",null,"NULL","","\\ {}"]"#),
        ("int[]", "'{{1,2},{3,null}}'", "[[1,2],[3,null]]"),
        ("int[]", "'{}'", "[]"),
        ("numeric[]", "'{1.10,NaN}'", r#"[1.10,"NaN"]"#),
        ("boolean[]", "'{t,f}'", "[true,false]"),
        ("bytea[]", r"array['\xff00'::bytea]", r#"["/wA="]"#),
        ("json[]", r#"array['{"k":750727362669608961}'::json]"#, r#"[{"k":750727362669608961}]"#),
        ("timestamptz[]", "'{2024-03-07 09:30Z}'", r#"["2024-03-07T09:30:00+00:00"]"#),
        ("mood[]", r#"'{sad,"so, so"}'"#, r#"["sad","so, so"]"#),
        ("code[]", "'{DE}'", r#"["DE"]"#),
        ("interval[]", "'{{1 day},{null}}'", r#"[["1 day"],[null]]"#),
        ("box[]", "'{(1,1),(0,0);(3,3),(2,2)}'", r#"["(1,1),(0,0)","(3,3),(2,2)"]"#),
        ("hstore[]", "array['a=>null'::hstore]", r#"["\"a\"=>NULL"]"#),
    ]);
}

#[test]
fn composites() {
    round_trip(&[
        ("pair", r#"row(1.50, 'a "b", (c)\', '{sad}')"#, r#"{"n":1.50,"label":"a \"b\", (c)\\","moods":["sad"]}"#),
        ("pair[]", "array[row(null, '', null)::pair]", r#"[{"n":null,"label":"","moods":null}]"#),
        (
            "mixed",
            r#"row('1 day', true, 1.10, '2024-03-07 11:30+02', '2024-03-07', '\xff00', '[1]', row(2, '"\', '{sad}'))"#,
            concat!(
                r#"{"took":"1 day","ok":true,"n":1.10,"at":"2024-03-07T09:30:00+00:00","day":"2024-03-07","#,
                r#""raw":"/wA=","doc":[1],"p":{"n":2,"label":"\"\\","moods":["sad"]}}"#
            ),
        ),
        (
            "mixed[]",
            "array['(,,,,,,,)'::mixed]",
            r#"[{"took":null,"ok":null,"n":null,"at":null,"day":null,"raw":null,"doc":null,"p":null}]"#,
        ),
    ]);
}

#[test]
fn types_that_no_column_has() {
    let gateway = Database::postgres().serve(
        "
        - name: ask
          sql: >
            select row(1, interval '1 day') as bare, r as named, array[r] as list, pg_sleep(0) as nothing,
              '[0:1]={1,2}'::int[] as shifted, '[0:0]={1 day}'::interval[] as shifted_text
            from (select 7 as id) r
        ",
    );
    let expected = json!([{
        "bare": {"f1": 1, "f2": "1 day"}, "named": {"id": 7}, "list": [{"id": 7}], "nothing": "",
        "shifted": [1, 2], "shifted_text": ["1 day"],
    }]);
    assert_eq!(gateway.query("ask").result(), expected);
}

#[test]
fn an_offset_is_converted_for_a_timestamp_without_a_zone() {
    let gateway = Database::postgres().serve("- name: ask\n  sql: select {at}::timestamp as at");
    assert_eq!(
        gateway.query_with("ask", json!({"at": "2024-03-07T01:30:00+02:00"})).column("at"),
        json!(["2024-03-06T23:30:00"])
    );
}

#[test]
fn a_value_that_does_not_fit_is_refused() {
    let db = Database::postgres();
    db.exec(TYPES);
    let cases = [
        ("bit(4)", json!("11111")),
        ("code", json!("de")),
        ("code", json!("LONG")),
        ("mood", json!("glad")),
        ("text", json!("a\0b")),
        ("text[]", json!(["a\0b"])),
        ("jsonb", json!({"a": "\0"})),
        ("int[]", json!([[1, 2], [3]])),
        ("smallint", json!(32768)),
        ("interval", json!("soon")),
        ("tsquery", json!("a b")),
        ("ltree", json!("a..b")),
        ("hstore", json!("a=")),
        ("regclass", json!("nowhere")),
    ];
    let mut apis = String::new();
    for (index, (ty, _)) in cases.iter().enumerate() {
        db.exec(&format!("create table t{index} (v {ty})"));
        apis += &format!("- name: write{index}\n  sql: insert into t{index} (v) values ({{v}})\n");
    }
    let gateway = db.serve(&apis);
    for (index, (ty, value)) in cases.iter().enumerate() {
        let response = gateway.command(&format!("write{index}"), json!({"v": value}));
        assert_eq!(response.status, 400, "{ty} {value}: {}", response.text);
    }
}
