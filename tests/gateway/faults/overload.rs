//! More requests than a pool can take.

use super::*;

const POOL_SIZE: usize = 4;

const NEIGHBOUR: &str = "
  - name: other
    type: ${ENGINE}
    dsn: ${DSN}
    pool: {wait: 60s}
    groups: [{name: g, apis: [{name: count, sql: select count(*) as n from ledger}]}]
";

on_all_engines! {
    fn ten_times_a_full_pool_is_turned_away_and_harms_nothing_else(db: Database) {
        db.exec(LEDGER);
        add_flood(&db);
        let keys = format!("pool: {{size: {POOL_SIZE}, wait: 100ms}}\ntimeout: 10m");
        let project = db.project_with(&keys, &format!("{APIS}{FLOOD}"));
        project.write("gateway.yaml", project.read("gateway.yaml") + NEIGHBOUR);
        let gateway = project.serve();
        let writes = || gateway.command("add", json!({"entry": "a"})).status == 200;
        // The first write puts a SQLite file in WAL mode, for which it needs the file to itself.
        eventually(writes);
        let mut holders = [(); POOL_SIZE].map(|()| start_flood(&gateway));
        let memory_before = gateway.peak_memory();

        // Nothing comes free, so each answer shows that a request waits neither for a connection nor for its timeout.
        std::thread::scope(|scope| {
            let client = || (0..10).for_each(|_| assert_unavailable(&gateway.query("count"), "database_busy"));
            let clients = [(); 10 * POOL_SIZE].map(|()| scope.spawn(client));
            eventually(|| {
                gateway.get("/query/other/g/count").has_status(200);
                // A reader that stalls for long is dropped.
                holders.iter_mut().for_each(|body| body.read_exact(&mut vec![0; 1 << 17]).unwrap());
                clients.iter().all(|client| client.is_finished())
            });
        });
        eventually(writes);
        eventually(|| gateway.get("/ready").status == 200);
        let growth = gateway.peak_memory() - memory_before;
        assert!(growth < 24, "{growth} MiB more than {memory_before}");

        drop(holders);
        eventually(|| gateway.query("count").status == 200);
    }
}
