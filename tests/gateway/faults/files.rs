//! SQLite's file cannot grow, or another process has locked it.

use std::process::Command;

use super::*;

/// With SIGXFSZ ignored, a write past the limit fails as one to a full disk does.
fn limit_file_size(gateway: &Gateway, bytes: &str) {
    let arguments = [format!("--pid={}", gateway.pid()), format!("--fsize={bytes}:")];
    assert!(Command::new("prlimit").args(arguments).status().expect("prlimit, of util-linux").success());
}

#[test]
fn a_full_disk_fails_writes_whole_until_there_is_room() {
    let db = Database::sqlite();
    db.exec("create table ledger (entry text, amount integer)");
    let gateway = db.project_with("pool: {wait: 60s}", APIS).serve_after("trap '' XFSZ");
    let transfer = || gateway.command("transfer", json!({"entry": "x".repeat(20_000)}));
    transfer().result();
    limit_file_size(&gateway, "1000000");

    // Together, so that they share commits.
    let acknowledged: usize = std::thread::scope(|scope| {
        let fill = || {
            let mut responses = (0..100).map(|_| transfer()).enumerate();
            let (successes, refusal) = responses.find(|(_, response)| response.status != 200).expect("a refusal");
            assert_unavailable(&refusal, "database_unavailable");
            successes
        };
        [(); 6].map(|()| scope.spawn(fill)).into_iter().map(|client| client.join().unwrap()).sum()
    });
    let rows = 2 * (1 + acknowledged);
    assert_eq!(gateway.query("count").column("n"), json!([rows]));
    assert!(gateway.log().contains("disk"), "{}", gateway.log());

    limit_file_size(&gateway, "unlimited");
    transfer().result();
    drop(gateway);
    assert_eq!(db.value("select count(*) || ' ' || sum(amount) from ledger"), format!("{} 0", rows + 2));
    assert_eq!(db.value("pragma integrity_check"), "ok");
}

#[test]
fn a_file_that_another_process_has_locked_is_busy_for_writes_alone() {
    let db = Database::sqlite();
    db.exec(LEDGER);
    let gateway = db.project_with("pool: {wait: 300ms}", APIS).serve();
    let add = |entry: &str| gateway.command("add", json!({"entry": entry}));
    eventually(|| add("before").status == 200);

    let mut other = db.connect();
    other.exec("begin exclusive; insert into ledger values ('other', 0)");
    std::thread::scope(|scope| {
        for api in ["add", "transfer"].repeat(3) {
            let gateway = &gateway;
            scope
                .spawn(move || assert_unavailable(&gateway.command(api, json!({"entry": "refused"})), "database_busy"));
        }
    });
    eventually(|| gateway.query("count").status == 200);
    other.exec("commit");

    eventually(|| add("after").status == 200);
    assert_eq!(db.column("select entry from ledger order by rowid"), ["before", "other", "after"]);
}
