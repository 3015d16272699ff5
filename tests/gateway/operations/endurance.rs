//! Many reloads under load.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};

use super::*;

/// Sets its flag when dropped, so that a failing test does not wait for its load for ever.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Every fourth is broken, and every tenth makes new pools.
fn version(dbs: &[Database], round: usize) -> String {
    let column = if round % 4 == 3 { "missing" } else { "count(*)" };
    let entries = dbs.iter().map(|db| {
        let (name, dsn, wait) = (db.engine.name(), db.dsn(), 60 + round / 10);
        format!(
            "
  - name: {name}
    type: {name}
    dsn: '{dsn}'
    pool: {{size: 2, wait: {wait}s}}
    groups:
      - name: g
        apis:
          - {{name: count, sql: 'select {column} as n, {round} as round from note'}}
          - {{name: add, sql: insert into note values (1)}}
          - {{name: only{round}, sql: select 1 as n}}"
        )
    });
    format!("dbs:{}", entries.collect::<String>())
}

fn resident_mib(gateway: &Gateway) -> usize {
    let status = fs::read_to_string(format!("/proc/{}/status", gateway.pid())).unwrap();
    let line = status.lines().find(|line| line.starts_with("RssAnon:")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() / 1024
}

#[test]
fn two_hundred_reloads_under_load_lose_no_request_and_leak_nothing() {
    let dbs = [Database::sqlite(), Database::postgres(), Database::mysql()];
    dbs.iter().for_each(|db| db.exec("create table note (n integer)"));
    let project = Project::new().file("gateway.yaml", version(&dbs, 0));
    let gateway = unwatched(&project);
    let is_over = AtomicBool::new(false);
    let load = |db: &Database| {
        let (name, mut written, mut newest) = (db.engine.name(), 0, 0);
        while !is_over.load(Ordering::Relaxed) {
            gateway.post(&format!("/command/{name}/g/add"), json!({})).has_status(200);
            written += 1;
            let row = gateway.get(&format!("/query/{name}/g/count")).result()[0].take();
            let round = row["round"].as_u64().unwrap();
            assert!(row["n"] == written && round >= newest && round % 4 != 3, "{name}: {row} after {written} writes");
            newest = round;
        }
        written
    };
    let mut memory = Vec::new();
    std::thread::scope(|scope| {
        let stop = Stop(&is_over);
        let clients = dbs.each_ref().map(|db| scope.spawn(|| load(db)));
        for round in 1..=200 {
            project.write("gateway.yaml", version(&dbs, round));
            gateway.request("POST", "/admin/reload").send().has_status(if round % 4 == 3 { 422 } else { 200 });
            memory.push(resident_mib(&gateway));
        }
        drop(stop);
        for (db, client) in dbs.iter().zip(clients) {
            let written = client.join().unwrap();
            assert!(written > 0);
            assert_eq!(db.value("select count(*) from note"), written.to_string());
        }
    });

    let (early, late) = (memory[50..100].iter().max().unwrap(), memory[150..].iter().min().unwrap());
    assert!(*late <= early + 8, "MiB after each reload: {memory:?}");
    // Two pools of two, and the connection that counts.
    let postgres = "select count(*) from pg_stat_activity where datname = current_database()";
    let mysql = "select count(*) from information_schema.processlist where db = database()";
    for (db, sql) in [(&dbs[1], postgres), (&dbs[2], mysql)] {
        eventually(|| db.value(sql).parse::<u32>().unwrap() <= 5);
    }
    eventually(|| fs::read_dir(format!("/proc/{}/fd", gateway.pid())).unwrap().count() < 45);
    gateway.get("/metrics").omits("only1");
}
