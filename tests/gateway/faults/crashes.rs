//! The database, or the gateway, is killed.

use super::load::Load;
use super::*;

/// `durability` makes the server hand each commit to the operating system, which outlives the crash.
fn rides_out_a_crash(mut running: Running, durability: &str) {
    let server = running.server.clone();
    server.connect(server.engine.pick("", "postgres", "")).exec("create database shop");
    server.connect("shop").exec(&format!("{LEDGER}; {durability}"));
    let project = Database::sqlite().project_with("pool: {size: 4, wait: 60s}\ntimeout: 2m", APIS);
    let gateway = project.env("ENGINE", server.engine.name()).env("DSN", server.url("shop")).serve();

    let load = Load::on(&gateway);
    load.await_status(200);
    running.crash();
    load.await_status(503);
    assert_unavailable(&gateway.query("count"), "database_unavailable");
    gateway.get("/health").has_status(200);
    eventually(|| gateway.get("/ready").status == 503);
    running.restart();
    load.await_status(200);
    eventually(|| gateway.get("/ready").status == 200);

    let answers = load.stop();
    assert_eq!(answers.statuses(), [Some(200), Some(503)].into());
    answers.assert_kept(server.connect("shop").rows("select entry from ledger").into_iter().flatten().flatten());
}

#[test]
fn postgres_crashes_and_comes_back_under_load() {
    rides_out_a_crash(Running::postgres(), "alter database shop set synchronous_commit = on");
}

#[test]
fn mariadb_crashes_and_comes_back_under_load() {
    rides_out_a_crash(Running::mariadb(), "set global innodb_flush_log_at_trx_commit = 2");
}

fn migrating(db: &Database, script: &str) -> Project {
    db.project_with("migrations: migrations", APIS)
        .file("migrations/1_ledger.sql", LEDGER)
        .file("migrations/2_entries.sql", script)
}

fn is_at_the_gate(db: &Database, gateway: &Process) -> bool {
    let waiters = match db.engine {
        Engine::Sqlite => return db.tables().contains(&"ledger".into()) && processor_time(gateway.pid()) > 50,
        Engine::Postgres => "pg_stat_activity where datname = current_database() and wait_event = 'transactionid'",
        Engine::Mysql => {
            "information_schema.processlist where db = database() and info like '%update gate%'
             and id <> connection_id()"
        }
    };
    db.value(&format!("select count(*) from {waiters}")) == "1"
}

on_all_engines! {
    fn a_killed_gateway_loses_no_acknowledged_write(db: Database) {
        db.exec(LEDGER);
        let project = db.project_with("audit: true\npool: {wait: 60s}", APIS);
        for _ in 0..3 {
            let gateway = project.serve();
            let load = Load::on(&gateway);
            load.await_status(200);
            gateway.signal("KILL");
            let answers = load.stop();
            assert_eq!(gateway.wait().code, -1);
            assert!(answers.statuses().is_subset(&[None, Some(200)].into()), "{:?}", answers.statuses());
            answers.assert_kept(db.column("select entry from ledger"));
        }
        let unrecorded = "select (select count(distinct entry) from ledger) - count(*) from querygate_audit
                          where outcome = 'committed'";
        assert_eq!(db.value(unrecorded), "0");
    }

    fn a_gateway_killed_during_a_migration_leaves_none_of_it(db: Database) {
        db.exec("create table gate (shut integer); insert into gate values (1)");
        // SQLite has no row to wait for, so it counts for as long as the gate is shut.
        let spin = "with recursive spin (n) as (select 1 union all select n from spin, gate where shut)
                    select count(*) from spin";
        let wait = db.engine.pick(spin, "update gate set shut = 2", "update gate set shut = 2");
        let script = format!("insert into ledger values ('a', 1);\n{wait};\ninsert into ledger values ('b', 1);");
        let project = migrating(&db, &script);
        let mut keeper = db.connect();
        if db.engine != Engine::Sqlite {
            keeper.exec("begin; select * from gate for update");
        }

        let process = project.spawn(&["serve", "--port", "0"]);
        eventually(|| is_at_the_gate(&db, &process));
        drop(process);
        keeper.exec(db.engine.pick("update gate set shut = 0", "rollback", "rollback"));
        assert_eq!(db.value("select count(*) from ledger"), "0");

        if db.engine == Engine::Mysql {
            // Had the file held DDL, that would have stayed, so someone has to look.
            project.run(&["serve", "--port", "0"]).fails_with(&["2_entries.sql", "--baseline"]);
            db.exec(&script);
            project.run(&["migrate", "--baseline"]).succeeds();
        }
        assert_eq!(project.serve().query("count").column("n"), json!([2]));
    }

    fn gateways_that_start_together_migrate_once_and_all_serve(db: Database) {
        let project = migrating(&db, "insert into ledger values ('a', 1)");
        std::thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| assert_eq!(project.serve().query("count").column("n"), json!([1])));
            }
        });
    }
}
