//! Mistakes and requests that would otherwise give a wrong result in silence, or cost too much.

use std::io::{Read, Write};

use crate::support::*;

on_all_engines! {
    fn a_sort_key_needs_choices_and_a_quoted_name_gets_a_warning(db: Database) {
        db.add_books();
        let project = db.project_with("hide: [stok]", "
            - {name: sorted, sql: 'select id from book order by {column} desc'}
            - {name: quoted, sql: \"select id from book where title = '{title}'\"}
        ");
        let sort_key = project.place_of("gateway.yaml", "{column}");
        project.check().fails_with(&[&sort_key, "choices", "remove the quotes", "no table or result has a column `stok`"]);
    }

    fn a_default_choice_is_no_filter(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: clear
              sql: update book set stock = 0 where {which} {#id} and id = {id} {/id}
              params: {which: {choices: {all: 1 = 1, old: published < 1816}, default: all}}
        ");
        gateway.command("clear", json!({})).error(400);
        assert_eq!(gateway.command("clear", json!({"which": "old"})).result()["rowsAffected"], 1);
    }

    fn values_compare_as_their_columns_do(db: Database) {
        db.add_books();
        db.exec("create table event (at <timestamp>); insert into event values ('2020-01-02 00:00:00'), ('2020-01-01 10:00:00')");
        let gateway = db.serve("
            - {name: at, sql: 'select count(*) as n from event where at in {times}'}
            - {name: id, sql: 'select id from book where id = {id}', params: {id: {type: string}}}
            - {name: minus, sql: 'select id from book where id = 1 -{by}', params: {by: {choices: {one: '-1'}}}}
        ");
        assert_eq!(gateway.query("at?times=2020-01-02&times=2020-01-01T10:00:00Z").column("n"), json!([2]));
        gateway.query("id?id=1abc").refuses("id");
        assert_eq!(gateway.query("minus?by=one").column("id"), json!([2]));
    }
}

#[test]
fn sqlite_hides_a_renamed_twin_and_compares_untyped_numbers_as_numbers() {
    let db = Database::sqlite();
    db.add_books();
    let gateway = db.serve(
        "
        - {name: twin, hide: [stock], sql: 'select * from (select a.id, a.stock, b.stock from book a, book b) limit 1'}
        - {name: json, sql: \"select json_extract('[1]', '$[0]') = {value} as same\"}
        ",
    );
    assert_eq!(gateway.query("twin").result(), json!([{"id": 1}]));
    assert_eq!(gateway.query("json?value=1").column("same"), json!([true]));
    assert_eq!(gateway.query("json?value=01").column("same"), json!([false]));
}

#[test]
fn a_small_request_cannot_make_a_huge_statement() {
    let db = Database::sqlite();
    db.exec("create table note (n integer, body text)");
    let gateway = db.serve("- {name: add, sql: 'insert into note values {#each rows}({n}, {body}){/each}'}");
    let body = json!({"body": "x".repeat(200_000), "rows": vec![json!({"n": 1}); 3000]});
    gateway.command("add", body).refuses("body").mentions("16 MiB");
}

#[test]
fn a_refusal_that_leaves_the_body_unread_says_that_the_connection_closes() {
    let db = Database::sqlite();
    db.add_books();
    let gateway = db.serve("- {name: one, sql: select 1 as one}");
    let mut socket = gateway.socket();
    socket.write_all(b"POST /nowhere HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n\r\n").unwrap();
    let mut response = String::new();
    socket.read_to_string(&mut response).unwrap();
    assert!(response.starts_with("HTTP/1.1 404") && response.contains("connection: close"), "{response}");
}

#[test]
fn a_lock_that_would_outlast_its_request_is_refused() {
    let db = Database::mysql();
    db.add_books();
    db.project("- {name: lock, sql: lock tables book write}").check().fails_with(&["other requests share"]);
}
