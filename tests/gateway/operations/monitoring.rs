//! `/ready` and `/metrics`.

use super::*;

#[test]
fn ready_follows_each_database_and_tells_no_secret() {
    for db in [Database::postgres(), Database::mysql()] {
        let proxy = Proxy::to(&db);
        let text = format!("dbs: [{{name: far, dsn: '{}'}}, {{name: near, dsn: ':memory:'}}]", proxy.dsn);
        let gateway = Project::new().config(&text).serve();
        let ready = json!({"status": "ready", "dbs": {"far": "up", "near": "up"}, "reload": "ok"});
        let becomes = |status, body: &Value| {
            eventually(|| {
                let response = gateway.get("/ready");
                response.status == status && response.json() == *body
            });
        };
        becomes(200, &ready);
        proxy.cut();
        becomes(503, &json!({"status": "unavailable", "dbs": {"far": "down", "near": "up"}, "reload": "ok"}));
        gateway.get("/health").has_status(200);
        proxy.restore();
        becomes(200, &ready);
    }
}

#[test]
fn a_flood_of_probes_reaches_the_database_once_a_second() {
    let gateway = project("server: {debug: true}").serve();
    let start = std::time::Instant::now();
    for _ in 0..200 {
        gateway.get("/ready").has_status(200);
    }
    let seconds = start.elapsed().as_secs() as usize;
    gateway.query("one").has_status(200);
    logs(&gateway, "select 1 as n");
    assert!((1..=seconds + 1).contains(&gateway.log().matches("sqlite_schema").count()), "{}", gateway.log());
}

#[test]
fn requests_latency_and_rows_are_counted_by_pattern_across_reloads() {
    let gateway = unwatched(&project(""));
    gateway.query("rows?count=3").has_status(200);
    reload(&gateway);
    gateway.query("rows?count=5000").has_status(200);
    gateway.query("rows?count=many").error(400);
    assert_eq!((requests(&gateway, "rows", 200), requests(&gateway, "rows", 400)), (2.0, 1.0));
    let labels = r#"route="/query/db/g/rows",method="GET""#;
    assert_eq!(metric(&gateway, &format!("rows_total{{{labels}}}")), 5003.0);
    assert_eq!(metric(&gateway, &format!("request_duration_seconds_count{{{labels}}}")), 3.0);
    assert!(metric(&gateway, &format!("request_duration_seconds_sum{{{labels}}}")) > 0.0);
    let metrics = gateway.get("/metrics");
    assert!(metrics.text.lines().any(|line| line.contains(labels) && line.contains("+Inf") && line.ends_with(" 3")));
    assert!(metrics.text.ends_with("# EOF\n"));
}

#[test]
fn a_caller_cannot_add_labels() {
    let gateway = project("").serve();
    for index in 0..3 {
        gateway.get(&format!("/size/secret{index}")).has_status(200);
        gateway.request(&format!("SECRET{index}"), &format!("/secret{index}")).send().error(404);
    }
    gateway.get("/metrics").omits("secret").omits("SECRET");
    assert_eq!(metric(&gateway, r#"requests_total{route="/size/{text}",method="GET",status="200"}"#), 3.0);
    assert_eq!(metric(&gateway, r#"requests_total{route="unmatched",method="OTHER",status="404"}"#), 3.0);
}

#[test]
fn hang_ups_and_aborted_streams_are_counted() {
    let gateway = project("").serve();
    let mut socket = gateway.begin("GET", ENDLESS_ROWS);
    socket.read_exact(&mut [0; 1000]).unwrap();
    drop(socket);
    eventually(|| requests(&gateway, "rows", 499) == 1.0);
    until_closed(gateway.begin("GET", "/query/db/g/rows?count=9000&fail=8000"));
    logs(&gateway, "aborted midway");
    assert_eq!(requests(&gateway, "rows", 200), 0.0);
    assert_eq!(requests(&gateway, "rows", 400) + requests(&gateway, "rows", 500), 1.0);
}

on_all_engines! {
    fn pool_use_and_waits_are_shown(db: Database) {
        db.add_thousand();
        let apis = "- {name: big, timeout: 10m, sql: 'select a.n from thousand a, thousand b, thousand c'}";
        let gateway = db.project_with("pool: {size: 1, wait: 10m}", apis).serve();
        let pool = |name| metric(&gateway, &format!(r#"pool_{name}{{db="db",pool="read"}}"#));
        let sockets = [(); 2].map(|()| gateway.begin("GET", "/query/db/g/big"));
        eventually(|| (pool("connections"), pool("in_use"), pool("waiting")) == (1.0, 1.0, 1.0));
        eventually(|| gateway.get("/ready").status == 200);
        drop(sockets);
        eventually(|| (pool("in_use"), pool("waiting")) == (0.0, 0.0));
    }
}
