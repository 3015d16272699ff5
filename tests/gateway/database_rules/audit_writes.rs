//! Steps, the table API and dry runs each leave one record a request.

use super::*;

const NOTES: &str = "create table note (id <key>, body varchar(50) unique)";

on_all_engines! {
    fn steps_share_one_record(db: Database) {
        db.exec(NOTES);
        let steps = "[{sql: 'insert into note (body) values ({a})'}, {sql: 'insert into note (body) values ({b})'}]";
        let apis = format!("- {{name: both, steps: {steps}}}\n- {{name: each, transaction: false, steps: {steps}}}");
        let gateway = db.project_with("audit: true", &apis).serve();
        let mut expected = Vec::new();
        for (api, a, b, status, record) in [
            ("both", "1", "2", 200, "steps committed 2"),
            ("both", "3", "3", 409, "steps failed 0"),
            ("each", "4", "5", 200, "steps committed 2"),
            ("each", "6", "6", 409, "steps failed ?"),
        ] {
            assert!(gateway.command(api, json!({"a": a, "b": b})).has_status(status).header("X-Audit-Id").is_some());
            expected.push(record);
            eventually(|| records(&db).iter().filter(|record| !record.contains("started")).count() == expected.len());
            assert_eq!(records(&db), expected);
        }
        assert_eq!(db.column("select body from note order by 1"), ["1", "2", "4", "5", "6"]);
    }

    fn table_writes_and_dry_runs_are_recorded(db: Database) {
        db.exec(NOTES);
        let keys = "audit: true\ntables: [{name: '*', grants: [{to: public, can: [read, create, update, delete]}]}]";
        let gateway = db.project_with(keys, "- {name: one, sql: select 1 as n}").serve();
        let mut expected = Vec::new();
        for (method, path, prefer, body, status, record) in [
            ("POST", "", "", r#"[{"body": "a"}, {"body": "b"}]"#, 201, "insert committed 2"),
            ("POST", "", "", r#"{"body": "a"}"#, 409, "insert failed 0"),
            ("POST", "", "tx=rollback", r#"{"body": "dry"}"#, 201, "insert rolled_back 0"),
            ("POST", "", "resolution=merge-duplicates", r#"{"id": 1, "body": "c"}"#, 200, "upsert committed 1"),
            ("PATCH", "/1", "", r#"{"body": "d"}"#, 204, "update committed 1"),
            ("PATCH", "/1", "tx=rollback", r#"{"body": "dry"}"#, 204, "update rolled_back 0"),
            ("DELETE", "?id=gt.0", "tx=rollback", "", 204, "delete rolled_back 0"),
            ("DELETE", "/2", "", "", 204, "delete committed 1"),
        ] {
            let request = gateway.request(method, &format!("/api/db/note{path}")).header("Prefer", prefer);
            let response = if body.is_empty() { request.send() } else { request.json(body).send() };
            assert!(response.has_status(status).header("X-Audit-Id").is_some(), "{response}");
            expected.push(record);
            eventually(|| records(&db).len() == expected.len());
            assert_eq!(records(&db), expected);
        }
        assert_eq!(gateway.get("/api/db/note").json(), json!([{"id": 1, "body": "d"}]));
        gateway.get("/api/db/querygate_audit").has_status(404);
        assert_eq!(records(&db), expected);
    }
}

#[test]
fn a_count_that_is_not_known_is_null() {
    let db = Database::mysql();
    db.exec("create table lasting (n integer primary key) engine = MyISAM; insert into lasting values (3)");
    let gateway = db.project_with("audit: true", "- {name: add, sql: 'insert into lasting values (1), (3)'}").serve();
    gateway.command("add", json!({})).error(409);
    assert_eq!(db.value("select count(*) from lasting"), "2");
    eventually(|| records(&db) == ["insert failed ?"]);

    let db = Database::postgres();
    db.exec(NOTES);
    let apis = "
        - name: add
          kind: command
          sql: with added as (insert into note default values returning id) select id from added
        - name: steps
          steps: [{sql: with added as (insert into note default values returning id) select id from added}, {sql: select 1 as n}]
        - {name: empty, sql: truncate note}
        - {name: none, steps: [{sql: delete from note where id = 0}, {sql: select 1 as n}]}
    ";
    let gateway = db.project_with("audit: true", apis).serve();
    for api in ["add", "steps", "empty", "none"] {
        gateway.command(api, json!({})).result();
    }
    eventually(|| {
        records(&db) == ["select committed ?", "steps committed ?", "other committed ?", "steps committed 0"]
    });
}
