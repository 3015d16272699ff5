//! MySQL's functions return normally when they are killed, which must not let their statement commit.

use super::*;

const SLOW_WRITES: [&str; 7] = [
    "insert into ledger values ('slow', sleep(600))",
    "insert into ledger values ('slow', benchmark(10000000000, md5(rand())))",
    "insert into ledger set entry = 'slow', amount = get_lock(database(), 600)",
    "insert into ledger select 'slow', n from drowsy",
    "replace into ledger values ('slow', `sleep` (600))",
    "update ledger set entry = 'slow', amount = sleep(600) limit 1",
    "insert into watched values (1)",
];

#[test]
fn a_lone_write_that_is_stopped_leaves_nothing() {
    let db = Database::mysql();
    db.exec(&format!(
        "{LEDGER}; insert into ledger values ('first', 0);
         create view drowsy as select sleep(600) as n;
         create table watched (n integer);
         create trigger nap before insert on watched for each row set new.n = sleep(600)"
    ));
    let mut holder = db.connect();
    holder.exec("do get_lock(database(), 0)");
    let mut apis = String::from("- {name: touch, sql: update ledger set amount = 0}\n");
    for (index, sql) in SLOW_WRITES.iter().enumerate() {
        apis += &format!("- {{name: hang{index}, sql: \"{sql}\"}}\n");
        apis += &format!("- {{name: late{index}, timeout: 200ms, sql: \"{sql}\"}}\n");
    }
    let gateway = db.project_with("pool: {size: 1, wait: 60s}\ntimeout: 10m", &apis).serve();
    let is_running = || {
        let sql = "select count(*) from information_schema.processlist
                   where db = database() and id <> connection_id() and command in ('Execute', 'Query', 'Killed')
                     and info rlike 'slow|sleep|watched' and info not like '%processlist%'";
        db.value(sql) != "0"
    };
    let assert_nothing_written = |sql: &str| {
        gateway.command("touch", json!({})).result();
        eventually(|| !is_running());
        assert_eq!(db.column("select entry from ledger union all select n from watched"), ["first"], "{sql}");
    };
    for (index, sql) in SLOW_WRITES.iter().enumerate() {
        let socket = gateway.begin("POST", &format!("/command/db/g/hang{index}"));
        eventually(is_running);
        drop(socket);
        assert_nothing_written(sql);
        gateway.command(&format!("late{index}"), json!({})).error(504);
        assert_nothing_written(sql);
    }
}

#[test]
fn only_a_write_that_may_be_slow_pays_for_a_transaction() {
    let db = Database::mysql();
    db.exec("create table note (id <key>, body varchar(50) unique)");
    let apis = "
        - {name: plain, sql: 'insert into note (body) values (lower({body}))'}
        - {name: hashed, sql: 'insert into note (body) values (md5({body}))'}
        - name: ended
          kind: command
          sql: show session status where variable_name in ('Com_commit', 'Com_rollback')
    ";
    let gateway = db.project_with("pool: {size: 1}", apis).serve();
    for (api, id) in [("plain", 1), ("hashed", 2)] {
        assert_eq!(gateway.command(api, json!({"body": "a"})).result(), json!({"rowsAffected": 1, "lastInsertId": id}));
    }
    gateway.command("hashed", json!({"body": "a"})).error(409);
    let counters = gateway.command("ended", json!({})).result();
    assert_eq!([&counters["rows"][0]["Value"], &counters["rows"][1]["Value"]], ["1", "1"], "{counters}");
    assert_eq!(db.value("select count(*) from note"), "2");
}
