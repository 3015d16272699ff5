//! Pooled connections: dead ones, abandoned statements, locks and the statement cache.

use crate::support::*;

const APIS: &str = "
    - {name: list, sql: select * from note order by id}
    - {name: add, sql: 'insert into note (body) values ({body})'}
    - {name: edit, sql: \"update note set body = 'edited' where id = 1\"}
    - {name: slow, sql: 'insert into note (body) select sleep(600)'}
    - {name: count, sql: 'select count(*) as n from note where id in {ids}'}
    - name: prepared
      kind: query
      sql: show session status where variable_name in ('Com_stmt_prepare', 'Com_stmt_close')
";

fn serve(pool: &str) -> (Database, Gateway) {
    let db = Database::mysql();
    db.exec("create table note (id <key>, body text); insert into note (body) values ('first')");
    let gateway = db.project_with(&format!("pool: {pool}"), APIS).serve();
    (db, gateway)
}

fn other_connections(db: &Database, condition: &str) -> Vec<String> {
    db.column(&format!(
        "select id from information_schema.processlist where db = database() and id <> connection_id() and {condition}"
    ))
}

#[test]
fn connections_that_died_while_idle_fail_no_request() {
    let (db, gateway) = serve("{size: 1}");
    for round in 1..=3 {
        assert_eq!(gateway.query("list").result().as_array().unwrap().len(), round);
        gateway.command("add", json!({"body": "more"})).has_status(200);
        let ids = other_connections(&db, "true");
        assert!(ids.len() >= 2);
        for id in &ids {
            // One of the test's own may be closing by itself.
            let _ = db.connect().try_rows(&format!("kill {id}"));
        }
        eventually(|| other_connections(&db, "true").iter().all(|id| !ids.contains(id)));
    }
}

#[test]
fn a_write_whose_connection_breaks_midway_is_not_repeated() {
    let (db, gateway) = serve("{size: 1}");
    gateway.command("add", json!({"body": "warm"})).has_status(200);
    std::thread::scope(|scope| {
        scope.spawn(|| gateway.command("slow", json!({})).error(503).omits("sleep").status);
        eventually(|| !other_connections(&db, "state = 'User sleep'").is_empty());
        db.exec(&format!("kill {}", other_connections(&db, "state = 'User sleep'")[0]));
    });
    gateway.command("add", json!({"body": "after"})).has_status(200);
    assert_eq!(db.column("select body from note order by id"), ["first", "warm", "after"]);
}

#[test]
fn a_hang_up_stops_the_write_and_undoes_it() {
    let (db, gateway) = serve("{size: 1, wait: 60s}");
    let socket = gateway.begin("POST", "/command/db/g/slow");
    eventually(|| !other_connections(&db, "state = 'User sleep'").is_empty());
    drop(socket);
    gateway.command("add", json!({"body": "after"})).has_status(200);
    eventually(|| other_connections(&db, "state = 'User sleep'").is_empty());
    assert_eq!(db.column("select body from note order by id"), ["first", "after"]);
}

#[test]
fn a_row_lock_is_awaited_only_as_long_as_the_pool() {
    let (db, gateway) = serve("{wait: 1s}");
    let mut holder = db.connect();
    holder.exec("start transaction; select * from note for update");
    gateway.command("edit", json!({})).error(503);
    holder.exec("rollback");
    gateway.command("edit", json!({})).has_status(200);
}

#[test]
fn a_cached_statement_follows_its_table() {
    let (db, gateway) = serve("{size: 1}");
    assert_eq!(gateway.query("list").result(), json!([{"id": 1, "body": "first"}]));
    db.exec("alter table note add done tinyint(1) default 1, add doc json, modify id varchar(9), drop body");
    db.exec("update note set doc = '[1]'");
    assert_eq!(gateway.query("list").result(), json!([{"id": "1", "done": true, "doc": [1]}]));
}

#[test]
fn the_statement_cache_is_bounded() {
    let (_db, gateway) = serve("{size: 1}");
    for length in 1..=200 {
        assert_eq!(gateway.query_with("count", json!({"ids": vec![1; length]})).column("n"), json!([1]));
    }
    let counters = gateway.query("prepared").column("Value");
    let [closed, prepared] = [0, 1].map(|index| counters[index].as_str().unwrap().parse::<u32>().unwrap());
    assert!(prepared > closed && prepared - closed <= 128, "{counters}");
}
