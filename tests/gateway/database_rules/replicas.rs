use super::*;

const APIS: &str = "
    - {name: where, sql: select inet_server_port() as port}
    - {name: count, sql: select count(*) as n from note}
    - {name: add, sql: insert into note values (1)}
";

#[test]
fn streaming_replicas_take_the_queries_while_they_are_up() {
    let primary = Running::postgres();
    primary.server.connect("postgres").exec("create table note (n integer)");
    let [first, second] = [(); 2].map(|()| Running::replica_of(&primary.server));
    let [home, one, two] = [&primary, &first, &second].map(|running| u64::from(running.server.port));
    let proxy = Proxy::to_server(&first.server, "postgres");
    let keys = format!("replicas: ['{}', '{}']", proxy.dsn, second.server.url("postgres"));
    let project = Database::sqlite().project_with(&keys, APIS).env("ENGINE", "postgres");
    let project = project.env("DSN", primary.server.url("postgres"));
    let gateway = project.serve();
    let served_by = |ports: [u64; 2]| {
        let answers = [(); 6].map(|()| gateway.query("where").result()[0]["port"].as_u64().unwrap());
        ports.iter().all(|port| answers.iter().filter(|answer| *answer == port).count() >= 3)
    };

    assert!(served_by([one, two]));
    gateway.command("add", json!({})).result();
    eventually(|| [(); 2].iter().all(|()| gateway.query("count").column("n") == json!([1])));

    const READERS: &str = "select pid from pg_stat_activity where query ~ '^select (inet|count)'";
    let backends = || first.server.connect("postgres").rows(READERS);
    let before = backends();
    gateway.post("/admin/reload", json!({})).has_status(200);
    assert!(served_by([one, two]));
    assert_eq!((backends(), before.len()), (before, 1));

    drop(second);
    eventually(|| served_by([one, one]));
    proxy.cut();
    eventually(|| served_by([home, home]));
    project.check().fails_with(&["cannot use replica 1", "cannot use replica 2"]);
    assert_eq!(project.serve().query("where").column("port"), json!([home]));
    proxy.restore();
    eventually(|| served_by([one, one]));
}

/// Another database stands in for the replica, so that the answer tells who gave it.
#[test]
fn mysql_falls_back_and_recovers() {
    let (primary, replica) = (Database::mysql(), Database::mysql());
    primary.exec("create table place (name text); insert into place values ('primary')");
    replica.exec("create table place (name text); insert into place values ('replica')");
    let proxy = Proxy::to(&replica);
    let keys = format!("replicas: ['{}']", proxy.dsn);
    let gateway = primary.project_with(&keys, "- {name: where, sql: select name from place}").serve();
    let place = || gateway.query("where").column("name");
    assert_eq!(place(), json!(["replica"]));
    proxy.cut();
    assert_eq!(place(), json!(["primary"]));
    proxy.restore();
    eventually(|| place() == json!(["replica"]));
}

#[test]
fn consistency_primary_keeps_a_query_and_its_callers_off_the_replicas() {
    for new in [Database::postgres, Database::mysql] {
        let (primary, replica) = (new(), new());
        primary.exec("create table place (name text); insert into place values ('primary')");
        replica.exec("create table place (name text); insert into place values ('replica')");
        let apis = "
            - {name: any, sql: select name from place}
            - {name: fresh, consistency: primary, sql: select name from place}
            - {name: callsFresh, steps: [{sql: select 1 as n}, {call: g/fresh}]}
            - {name: freshCallsAny, consistency: primary, steps: [{sql: select 1 as n}, {call: g/any}]}
        ";
        let gateway = primary.project_with(&format!("replicas: ['{}']", replica.dsn()), apis).serve();
        assert_eq!(gateway.query("any").column("name"), json!(["replica"]));
        for api in ["fresh", "callsFresh", "freshCallsAny"] {
            assert_eq!(gateway.query(api).column("name"), json!(["primary"]), "{api}");
        }
    }
}

#[test]
fn a_replica_reads_types_as_its_primary_does() {
    let db = Database::mysql();
    db.exec(r#"create table doc (body json); insert into doc values ('{"a": 1}')"#);
    let gateway = db.project_with("replicas: ['${DSN}']", "- {name: doc, sql: select body from doc}").serve();
    assert_eq!(gateway.query("doc").column("body"), json!([{"a": 1}]));
}

#[test]
fn a_refused_password_is_an_error() {
    let db = Database::postgres();
    let keys = format!("replicas: ['{}']", db.dsn().replacen('@', "Wrong@", 1));
    let outcome = db.project_with(&keys, "- {name: one, sql: select 1}").run(&["serve", "--port", "0"]);
    assert!(!outcome.fails_with(&["cannot use replica 1"]).stderr.contains("Wrong"));
}
