//! What an endpoint's own SQL leaves on a connection never reaches the next caller.

use super::*;

/// `look` gives `v`, which is empty on a clean connection, and `connection`.
fn assert_only_marks_cost_the_connection(db: &Database, look: &str, harmless: &[&str], marks: &[&str]) {
    let mut apis = format!("- {{name: look, kind: command, sql: \"{look}\"}}\n");
    for (index, sql) in harmless.iter().chain(marks).enumerate() {
        apis += &format!("- {{name: run{index}, kind: command, sql: \"{sql}\"}}\n");
    }
    let gateway = db.project_with("pool: {size: 1, wait: 60s}", &apis).serve();
    let look = || gateway.command("look", json!({})).result()["rows"][0].take();
    for (index, sql) in harmless.iter().chain(marks).enumerate() {
        for _ in 0..2 {
            let before = look();
            gateway.command(&format!("run{index}"), json!({})).result();
            let after = look();
            assert_eq!(after["v"], "", "{sql}");
            assert_eq!(before["connection"] == after["connection"], harmless.contains(sql), "{sql}");
        }
    }
}

#[test]
fn postgres_settings_and_locks_end_with_their_request() {
    assert_only_marks_cost_the_connection(
        &Database::postgres(),
        "select coalesce(current_setting('app.t', true), '') as v, pg_backend_pid() as connection",
        &["select set_config('app.t', lower('A'), true)", "select 'set_config', pg_try_advisory_xact_lock(1)"],
        &[
            "select set_config('app.t', 'a', false)",
            "select pg_catalog.SET_CONFIG('app.t', concat('a', true), not true)",
            "select pg_try_advisory_lock(1)",
        ],
    );
}

#[test]
fn mysql_variables_and_locks_end_with_their_request() {
    let db = Database::mysql();
    db.exec("create procedure give(out v text) set v = 'a'");
    assert_only_marks_cost_the_connection(
        &db,
        "select cast(coalesce(@t, '') as char) as v, connection_id() as connection",
        &["select @t = 'a' as a, '@t := 1' as b"],
        &["select @t := 'a' as v", "select 'a' into @t", "call give(@t)", "select get_lock(database(), 0) as v"],
    );
}

#[test]
fn a_setting_lasts_through_the_steps_of_its_request() {
    let db = Database::postgres();
    let pooler = Running::pgbouncer(db.server());
    let apis = "
        - name: set
          steps:
            - sql: select set_config('app.t', {t}, false)
            - sql: select current_setting('app.t') as v
        - name: get
          sql: select coalesce(current_setting('app.t', true), '') as v
    ";
    for (pool, dsn) in [("", db.dsn()), ("pgbouncer: true", pooler.server.url(&db.name))] {
        let project = db.project_with(&format!("pool: {{size: 1, wait: 60s, {pool}}}"), apis);
        let gateway = project.env("DSN", dsn).serve();
        assert_eq!(gateway.query("set?t=a").column("v"), json!(["a"]));
        for _ in 0..3 {
            assert_eq!(gateway.query("get").column("v"), json!([""]));
        }
    }
}
