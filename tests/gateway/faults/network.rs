//! Connections to the database are cut, or fall silent.

use super::*;

fn serve(db: &Database, db_keys: &str) -> (Proxy, Gateway) {
    db.exec(LEDGER);
    add_flood(db);
    let proxy = Proxy::to(db);
    let dsn = format!("{}?{}", proxy.dsn, db.engine.pick("", "sslmode=disable", "ssl-mode=DISABLED"));
    let project = db.project_with(&format!("pool: {{size: 1, wait: 60s}}\n{db_keys}"), &format!("{APIS}{FLOOD}"));
    let gateway = project.env("DSN", dsn).serve();
    (proxy, gateway)
}

fn rows_of(db: &Database, entry: &str) -> String {
    db.value(&format!("select count(*) from ledger where entry = '{entry}'"))
}

fn commit(db: &Database) -> &'static str {
    db.engine.pick("", "; commit", "\x03commit")
}

on_servers! {
    fn connections_cut_while_idle_are_replaced(db: Database) {
        let (proxy, gateway) = serve(&db, "");
        for round in 0..3 {
            assert_eq!(gateway.query("count").column("n"), json!([round * 2]));
            gateway.command("transfer", json!({"entry": "a"})).result();
            proxy.cut();
            proxy.restore();
        }
    }

    fn a_read_that_is_cut_before_its_first_row_is_repeated(db: Database) {
        let (proxy, gateway) = serve(&db, "");
        gateway.query("find?entry=warm").result();
        for loss in [Loss::Message, Loss::Answer] {
            proxy.cut_at("doomed", loss);
            assert_eq!(gateway.query("find?entry=doomed").column("n"), json!([0]));
        }
    }

    fn a_cut_in_the_middle_of_a_result_aborts_the_response(db: Database) {
        let (proxy, gateway) = serve(&db, "");
        let mut body = start_flood(&gateway);
        proxy.cut();
        proxy.restore();
        assert!(std::io::copy(&mut body, &mut std::io::sink()).is_err(), "the body ended normally");
        assert_eq!(gateway.query("count").column("n"), json!([0]));
    }

    fn a_write_that_may_have_committed_is_never_repeated(db: Database) {
        let (proxy, gateway) = serve(&db, "");
        for (api, entry, cut_at, loss, rows) in [
            ("add", "unsent", "unsent", Loss::Message, "0"),
            ("add", "unheard", "unheard", Loss::Answer, "1"),
            ("transfer", "uncommitted", commit(&db), Loss::Message, "0"),
            ("transfer", "committed", commit(&db), Loss::Answer, "2"),
        ] {
            // A connection that has been used before is the kind that the gateway may replace.
            gateway.command(api, json!({"entry": "warm"})).result();
            proxy.cut_at(cut_at, loss);
            assert_unavailable(&gateway.command(api, json!({"entry": entry})), "database_unavailable");
            gateway.command(api, json!({"entry": "after"})).result();
            assert_eq!(rows_of(&db, entry), rows, "{entry}");
        }
    }

    fn a_transaction_that_is_cut_at_its_first_statement_is_stored_once_or_refused(db: Database) {
        let (proxy, gateway) = serve(&db, "");
        gateway.command("transfer", json!({"entry": "warm"})).result();
        proxy.cut_at("doomed", Loss::Answer);
        // PostgreSQL's `begin` travels with the statement. No commit has been sent, so both are safe to repeat.
        let (status, rows) = if db.engine == Engine::Postgres { (200, "2") } else { (503, "0") };
        gateway.command("transfer", json!({"entry": "doomed"})).has_status(status);
        assert_eq!(rows_of(&db, "doomed"), rows);
    }

    fn the_audit_record_tells_what_became_of_a_cut_commit(db: Database) {
        let (proxy, gateway) = serve(&db, "audit: true");
        for api in ["add", "transfer"] {
            for (loss, outcome) in [(Loss::Answer, "committed"), (Loss::Message, "failed")] {
                let entry = format!("{api} {outcome}");
                proxy.cut_at(commit(&db), loss);
                let response = gateway.command(api, json!({"entry": entry}));
                let id = response.error(503).header("X-Audit-Id").unwrap();
                let record = format!("select outcome from querygate_audit where id = '{id}'");
                eventually(|| db.column(&record) == [outcome]);
                assert_eq!(rows_of(&db, &entry) != "0", loss == Loss::Answer, "{entry}");
            }
        }
        // The only connection has been through every late record by now.
        gateway.command("add", json!({"entry": "last"})).result();
        assert_eq!(db.value("select count(*) from querygate_audit where outcome = 'committed'"), "3");
    }

    fn a_database_that_hangs_costs_each_request_its_timeout_and_no_more(db: Database) {
        let (proxy, gateway) = serve(&db, "timeout: 1s");
        let add = || gateway.command("add", json!({"entry": "a"}));
        let works = || gateway.query("count").status == 200 && add().status == 200;
        eventually(|| works() && gateway.get("/ready").status == 200);
        proxy.hang();
        // The first of each meets an open connection, and the second waits for a new one.
        std::thread::scope(|scope| {
            for _ in 0..2 {
                scope.spawn(|| gateway.query("count").error(504).status);
                scope.spawn(|| gateway.command("transfer", json!({"entry": "hung"})).error(504).status);
            }
            gateway.get("/health").has_status(200);
            eventually(|| gateway.get("/ready").status == 503);
        });
        proxy.restore();
        eventually(|| works() && gateway.get("/ready").status == 200);
        assert_eq!(rows_of(&db, "hung"), "0");
    }
}
