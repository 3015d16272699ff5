use super::*;

#[test]
fn policies_written_for_postgrest_and_supabase_work_unchanged() {
    let db = Database::postgres();
    let (anon, member) = (role(&db, "anon"), role(&db, "member"));
    db.exec(&format!(
        "create schema auth;
         create function auth.uid() returns text language sql stable
             as $$ select nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'sub' $$;
         create table note (owner text default auth.uid(), body text, shared boolean default false);
         insert into note values ('a', 'of a', false), ('b', 'of b', false), ('b', 'shared', true);
         alter table note enable row level security;
         create policy own on note to {member} using (owner = auth.uid());
         create policy open on note for select to {anon}
             using (shared or owner = current_setting('request.jwt.claims', true)::json ->> 'sub');
         grant usage on schema auth to {anon}, {member};
         grant all on note to {member};
         grant select on note to {anon}"
    ));
    let fallback = "{#claims.role}{claims.role}{/claims.role}{^claims.role}ANON{/claims.role}".replace("ANON", &anon);
    let gateway = secured(
        &db,
        &format!("pool: {{size: 1}}\nsession: {{request.jwt.claims: '{{claims}}', role: '{fallback}'}}"),
        "
        - {name: list, sql: select body from note order by body}
        - {name: add, sql: 'insert into note (owner, body) values ({owner}, {body})'}
        ",
    )
    .serve();
    let caller = |sub: &str, role: &str| Bearer::of(&gateway, json!({"sub": sub, "role": role}));

    assert_eq!(caller("a", &member).query("list").column("body"), json!(["of a"]));
    assert_eq!(caller("b", &member).query("list").column("body"), json!(["of b", "shared"]));
    assert_eq!(gateway.query("list").column("body"), json!(["shared"]));
    assert_eq!(caller("x' or '1'='1", &member).query("list").result(), json!([]));
    caller("a", &member).command("add", json!({"owner": "a", "body": "new"})).result();
    caller("a", &member).command("add", json!({"owner": "b", "body": "forged"})).error(403);
    gateway.command("add", json!({"owner": "a", "body": "forged"})).error(403);
    for role in ["none", "NONE", "", "no_such_role", "a\0b"] {
        caller("a", role).query("list").error(403);
    }
    assert_eq!(db.value("select count(*) from note"), "4");
}

#[test]
fn a_missing_role_never_falls_back_to_the_login_role() {
    let db = Database::postgres();
    for template in ["{claims.role}", "{#claims.role}{claims.role}{/claims.role}"] {
        let keys = format!("session: {{Role: '{template}'}}");
        let gateway = secured(&db, &keys, "- {name: who, sql: select current_user}").serve();
        gateway.query("who").error(401);
        Bearer::of(&gateway, json!({"sub": "a"})).query("who").error(403);
        Bearer::of(&gateway, json!({"sub": "a", "role": null})).query("who").error(403);
    }
}

/// The context is dropped by reload, which keeps the pool, so that what is left on the connection shows.
fn nothing_outlives_its_request(db: Database) {
    let (name, read, connection) = db.engine.pick(
        ("", "", ""),
        ("app.who", "coalesce(current_setting('app.who', true), '')", "pg_backend_pid()"),
        ("who", "cast(coalesce(@who, '') as char)", "connection_id()"),
    );
    db.exec("create table seen (who varchar(50) unique, n integer)");
    let endless = Endless(&db);
    let project = |session: &str| {
        let apis = format!(
            "
            - name: who
              sql: select {read} as who, {connection} as connection
            - name: whoWrites
              kind: command
              sql: select {read} as who
            - name: fail
              returns: one
              sql: select n from seen where n = 5
            - name: add
              sql: insert into seen values ({read}, 1)
            - name: hang
              sql: select {0} as n
            - name: hangWriting
              sql: insert into seen values ('hung', {0})
            ",
            endless.sql()
        );
        secured(&db, &format!("pool: {{size: 1, wait: 60s}}\n{session}"), &apis)
    };
    let with_context = project(&format!("session: {{{name}: '{{request.method}} é'}}"));
    let (with, without) = (with_context.read("gateway.yaml"), project("").read("gateway.yaml"));
    let gateway = with_context.start(&["serve", "--port", "0", "--no-watch"]);
    let load = |config: &str| {
        with_context.write("gateway.yaml", config);
        Bearer::admin(&gateway).post("/admin/reload", json!({})).has_status(200);
    };
    let leaves_nothing = |requests: &dyn Fn()| {
        load(&with);
        requests();
        load(&without);
        assert_eq!(gateway.query("who").column("who"), json!([""]));
        assert_eq!(gateway.command("whoWrites", json!({})).result()["rows"], json!([{"who": ""}]));
    };

    let first = gateway.query("who").column("connection");
    leaves_nothing(&|| {
        assert_eq!(gateway.query("who").column("who"), json!(["GET é"]));
        gateway.command("add", json!({})).result();
    });
    leaves_nothing(&|| {
        gateway.query("fail").error(404);
        gateway.command("add", json!({})).error(409);
    });
    assert_eq!(gateway.query("who").column("connection"), first);
    leaves_nothing(&|| {
        for (method, path) in [("GET", "/query/db/g/hang"), ("POST", "/command/db/g/hangWriting")] {
            drop(endless.start(&gateway, method, path));
            endless.assert_stops(&gateway);
        }
    });
    assert_eq!(db.column("select who from seen"), ["POST é"]);
}

