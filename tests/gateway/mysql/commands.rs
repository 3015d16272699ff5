//! Counts and keys of upserts and `returning`, procedures, and MySQL's errors.

use super::is_mariadb;
use crate::support::*;

fn with_tags() -> Database {
    let db = Database::mysql();
    db.exec("create table tag (id <key>, name varchar(9) not null unique, uses int not null default 0)");
    db
}

/// `rowsAffected` and `lastInsertId`.
#[track_caller]
fn counts(gateway: &Gateway, api: &str, body: Value) -> (i64, i64) {
    let result = gateway.command(api, body).result();
    (result["rowsAffected"].as_i64().unwrap(), result["lastInsertId"].as_i64().unwrap())
}

fn id_of(db: &Database, name: &str) -> i64 {
    db.value(&format!("select id from tag where name = '{name}'")).parse().unwrap()
}

#[test]
fn an_upserted_row_counts_once_and_has_a_key_only_if_new() {
    let db = with_tags();
    let gateway = db.serve(
        "
        - {name: one, sql: 'insert into tag (name) values ({name}) on duplicate key update uses = 1'}
        - {name: many, sql: \"insert into tag (name) values ('a'), ('b'), ('c') on duplicate key update uses = 1\"}
        - {name: ignore, sql: 'insert ignore into tag (name) values ({name})'}
        - {name: replace, sql: 'replace into tag (name) values ({name})'}
        - {name: keyed, sql: 'insert into tag (id, name) values ({id}, {name})'}
        ",
    );
    assert_eq!(counts(&gateway, "one", json!({"name": "a"})), (1, 1));
    assert_eq!(counts(&gateway, "one", json!({"name": "a"})), (1, 0), "changed");
    assert_eq!(counts(&gateway, "one", json!({"name": "a"})), (1, 0), "unchanged");
    assert_eq!(counts(&gateway, "ignore", json!({"name": "a"})), (0, 0));
    assert_eq!(counts(&gateway, "ignore", json!({"name": "b"})), (1, id_of(&db, "b")));
    assert_eq!(counts(&gateway, "many", json!({})), (3, 0));
    assert_eq!(counts(&gateway, "replace", json!({"name": "a"})), (1, id_of(&db, "a")));
    assert_eq!(counts(&gateway, "keyed", json!({"id": -1, "name": "none"})), (1, -1));
}

#[test]
fn returning_gives_rows_counts_and_the_key() {
    let db = with_tags();
    let project = db.project(
        "
        - {name: add, sql: 'insert ignore into tag (name) values ({name}) returning name'}
        - {name: keyed, sql: 'insert into tag (name) values ({name}) returning *'}
        - {name: upsert, sql: 'insert into tag (name) values ({name}) on duplicate key update uses = 1 returning id'}
        - {name: clear, sql: 'delete from tag returning name'}
        ",
    );
    if !is_mariadb(&db) {
        project.check().fails_with(&["returning"]);
        return;
    }
    let gateway = project.serve();
    let added = json!({"rowsAffected": 1, "lastInsertId": 1, "rows": [{"name": "a"}]});
    assert_eq!(gateway.command("add", json!({"name": "a"})).result(), added);
    assert_eq!(counts(&gateway, "add", json!({"name": "a"})), (0, 0));
    assert_eq!(counts(&gateway, "upsert", json!({"name": "a"})), (1, 0));
    for (api, name) in [("upsert", "b"), ("keyed", "c"), ("keyed", "d")] {
        assert_eq!(counts(&gateway, api, json!({"name": name})), (1, id_of(&db, name)));
    }
    assert_eq!(counts(&gateway, "clear", json!({})), (4, 0));
}

#[test]
fn a_procedure_gives_its_first_result_or_its_later_failure() {
    let db = with_tags();
    db.exec(
        "create procedure report(fail int) begin
           select 1 as first; select 2 as second;
           if fail then signal sqlstate '45000' set message_text = 'Out of stock', mysql_errno = 1062; end if;
         end",
    );
    let apis = "- {name: report, kind: query, sql: 'call report({fail})', params: {fail: {type: integer}}}";
    let gateway = db.project_with("pool: {size: 1}", apis).serve();
    for _ in 0..2 {
        assert_eq!(gateway.query("report?fail=0").result(), json!([{"first": 1}]));
        gateway.query("report?fail=1").error(400).mentions("Out of stock");
    }
}

#[test]
fn a_transaction_that_a_failed_procedure_left_open_is_rolled_back() {
    let db = with_tags();
    db.exec(
        "create procedure half() begin
           start transaction; insert into tag (name) values ('half'); signal sqlstate '45000';
         end",
    );
    let apis = "
        - {name: half, sql: call half()}
        - {name: add, sql: \"insert into tag (name) values ('whole')\"}
    ";
    let gateway = db.project_with("pool: {size: 1}", apis).serve();
    gateway.command("half", json!({})).error(400);
    gateway.command("add", json!({})).has_status(200);
    assert_eq!(db.column("select name from tag"), ["whole"]);
}

#[test]
fn a_column_with_no_default_is_the_callers_fault() {
    let db = with_tags();
    let gateway = db.serve("- {name: add, sql: 'insert into tag (uses) values ({uses})'}");
    gateway.command("add", json!({"uses": 1})).error(400);
}

#[test]
fn a_syntax_error_points_at_its_word_in_a_long_statement() {
    let db = with_tags();
    let filler = "name, ".repeat(20);
    let sql = format!("\n\nselect /* :a */ 1-'2:b', '😀', {filler}\n  id  42, {filler}\n  id from tag\n");
    let project = db.project("- {name: broken, file: broken.sql}").file("broken.sql", sql);
    project.check().fails_with(&["broken.sql:4:7"]);
}
