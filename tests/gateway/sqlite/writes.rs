//! The one writer, under many requests and beside other processes.

use std::thread;

use super::*;

#[test]
fn guilty_requests_do_not_harm_those_committed_with_them() {
    let db = database(
        "create table t (id integer primary key, parent integer references t deferrable initially deferred);
         create trigger refuse before insert on t when new.id < 0 begin select raise(rollback, 'no negatives'); end;
         insert into t values (0, null);",
    );
    let gateway = db.serve(
        "
        - name: add
          sql: insert or rollback into t values ({id}, {parent})
        ",
    );
    thread::scope(|scope| {
        for client in 0..12 {
            let add = |id: i64, parent: i64| gateway.command("add", json!({"id": id, "parent": parent}));
            scope.spawn(move || {
                for id in (1..=20).map(|turn| client * 20 + turn) {
                    match client {
                        0 => _ = add(0, 0).error(409),
                        1 => _ = add(id, 9999).error(409),
                        2 => _ = add(-id, 0).error(400).mentions("no negatives"),
                        _ => assert_eq!(add(id, 0).result(), json!({"rowsAffected": 1, "lastInsertId": id})),
                    }
                }
            });
        }
    });
    assert_eq!(db.value("select count(*) || ' ' || min(id) || ' ' || max(id) from t where id <> 0"), "180 61 240");
}

#[test]
fn an_update_reports_no_id_after_an_insert() {
    let db = database("create table t (id integer primary key, n integer)");
    let gateway = db.serve(
        "
        - {name: add, sql: insert into t (n) values (1)}
        - {name: bump, sql: update t set n = n + 1}
        ",
    );
    assert_eq!(gateway.command("add", json!({})).result(), json!({"rowsAffected": 1, "lastInsertId": 1}));
    assert_eq!(gateway.command("bump", json!({})).result(), json!({"rowsAffected": 1, "lastInsertId": 0}));
}

#[test]
fn failures_that_only_sqlite_has_get_their_status() {
    let db = database(
        "create table parent (id integer primary key, n integer) strict;
         create table child (parent integer references parent on delete restrict);
         insert into parent values (1, 1); insert into child values (1);",
    );
    let gateway = db.serve(
        "
        - {name: restricted, sql: delete from parent}
        - {name: strict, sql: update parent set n = 'text'}
        - {name: rowid, sql: update parent set id = 'text'}
        - {name: json, sql: update parent set n = json('oops')}
        - {name: overflow, sql: update parent set n = abs(-9223372036854775807 - n)}
        ",
    );
    for (api, status) in [("restricted", 409), ("strict", 400), ("rowid", 400), ("json", 400), ("overflow", 400)] {
        gateway.command(api, json!({})).error(status);
    }
}

#[test]
fn a_lock_held_by_another_process_gives_503_and_the_write_never_happens() {
    for journal_mode in ["delete", "wal"] {
        let db = database(&format!("pragma journal_mode = {journal_mode}; create table t (n integer)"));
        let apis = "
            - name: add
              sql: insert into t values ({n})
            - {name: all, sql: select n from t}
        ";
        let gateway = db.project_with("pool: {wait: 200ms}", apis).serve();
        let mut other = db.connect();
        other.exec("begin immediate");
        gateway.command("add", json!({"n": 1})).error(503);
        assert_eq!(gateway.query("all").result(), json!([]));
        other.exec("rollback");
        eventually(|| gateway.command("add", json!({"n": 2})).status == 200);
        assert_eq!(gateway.query("all").column("n"), json!([2]));
    }
}
