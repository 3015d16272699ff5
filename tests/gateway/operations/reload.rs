//! What a reload changes, keeps and refuses.

use super::*;

#[test]
fn a_reload_names_the_routes_that_differ() {
    let before = "
  - {name: same, sql: select 1 as n}
  - {name: sql, sql: select 1 as n}
  - {name: param, sql: 'select {x} as n', params: {x: {type: integer}}}
  - {name: old, sql: select 1 as n}";
    let project = Project::new().file("gateway.yaml", config("", before));
    let gateway = unwatched(&project);
    assert_eq!(reload(&gateway), json!({"added": [], "changed": [], "removed": [], "diagnostics": []}));

    let after = before.replace("sql, sql: select 1", "sql, sql: select 2").replace("integer", "integer, maximum: 5");
    project.write("gateway.yaml", config("# moved down a line\n", &after.replace("old", "new")));
    let changes = reload(&gateway);
    assert_eq!(changes["added"], json!(["/query/db/g/new"]));
    assert_eq!(changes["changed"], json!(["/query/db/g/param", "/query/db/g/sql"]));
    assert_eq!(changes["removed"], json!(["/query/db/g/old"]));
    assert_eq!(gateway.query("sql").column("n"), json!([2]));
    gateway.query("old").error(404);
}

#[test]
fn a_bad_config_changes_nothing_and_shows_until_it_is_mended() {
    let project = project("");
    let gateway = unwatched(&project);
    let broken = APIS.replace("select 1 as n", "select 2 as n") + "  - {name: bad, sql: select n from nowhere}";
    project.write("gateway.yaml", config("", &broken));
    let refusal = gateway.request("POST", "/admin/reload").send().error(422).json();
    assert_eq!(refusal["code"], "invalid_config");
    assert_eq!(refusal["diagnostics"][0]["file"], "gateway.yaml");
    assert!(refusal["diagnostics"][0]["message"].as_str().unwrap().contains("nowhere"), "{refusal}");
    assert_eq!(gateway.query("one").column("n"), json!([1]));
    assert_eq!(gateway.get("/ready").has_status(200).omits("nowhere").json()["reload"], "failed");
    assert_eq!(metric(&gateway, "last_reload_failed"), 1.0);

    gateway.signal("HUP");
    logs(&gateway, "the same errors");
    assert_eq!(gateway.log().matches("the reload failed").count(), 1);
    assert_eq!(metric(&gateway, r#"reloads_total{outcome="failed"}"#), 2.0);

    project.write("gateway.yaml", config("", &broken.replace("n from nowhere", "3 as n")));
    gateway.signal("HUP");
    eventually(|| gateway.get("/ready").json()["reload"] == "ok");
    assert_eq!(gateway.query("bad").column("n"), json!([3]));
}

#[test]
fn a_request_in_flight_ends_on_the_old_routes() {
    let project = project("");
    let gateway = unwatched(&project);
    let request = in_flight(&gateway, "/query/db/g/one");
    project.write("gateway.yaml", config("", "[{name: other, sql: select 2 as n}]").replace("name: db", "name: new"));
    reload(&gateway);
    gateway.query("one").error(404);
    assert!(finish(request).ends_with(r#"{"result":[{"n":1}]}"#));
}

#[test]
fn limits_follow_a_reload_and_the_port_does_not() {
    let project = project("");
    let gateway = project.start(&["--port", "0", "--no-watch"]);
    let body = json!({"text": "x".repeat(2000)});
    gateway.query_with("size", body.clone()).has_status(200);
    project.write("gateway.yaml", config("server: {limits: {body: 1KiB}, addr: 127.0.0.2}", APIS));
    reload(&gateway);
    gateway.query_with("size", body).error(413);
    logs(&gateway, "needs a restart");
}

#[test]
fn a_reload_goes_on_when_its_client_hangs_up() {
    let project = project("");
    let gateway = unwatched(&project);
    // Reading a pipe holds the reload until the test writes to it.
    assert!(std::process::Command::new("mkfifo").arg(project.path("slow.sql")).status().unwrap().success());
    project.write("gateway.yaml", config("", "[{name: one, file: slow.sql}]"));
    let socket = gateway.begin("POST", "/admin/reload");
    let mut pipe = std::fs::File::options().write(true).open(project.path("slow.sql")).unwrap();
    drop(socket);
    eventually(|| metric(&gateway, r#"requests_total{route="/admin/reload",method="POST",status="499"}"#) == 1.0);
    project.write("next.sql", "select 2 as n");
    std::fs::rename(project.path("next.sql"), project.path("slow.sql")).unwrap();
    pipe.write_all(b"select 2 as n").unwrap();
    drop(pipe);
    eventually(|| gateway.query("one").column("n") == json!([2]));
}

on_all_engines! {
    fn a_reload_sees_the_schema_and_keeps_the_pool(db: Database) {
        db.exec("create table note (a integer); insert into note values (1)");
        let session = db.engine.pick("1", "pg_backend_pid()", "connection_id()");
        let apis = format!("- {{name: all, sql: select * from note}}\n- {{name: session, sql: select {session} as id}}");
        let gateway = unwatched(&db.project_with("pool: {size: 1}", &apis));
        let session = gateway.query("session").result();
        db.exec("alter table note add column b integer");
        assert_eq!(reload(&gateway)["changed"], json!(["/query/db/g/all"]));
        assert_eq!(gateway.query("session").result(), session);
        assert_eq!(gateway.query("all").result(), json!([{"a": 1, "b": null}]));

        db.exec("drop table note");
        gateway.request("POST", "/admin/reload").send().error(422).mentions("note");
    }
}

#[test]
fn a_key_is_revoked_while_a_database_is_down_and_the_database_comes_back() {
    let db = Database::postgres();
    let proxy = Proxy::to(&db);
    let text = |key: &str, dsn: &str| {
        format!(
            "auth: {{api_keys: [{{name: k, key: {key}, roles: [admin]}}]}}\n\
             dbs: [{{name: db, dsn: '{dsn}', groups: [{{name: g, apis: [{{name: one, sql: select 1 as n}}]}}]}}]"
        )
    };
    let (old, new) = ("old-0123456789abcdef0123456789abcdef", "new-0123456789abcdef0123456789abcdef");
    let project = Project::new().file("gateway.yaml", text(old, &proxy.dsn));
    let gateway = unwatched(&project);
    let call = |method, path, key| gateway.request(method, path).header("X-API-Key", key).send();
    proxy.cut();
    project.write("gateway.yaml", text(new, &proxy.dsn));
    call("POST", "/admin/reload", old).has_status(200).mentions("unreachable");
    call("GET", "/query/db/g/one", old).error(401);
    call("GET", "/query/db/g/one", new).error(503);

    // Settings that have never worked may be a slip.
    project.write("gateway.yaml", text(new, &format!("{}_other", proxy.dsn)));
    call("POST", "/admin/reload", new).error(422).omits(&db.server().password);

    proxy.restore();
    eventually(|| call("GET", "/query/db/g/one", new).status == 200);
    assert_eq!(gateway.get("/ready").has_status(200).json()["reload"], "failed");
}

#[test]
fn dropping_auth_needs_a_restart() {
    let key = "0123456789abcdef0123456789abcdef";
    let project = project(&format!("auth: {{api_keys: [{{name: k, key: {key}, roles: [admin]}}]}}"));
    let gateway = unwatched(&project);
    project.write("gateway.yaml", config("", APIS));
    gateway.request("POST", "/admin/reload").header("X-API-Key", key).send().error(422).mentions("needs a restart");
    gateway.query("one").error(401);
    drop(gateway);
    unwatched(&project).query("one").has_status(200);
}
