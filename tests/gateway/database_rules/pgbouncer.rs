use super::*;

fn pooled(db: &Database, pooler: &Running, keys: &str, apis: &str) -> Project {
    secured(db, &format!("pool: {{pgbouncer: true, size: 3, wait: 60s}}\n{keys}"), apis)
        .env("DSN", pooler.server.url(&db.name))
}

/// Looks at both server connections, by holding a transaction on each.
#[track_caller]
fn assert_servers_are_clean(db: &Database, pooler: &Running) {
    const MARKS: &str = "begin; select name from pg_prepared_statements
        union all select name from pg_settings where source = 'session' and setting <> reset_val and name <> 'application_name'
        union all select 'a lock' from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()
        union all select current_setting('app.who', true) where current_setting('app.who', true) <> ''
        union all select current_user where current_user <> session_user";
    for connection in &mut [(); 2].map(|()| pooler.server.connect(&db.name)) {
        assert_eq!(connection.rows(MARKS), Vec::<Vec<_>>::new());
    }
}

#[test]
fn two_gateways_share_two_server_connections() {
    let db = Database::postgres();
    let pooler = Running::pgbouncer(db.server());
    let member = role(&db, "member");
    db.exec(&format!(
        "alter database {} set timezone = 'Asia/Shanghai';
         create type mood as enum ('calm', 'glad');
         create type pair as (a integer, b text);
         create table note (id serial primary key, mood mood, pair pair, span tstzrange);
         create function wipe() returns int language sql as 'delete from note returning 1';
         grant all on note, note_id_seq to {member}",
        db.name
    ));
    let apis = "
        - name: add
          sql: insert into note (mood, pair, span) values ({mood}, (1, 'x'), '[2024-01-01 00:00+00,)')
        - {name: mood, sql: 'select mood from note where id = {id}'}
        - {name: pair, sql: 'select pair, span from note where id = {id}'}
        - {name: whole, sql: 'select n from note n where id = {id}'}
        - {name: who, sql: \"select current_setting('app.who') as who, current_user as role\"}
        - {name: wipe, sql: select wipe()}
    ";
    let keys = format!("audit: true\nsession: {{app.who: '{{claims.sub}}', role: {member}}}");
    let project = pooled(&db, &pooler, &keys, apis);
    let gateways = [project.serve(), project.serve()];
    std::thread::scope(|scope| {
        for (index, gateway) in gateways.iter().cycle().take(4).enumerate() {
            let member = &member;
            scope.spawn(move || {
                let caller = Bearer::of(gateway, json!({"sub": index.to_string()}));
                for _ in 0..5 {
                    let id = caller.command("add", json!({"mood": "glad"})).result()["lastInsertId"].take();
                    assert_eq!(caller.query(&format!("mood?id={id}")).column("mood"), json!(["glad"]));
                    let expected = json!([{"pair": {"a": 1, "b": "x"}, "span": "[\"2024-01-01 00:00:00+00\",)"}]);
                    assert_eq!(caller.query(&format!("pair?id={id}")).result(), expected);
                    assert_eq!(caller.query(&format!("whole?id={id}")).result()[0]["n"]["id"], id);
                    assert_eq!(caller.query("who").result(), json!([{"who": index.to_string(), "role": member}]));
                    caller.query("wipe").error(500);
                }
            });
        }
    });
    assert_eq!(db.value("select count(*) from note"), "20");
    assert_eq!(records(&db), ["insert committed 1"; 20]);
    assert_servers_are_clean(&db, &pooler);
}

#[test]
fn queries_cannot_write_and_follow_an_altered_table() {
    let db = Database::postgres();
    let pooler = Running::pgbouncer(db.server());
    db.exec(
        "create table note (n integer); insert into note values (1);
         create function wipe() returns int language sql as 'delete from note returning 1'",
    );
    let apis = "
        - {name: list, sql: select n from note}
        - {name: touch, sql: update note set n = n returning n}
        - {name: wipe, sql: select wipe()}
    ";
    let gateway = pooled(&db, &pooler, "", apis).serve();
    gateway.query("wipe").error(500);
    for (change, expected) in [("", json!(1)), ("alter table note alter n type text", json!("1"))] {
        db.exec(change);
        assert_eq!(gateway.query("list").result(), json!([{"n": expected}]));
        assert_eq!(gateway.command("touch", json!({})).result()["rows"], json!([{"n": expected}]));
    }
}

#[test]
fn hang_ups_and_the_console_leave_nothing_behind() {
    let db = Database::postgres();
    let pooler = Running::pgbouncer(db.server());
    let endless = Endless(&db);
    let gateway =
        pooled(&db, &pooler, "console: full", &format!("- {{name: hang, sql: select {}}}", endless.sql())).serve();
    drop(endless.start(&gateway, "GET", "/query/db/g/hang"));
    endless.assert_stops(&gateway);
    for sql in ["set work_mem = '77MB'", "select pg_advisory_lock(1)", "prepare left_over as select 1"] {
        Bearer::admin(&gateway).sql(sql).result();
        assert_servers_are_clean(&db, &pooler);
    }
}

#[test]
fn instances_that_start_together_migrate_once() {
    let db = Database::postgres();
    let pooler = Running::pgbouncer(db.server());
    let project = pooled(&db, &pooler, "migrations: schema", "- {name: count, sql: select count(*) from note}")
        .file("schema/1.sql", "set work_mem = '77MB'; create table note (n integer); insert into note values (1)")
        .file("schema/2.sql", "create index concurrently by_n on note (n)");
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| assert_eq!(project.serve().query("count").column("count"), json!([1])));
        }
    });
    project.check().succeeds();
    project.write("schema/3.sql", "set work_mem = '77MB'; select 1 / 0");
    project.run(&["migrate"]).fails_with(&["division by zero"]);
    assert_servers_are_clean(&db, &pooler);
}

#[test]
fn compile_errors_and_a_refused_password_are_reported() {
    let db = Database::postgres();
    let pooler = Running::pgbouncer(db.server());
    let project = pooled(&db, &pooler, "", "- {name: a, sql: select first_typo}\n- {name: b, sql: select second_typo}");
    project.check().fails_with(&["first_typo\" does not exist", "second_typo\" does not exist"]);
    let project = project.env("DSN", pooler.server.url(&db.name).replacen('@', "Wrong@", 1));
    project.run(&["serve", "--port", "0"]).fails_with(&["authentication failed"]);
}