#[test]
fn nothing_outlives_its_request_on_postgres() {
    nothing_outlives_its_request(Database::postgres());
}

#[test]
fn nothing_outlives_its_request_on_mysql() {
    nothing_outlives_its_request(Database::mysql());
}

#[test]
fn values_are_literals_headers_and_sections() {
    let db = Database::mysql();
    let keys = r#"
        session:
          fixed: '{"a": {"b": 1}}'
          number: 7
          tenant: t-{header.X-Tenant}
          '@note': '{#header.X-Note}{header.X-Note}{/header.X-Note}'
    "#;
    let apis = "
        - name: all
          sql: select cast(concat_ws('|', @fixed, @number, @tenant, coalesce(@note, 'null'), '') as char) as v
    ";
    let gateway = db.project_with(keys, apis).serve();
    let request = || gateway.request("GET", "/query/db/g/all").header("X-Tenant", "'; --");
    assert_eq!(request().header("X-Note", "hi").send().column("v"), json!([r#"{"a": {"b": 1}}|7|t-'; --|hi|"#]));
    assert_eq!(request().send().column("v"), json!([r#"{"a": {"b": 1}}|7|t-'; --|null|"#]));
    gateway.query("all").refuses("header.X-Tenant");
}

#[test]
fn mistakes_in_the_rules_are_found_without_a_database() {
    const POSTGRES: &str = "dsn: 'postgres://127.0.0.1/x'";
    const SQLITE: &str = "dsn: ':memory:'";
    for (dsn, keys, message) in [
        (SQLITE, "session: {a: b}", "SQLite has no session"),
        (SQLITE, "console: read", "`console` needs `auth`"),
        (SQLITE, "replicas: [other.db]", "SQLite has no replicas"),
        (SQLITE, "pool: {pgbouncer: true}", "PgBouncer is for postgres"),
        (POSTGRES, "replicas: ['mysql://127.0.0.1/x']", "this dsn is for mysql"),
        (POSTGRES, "session: {a.b: '{claims.sub}'}", "needs `auth`"),
        (POSTGRES, "session: {a.b: '{claim.sub}'}", "not `claim.sub`"),
        (POSTGRES, "session: {a.b: '{header.Authorization}'}", "holds a credential"),
        (POSTGRES, "session: {a.b: '{#header.a}x'}", "never closed"),
        (POSTGRES, "session: {a.b: '{/header.a}'}", "closes no open section"),
        (POSTGRES, "session: {role: none}", "names no role"),
        (POSTGRES, "session: {'a b': c}", "does not name a setting"),
        (POSTGRES, "session: {transaction_read_only: 'off'}", "to itself"),
    ] {
        let project = Project::new().config(&format!("dbs: [{{name: db, {dsn}, {keys}}}]"));
        project.run(&["check", "--offline"]).fails_with(&[message, "gateway.yaml:1:"]);
    }
}

#[test]
fn a_noinherit_user_needs_only_usage_on_the_schema() {
    let db = Database::postgres();
    let (login, member) = (role(&db, "login"), role(&db, "member"));
    let mut server = db.server().clone();
    db.exec(&format!(
        "alter role {login} login noinherit password 'secret'; grant {member} to {login};
         create schema api; create table api.note as select 1 as n;
         grant usage on schema api to {member}; grant select on api.note to {member}"
    ));
    (server.user, server.password) = (login.clone(), "secret".into());
    let project =
        db.project_with(&format!("session: {{role: {member}}}"), "- {name: all, sql: select n from api.note}");
    let project = project.env("DSN", server.url(&db.name));
    project.check().fails_with(&["permission denied for schema api"]);
    db.exec(&format!("grant usage on schema api to {login}"));
    assert_eq!(project.serve().query("all").column("n"), json!([1]));
}
