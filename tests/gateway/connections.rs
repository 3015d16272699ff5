//! Pools, cached statements and outages.

use std::thread;

use crate::support::*;

const TITLES: &str = "
    - name: titles
      sql: select title from book where id = 1
";

on_all_engines! {
    fn a_cached_statement_survives_a_change_of_type(db: Database) {
        db.exec("create table item (id integer, size integer); insert into item values (1, 5)");
        let gateway = db.project_with("pool: {size: 1}", "
            - name: get
              sql: select size from item where id = {id}
        ").serve();
        assert_eq!(gateway.query("get?id=1").column("size"), json!([5]));
        db.exec(db.engine.pick(
            "alter table item drop column size; alter table item add column size text",
            "alter table item alter size type text",
            "alter table item modify size text",
        ));
        db.exec("update item set size = 'large'");
        assert_eq!(gateway.query("get?id=1").column("size"), json!(["large"]));
    }

    fn a_failed_transaction_leaves_the_only_connection_clean(db: Database) {
        db.add_books();
        let gateway = db.project_with("pool: {size: 1}", "
            - name: removeOne
              returns: one
              sql: delete from book where author_id = {author} returning id
            - name: sell
              sql: update book set stock = stock - 1 where author_id = {author}
            - name: stock
              sql: select stock from book order by id
        ").serve();
        gateway.command("removeOne", json!({"author": 1})).error(500);
        gateway.command("sell", json!({"author": 1})).error(400);
        assert_eq!(gateway.query("stock").column("stock"), json!([3, 0, 7, 1]));
        gateway.command("sell", json!({"author": 2})).result();
        assert_eq!(db.column("select stock from book order by id"), ["3", "0", "6", "1"]);
    }

    fn fifty_concurrent_read_then_update_commands_all_succeed(db: Database) {
        db.add_books();
        let read = db.engine.pick("(select stock from book where id = {id})", "stock", "stock");
        let gateway = db.project_with("pool: {wait: 60s}\ntimeout: 2m", &format!("
            - name: change
              sql: update book set stock = {read} + {{by}} where id = {{id}}
              params: {{by: {{type: integer}}}}
        ")).serve();
        thread::scope(|scope| {
            for _ in 0..50 {
                scope.spawn(|| gateway.command("change", json!({"id": 2, "by": 1})).result());
            }
            // Failures among them undo nobody else's work.
            for _ in 0..10 {
                scope.spawn(|| gateway.command("change", json!({"id": 2, "by": -1000})).error(400).status);
            }
        });
        assert_eq!(db.value("select stock from book where id = 2"), "50");
    }

    fn a_database_that_does_not_exist_is_an_error(db: Database) {
        let project = db.project(TITLES).env("DSN", format!("{}_missing", db.dsn()));
        // A SQLite path is the variable's whole value, which is never shown.
        let cause = db.engine.pick("does not exist", "_missing", "_missing");
        project.check().fails_with(&[cause]);
        project.run(&["serve", "--port", "0"]).fails_with(&[cause]);
    }
}

#[test]
fn a_refused_password_is_an_error_and_is_not_printed() {
    for db in [Database::postgres(), Database::mysql()] {
        let mut server = db.server().clone();
        server.password = "notThePassword".into();
        let outcome = db.project(TITLES).env("DSN", server.url(&db.name)).run(&["serve", "--port", "0"]).exits(1);
        assert!(!format!("{outcome:?}").contains(&server.password), "{outcome:?}");
    }
}

#[test]
fn a_database_that_is_down_at_start_does_not_hold_up_the_others() {
    for db in [Database::postgres(), Database::mysql()] {
        db.add_books();
        let proxy = Proxy::to(&db);
        proxy.cut();
        let project = Project::new().env("DSN", &proxy.dsn).config(
            "
            dbs:
              - name: db
                dsn: ${DSN}
                groups: [{name: g, apis: [{name: titles, path: /titles, sql: select title from book where id = 1}]}]
              - name: local
                type: sqlite
                dsn: ':memory:'
                groups: [{name: g, apis: [{name: one, sql: select 1 as n}]}]
            ",
        );
        project.check().exits(1);

        let gateway = project.serve();
        assert_eq!(gateway.get("/query/local/g/one").column("n"), json!([1]));
        gateway.query("titles").error(503).omits(&db.name);
        gateway.get("/titles").error(503);
        gateway.get("/health").has_status(200);

        proxy.restore();
        eventually(|| gateway.query("titles").status == 200);
        assert_eq!(gateway.get("/titles").column("title"), json!(["Emma"]));
        assert!(!gateway.log().contains(&db.server().password));
    }
}

#[test]
fn an_outage_is_a_503_until_the_database_is_back() {
    for db in [Database::postgres(), Database::mysql()] {
        db.add_books();
        let proxy = Proxy::to(&db);
        let gateway = db.project(TITLES).env("DSN", &proxy.dsn).serve();
        gateway.query("titles").result();
        proxy.cut();
        gateway.query("titles").error(503);
        proxy.restore();
        eventually(|| gateway.query("titles").status == 200);
    }
}
