//! Reloads that meet a database that is busy, down or silent.

use super::*;

const ALL: &str = "- {name: all, sql: select a from note}\n";
const NOTE: &str = "create table note (a integer); insert into note values (1)";

fn rewrite(project: &Project, db: &Database, db_keys: &str, apis: &str) {
    project.write("gateway.yaml", db.project_with(db_keys, apis).read("gateway.yaml"));
}

on_all_engines! {
    fn a_full_pool_does_not_keep_a_reload_from_checking_its_sql(db: Database) {
        db.add_thousand();
        let keys = "pool: {size: 1, wait: 100ms}";
        let apis = "- {name: big, timeout: 10m, sql: 'select a.n from thousand a, thousand b, thousand c'}\n";
        let project = db.project_with(keys, apis);
        let gateway = unwatched(&project);
        let mut socket = gateway.begin("GET", "/query/db/g/big");
        socket.read_exact(&mut [0; 1000]).unwrap();
        rewrite(&project, &db, keys, &format!("{apis}- {{name: bad, sql: select n from nowhere}}"));
        gateway.post("/admin/reload", json!({})).error(422).mentions("nowhere");
        rewrite(&project, &db, keys, apis);
        assert_eq!(reload(&gateway)["diagnostics"], json!([]));
    }
}

#[test]
fn a_reload_that_meets_a_lock_keeps_the_old_routes_and_ends_when_the_lock_does() {
    let db = Database::postgres();
    db.exec(NOTE);
    let (keys, one) = ("pool: {wait: 1s}", "- {name: one, sql: select 1 as n}\n");
    let project = db.project_with(keys, one);
    let gateway = unwatched(&project);
    let mut holder = db.connect();
    holder.exec("begin; lock table note");
    rewrite(&project, &db, keys, &format!("{one}{ALL}"));
    gateway.post("/admin/reload", json!({})).error(422).mentions("tried again").omits("unreachable");
    gateway.query("one").has_status(200);
    gateway.query("all").error(404);
    assert_eq!(gateway.get("/ready").json()["reload"], "failed");

    project.write("gateway.yaml", "dbs: [");
    drop(holder);
    eventually(|| gateway.query("all").status == 200 && gateway.get("/ready").json()["reload"] == "ok");
    assert_eq!(metric(&gateway, r#"reloads_total{outcome="failed"}"#), 1.0);
}

#[test]
fn the_compiler_gets_a_connection_when_the_pools_hold_all_that_the_server_allows() {
    for db in [Database::postgres(), Database::mysql()] {
        db.exec(NOTE);
        let (mut server, user) = (db.server().clone(), &db.name);
        let (create, limit) = match db.engine {
            Engine::Postgres => (
                format!("create role {user} login password 'secret'; grant select on note to {user}"),
                format!("alter role {user} connection limit 1"),
            ),
            _ => (
                format!("create user {user} identified by 'secret'; grant select on note to {user}"),
                format!("alter user {user} with max_user_connections 1"),
            ),
        };
        // MariaDB counts only the connections that were opened under some limit.
        db.exec(&format!("{create}; {}", limit.replace(" 1", " 9")));
        (server.user, server.password) = (user.clone(), "secret".into());
        let project = db.project(ALL).env("DSN", server.url(&db.name));
        let gateway = unwatched(&project);
        gateway.query("all").has_status(200);
        db.exec(&limit);
        rewrite(&project, &db, "", &format!("{ALL}- {{name: new, sql: select a as b from note}}"));
        gateway.post("/admin/reload", json!({})).omits("unreachable");
        eventually(|| gateway.query("new").status == 200);
    }
}

#[test]
fn sql_that_fails_to_compile_when_its_database_is_back_shows_as_a_failed_reload() {
    let db = Database::postgres();
    let proxy = Proxy::to(&db);
    let project = db.project("- {name: one, sql: select 1 as n}").env("DSN", &proxy.dsn);
    let gateway = unwatched(&project);
    proxy.cut();
    rewrite(&project, &db, "", ALL);
    reload(&gateway);
    proxy.restore();
    eventually(|| gateway.get("/ready").json()["reload"] == "failed");
    logs(&gateway, &project.place_of("gateway.yaml", "note"));
    gateway.query("all").error(503);
    assert_eq!(metric(&gateway, "last_reload_failed"), 1.0);
    assert_eq!(metric(&gateway, r#"reloads_total{outcome="failed"}"#), 1.0);

    db.exec(NOTE);
    eventually(|| gateway.query("all").status == 200 && metric(&gateway, "last_reload_failed") == 0.0);
}

fn with_key(key: &str, dsn: &str, db_keys: &str) -> String {
    format!(
        "auth: {{api_keys: [{{name: k, key: {key}-0123456789abcdef, roles: [admin]}}]}}\n\
         dbs: [{{name: db, dsn: '{dsn}', pool: {{wait: 1s}}, {db_keys}\n  \
         groups: [{{name: g, apis: [{{name: one, sql: select 1 as marked}}]}}]}}]"
    )
}

fn call(gateway: &Gateway, method: &str, path: &str, key: &str) -> Response {
    gateway.request(method, path).header("X-API-Key", &format!("{key}-0123456789abcdef")).send()
}

fn revokes_a_key_though_it_goes_silent(db: &Database, no_tls: &str) {
    let proxy = Proxy::to(db);
    let dsn = format!("{}?{no_tls}", proxy.dsn);
    let project = Project::new().file("gateway.yaml", with_key("old", &dsn, ""));
    let gateway = unwatched(&project);
    proxy.cut_at("as marked", Loss::Silence);
    project.write("gateway.yaml", with_key("new", &dsn, ""));
    call(&gateway, "POST", "/admin/reload", "old").has_status(200).mentions("unreachable: no answer within");
    call(&gateway, "GET", "/query/db/g/one", "old").error(401);
    eventually(|| call(&gateway, "GET", "/query/db/g/one", "new").status == 200);
}

#[test]
fn postgres_that_goes_silent_while_it_compiles_counts_as_unreachable() {
    revokes_a_key_though_it_goes_silent(&Database::postgres(), "sslmode=disable");
}

#[test]
fn mysql_that_goes_silent_while_it_compiles_counts_as_unreachable() {
    revokes_a_key_though_it_goes_silent(&Database::mysql(), "ssl-mode=DISABLED");
}

#[test]
fn a_late_migration_that_hangs_holds_up_no_reload() {
    let db = Database::postgres();
    let proxy = Proxy::to(&db);
    proxy.cut();
    let project = Project::new()
        .file("gateway.yaml", with_key("old", &proxy.dsn, "migrations: schema,"))
        .file("schema/1.sql", format!("select {};", Endless(&db).sql()));
    let gateway = unwatched(&project);
    proxy.restore();
    let sleeping =
        "select count(*) from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'";
    eventually(|| db.value(sleeping) == "1");
    project.write("gateway.yaml", with_key("new", &proxy.dsn, "migrations: schema,"));
    call(&gateway, "POST", "/admin/reload", "old").has_status(200).mentions("has not been migrated");
    call(&gateway, "GET", "/query/db/g/one", "old").error(401);
    call(&gateway, "GET", "/query/db/g/one", "new").error(503);
}

#[test]
fn a_late_migration_that_fails_runs_once_until_it_is_edited() {
    let db = Database::postgres();
    db.exec("create sequence runs");
    let proxy = Proxy::to(&db);
    proxy.cut();
    let project = Project::new()
        .file("gateway.yaml", with_key("old", &proxy.dsn, "migrations: schema,"))
        .file("schema/1.sql", "select nextval('runs'); select 1 / 0;");
    let gateway = unwatched(&project);
    proxy.restore();
    logs(&gateway, "division by zero");
    project.write("gateway.yaml", with_key("new", &proxy.dsn, "migrations: schema,"));
    call(&gateway, "POST", "/admin/reload", "old").has_status(200);
    eventually(|| gateway.log().matches("the migration `1.sql` failed").count() == 2);
    assert_eq!(db.value("select last_value from runs"), "1");

    project.write("schema/1.sql", "select nextval('runs');");
    call(&gateway, "POST", "/admin/reload", "new").has_status(200);
    eventually(|| call(&gateway, "GET", "/query/db/g/one", "new").status == 200);
    assert_eq!(db.value("select last_value from runs"), "2");
}
