use super::*;

const COUNT: &str = "- {name: count, sql: select count(*) as n from book}";

fn console(db: &Database, keys: &str) -> Gateway {
    db.add_books();
    secured(db, keys, COUNT).serve()
}

on_all_engines! {
    fn binds_a_list_or_an_object(db: Database) {
        let gateway = console(&db, "console: read");
        let admin = Bearer::admin(&gateway);
        let run = |sql: &str, params: Value| admin.post("/admin/sql/db", json!({"sql": sql, "params": params}));
        let [first, second] = db.engine.pick(["?", "?"], ["$1", "$2"], ["?", "?"]);
        let listed = format!("select title from book where in_print = {first} order by id limit {second}; -- two");
        assert_eq!(run(&listed, json!([true, 2])).column("title"), json!(["Emma", "Nostromo"]));
        let named = "select ':a;' as a, id from book where title = :title or (id = {id} and stock > :id) order by id";
        assert_eq!(run(named, json!({"title": "x' or '1'='1", "id": 3})).result(), json!([{"a": ":a;", "id": 3}]));

        run(&listed, json!([true])).refuses("params");
        run(named, json!({"id": 1})).refuses("params");
        run(named, json!({"id": 1, "title": "", "extra": 1})).refuses("params");
        run("select 1", json!("text")).refuses("params");
        for sql in ["select 1; select 2", " ; -- nothing"] {
            admin.sql(sql).refuses("sql");
        }
        admin.post("/admin/sql/db", json!({"sql": "select 1", "parms": []})).refuses("parms");
        admin.post("/admin/sql/db", json!([])).error(400);
        admin.sql("select no_such_column from book").error(400).mentions("no_such_column");
        gateway.post("/admin/sql/db", json!({"sql": "select 1"})).error(401);
        Bearer::of(&gateway, json!({"sub": "a"})).sql("select 1").error(403);
    }

    fn the_database_keeps_a_read_console_from_writing(db: Database) {
        let gateway = console(&db, "console: read\npool: {size: 1}");
        let admin = Bearer::admin(&gateway);
        let escapes: &[&str] = db.engine.pick(
            &["pragma query_only = off", "attach ':memory:' as other", "vacuum"],
            &[
                "with gone as (delete from book returning id) select * from gone",
                "select set_config('transaction_read_only', 'off', true), wipe()",
                "select set_config('transaction_read_only', null, true), wipe()",
                "select * into copied from book",
            ],
            &[
                "set statement tx_read_only = 0 for delete from book",
                "set statement tx_read_only = 0 for drop table book",
                "begin not atomic commit; set session tx_read_only = 0; delete from book; commit; end",
                "begin not atomic start transaction read write; delete from book; commit; end",
            ],
        );
        if db.engine == Engine::Postgres {
            db.exec("create function wipe() returns int language sql as 'delete from book returning 1'");
        }
        for sql in ["delete from book", "drop table book", "create table other (a integer)"] {
            admin.sql(sql).error(403);
        }
        for sql in escapes {
            let response = admin.sql(sql);
            assert!([400, 403].contains(&response.status), "{response}");
            assert_eq!(db.value("select count(*) from book"), "4", "{sql}");
        }
        assert_eq!(db.tables(), ["author", "book"]);
        assert_eq!(gateway.query("count").column("n"), json!([4]));
    }

    fn a_write_console_takes_four_verbs_and_records_what_writes(db: Database) {
        let gateway = console(&db, "console: write\naudit: true");
        let admin = Bearer::admin(&gateway);
        let added = admin.sql("insert into author (name) values ('Eliot') returning name");
        assert_eq!(added.result(), json!({"rowsAffected": 1, "rows": [{"name": "Eliot"}]}));
        assert!(added.header("X-Audit-Id").is_some());
        assert_eq!(admin.sql("/* all */ UPDATE book set stock = 1").result(), json!({"rowsAffected": 4}));
        let read = admin.sql("with b (n) as (select id from book), c as (select 1) select max(n) as n from b");
        assert_eq!((read.column("n"), read.header("X-Audit-Id")), (json!([4]), None));
        admin.sql("delete from author").error(409);
        for sql in [
            "drop table book",
            "truncate book",
            "replace into author values (1, 'x')",
            "select * into copied from book",
            "select (1) insert into copied",
            "/*! create table copied as */ select 1",
            "select 1 as a --\rinto copied",
        ] {
            admin.sql(sql).error(403);
        }
        eventually(|| records(&db) == ["insert committed 1", "update committed 4", "delete failed 0"]);
    }

    fn a_full_console_takes_ddl_and_discards_its_connection(db: Database) {
        let gateway = console(&db, "console: full\naudit: true\npool: {size: 1}");
        let admin = Bearer::admin(&gateway);
        admin.sql("create table other (a integer)").result();
        admin.sql("create temporary table scratch (a integer)").result();
        admin.sql("insert into scratch values (1)").error(400);
        assert!(db.tables().contains(&"other".to_owned()));
        eventually(|| records(&db) == ["other committed ?", "other committed ?", "insert failed 0"]);
    }

    fn is_off_by_default_and_stops_at_the_timeout(db: Database) {
        Bearer::admin(&console(&db, "")).sql("select 1").error(404);
        let gateway = secured(&db, "console: read\ntimeout: 300ms", COUNT).serve();
        Bearer::admin(&gateway).sql(&format!("select {}", Endless(&db).sql())).error(504);
        Endless(&db).assert_stops(&gateway);
    }
}

#[test]
fn a_select_that_writes_is_recorded() {
    let db = Database::postgres();
    let gateway = console(&db, "console: write\naudit: true");
    let gone = Bearer::admin(&gateway).sql("with gone as (delete from book returning id) select count(*) from gone");
    assert_eq!(gone.column("count"), json!([4]));
    assert_eq!(records(&db), ["select committed ?"]);
}

#[test]
fn console_dsn_gives_it_a_user_of_its_own() {
    let db = Database::postgres();
    db.add_books();
    let user = role(&db, "console");
    db.exec(&format!("alter role {user} login password 'consolePassword'; grant select, update on book to {user}"));
    let project = |password: &str| {
        let dsn = format!("postgres://{user}:{password}@{}:{}/{}", db.server().host, db.server().port, db.name);
        secured(&db, &format!("console: write\naudit: true\nconsole_dsn: {dsn}"), COUNT)
    };
    let refused = project("wrongPassword").check().fails_with(&["cannot use `console_dsn`"]);
    assert!(!refused.stderr.contains("wrongPassword"));

    let gateway = project("consolePassword").serve();
    let admin = Bearer::admin(&gateway);
    admin.sql("update book set stock = 0").result();
    admin.sql("select * from querygate_audit").error(403);
    eventually(|| records(&db) == ["update committed 4"]);
}
