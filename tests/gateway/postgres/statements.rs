//! Statements that need more than a plain prepare, and cached ones that the schema outgrows.

use crate::support::*;

#[test]
fn parameters_that_the_server_cannot_type_by_itself() {
    let db = Database::postgres();
    db.exec("create table book (id int, author text); insert into book values (1, 'ada'), (2, '1')");
    let gateway = db.serve(
        "
        - name: optional
          sql: select id from book where ({a} is null or author = {a}) order by id
        - name: untyped
          sql: select json_build_object('a', {a}) as doc
        - name: shared
          sql: select id from book where id = {q} or author = {q} order by id
        ",
    );
    assert_eq!(gateway.query("optional?a=ada").column("id"), json!([1]));
    assert_eq!(gateway.query_with("optional", json!({"a": null})).column("id"), json!([1, 2]));
    assert_eq!(gateway.query("untyped?a=x").column("doc"), json!([{"a": "x"}]));
    assert_eq!(gateway.query("shared?q=1").column("id"), json!([1, 2]));
}

#[test]
fn literals_and_operators_are_left_alone() {
    let gateway = Database::postgres().serve(
        r#"
        - name: ask
          sql: |
            select ('{1,2}'::int[])[1:1] as a, '{"a":1}'::jsonb ? {key} as b, $x${no}$x$ as c, '12:30'::interval as d;
            -- it's {not} one
        "#,
    );
    assert_eq!(gateway.query("ask?key=a").result(), json!([{"a": [1], "b": true, "c": "{no}", "d": "12:30:00"}]));
}

#[test]
fn a_dollar_quote_with_a_digit_in_its_tag_may_hold_a_smart_quote() {
    let gateway = Database::postgres().serve("- {name: ask, sql: select $q1$it’s$q1$ as a}");
    assert_eq!(gateway.query("ask").column("a"), json!(["it’s"]));
}

#[test]
fn text_forms_come_from_every_kind_of_statement() {
    let db = Database::postgres();
    db.exec(
        "create table job (id serial primary key, took interval);
        create procedure twice(n int, out doubled int, out took interval) language plpgsql
            as $$ begin doubled := n * 2; took := n * interval '1 day'; end $$",
    );
    let gateway = db.serve(
        "
        - name: add
          sql: insert into job (took) select n * interval '1 second' from generate_series(1, 1500) n returning took
        - name: sorted
          sql: select took from job order by took desc limit 2 -- the longest
        - name: clear
          sql: with gone as (delete from job returning *) select took, null::inet as host from gone order by id
        - name: call
          sql: call twice({n}, null, null)
        ",
    );
    assert_eq!(gateway.command("add", json!({})).result()["rowsAffected"], 1500);
    assert_eq!(gateway.query("sorted").column("took"), json!(["00:25:00", "00:24:59"]));
    let gone = gateway.command("clear", json!({})).result();
    assert_eq!([&gone["rows"][0]["took"], &gone["rows"][1499]["took"]], ["00:00:01", "00:25:00"]);
    assert_eq!(gone["rows"][0]["host"], Value::Null);
    assert_eq!(gateway.command("call", json!({"n": 3})).result()["rows"], json!([{"doubled": 6, "took": "3 days"}]));
}

#[test]
fn cached_statements_follow_the_schema() {
    let db = Database::postgres();
    db.exec(
        "create type place as (x int); create table job (code varchar(9), took interval, at place);
        insert into job values ('1', '1 day', row(1))",
    );
    let apis = "
        - name: all
          sql: select * from job
        - name: place
          sql: select at from job
        - name: touch
          sql: update job set code = code where code = {code} returning code
    ";
    let gateway = db.project_with("pool: {size: 1}", apis).serve();
    let expect = |row: Value| {
        assert_eq!(gateway.query("place").result(), json!([{"at": row["at"]}]));
        assert_eq!(gateway.command("touch", json!({"code": "1"})).result()["rows"], json!([{"code": row["code"]}]));
        assert_eq!(gateway.query("all").result(), json!([row]));
    };
    expect(json!({"code": "1", "took": "1 day", "at": {"x": 1}}));
    db.exec("alter table job alter code type int using code::int");
    expect(json!({"code": 1, "took": "1 day", "at": {"x": 1}}));
    db.exec("alter table job alter took type int using 24");
    expect(json!({"code": 1, "took": 24, "at": {"x": 1}}));
    db.exec("alter type place add attribute y int");
    expect(json!({"code": 1, "took": 24, "at": {"x": 1, "y": null}}));
}

#[test]
fn a_connection_keeps_a_bounded_number_of_statements() {
    let db = Database::postgres();
    let choices: Vec<_> = (0..300).map(|number| format!("k{number}: '{number}'")).collect();
    let apis = format!(
        "
        - name: count
          sql: select count(*) as kept, {{n}} as n from pg_prepared_statements
          params:
            n: {{choices: {{{}}}}}
        ",
        choices.join(", ")
    );
    let gateway = db.project_with("pool: {size: 1}", &apis).serve();
    let kept = (0..300).map(|number| gateway.query(&format!("count?n=k{number}")).result()[0]["kept"].as_u64());
    assert_eq!(kept.max(), Some(Some(256)));
}

#[test]
fn a_write_whose_connection_breaks_is_not_repeated() {
    let db = Database::postgres();
    db.exec("create sequence attempts");
    let apis = "
        - name: write
          kind: command
          sql: select nextval('attempts') as n, case when {die} then pg_terminate_backend(pg_backend_pid()) end as died
    ";
    let gateway = db.project_with("pool: {size: 1}", apis).serve();
    gateway.command("write", json!({"die": false})).has_status(200);
    gateway.command("write", json!({"die": true})).error(503);
    assert_eq!(gateway.command("write", json!({"die": false})).result()["rows"][0]["n"], 3);
}

#[test]
fn only_a_statement_that_may_mark_its_connection_costs_one() {
    let db = Database::postgres();
    db.exec("create table seen (pid int, zone text)");
    let apis = "
        - name: note
          sql: >
            merge into seen using (select pg_backend_pid() as pid) me on seen.pid = me.pid
            when not matched then insert values (me.pid, current_setting('timezone'))
        - name: travel
          sql: do $$ begin set timezone = 'Asia/Tokyo'; end $$
    ";
    let gateway = db.project_with("pool: {size: 1}", apis).serve();
    for api in ["note", "note", "travel", "note"] {
        gateway.command(api, json!({})).has_status(200);
    }
    assert_eq!(db.column("select zone from seen"), ["UTC", "UTC"]);
}

#[test]
fn a_short_read_that_is_abandoned_keeps_its_connection() {
    let gateway = Database::postgres().serve(
        "
        - name: backend
          sql: select pg_backend_pid() as pid
        - name: several
          returns: one
          sql: select generate_series(1, 3) as n
        ",
    );
    // A busy machine may outlast the read's grace, but not every time.
    let is_kept = (0..50).any(|_| {
        let before = gateway.query("backend").column("pid");
        gateway.query("several").error(500);
        (0..5).any(|_| gateway.query("backend").column("pid") == before)
    });
    assert!(is_kept);
}
