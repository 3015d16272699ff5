//! Endpoints that write, and `returns: one`.

use crate::support::*;

fn outcome(rows_affected: u32, last_insert_id: u32) -> Value {
    json!({"rowsAffected": rows_affected, "lastInsertId": last_insert_id})
}

on_all_engines! {
    fn rows_affected_and_last_insert_id_mean_the_same_everywhere(db: Database) {
        db.add_books();
        db.exec("create table tag (name varchar(20) primary key)");
        let ignoring = db.engine.pick("on conflict do nothing", "on conflict do nothing", "");
        let ignore = db.engine.pick("", "", "ignore");
        let gateway = db.project_with("pool: {size: 1}", &format!("
            - name: add
              sql: insert into book (title) values ({{title}})
            - name: copy
              sql: insert into book (title) select title from book where author_id = {{author}}
            - name: touch
              sql: update book set stock = stock where author_id = {{author}}
            - name: remove
              sql: delete from book where id = {{id}}
            - name: tag
              sql: insert into tag (name) values ({{name}})
            - name: author
              sql: insert {ignore} into author (name) values ({{name}}) {ignoring}
        ")).serve();
        assert_eq!(gateway.command("add", json!({"title": "Typee"})).result(), outcome(1, 5));
        assert_eq!(gateway.command("touch", json!({"author": 2})).result(), outcome(1, 0));
        assert_eq!(gateway.command("touch", json!({"author": 1})).result(), outcome(2, 0));
        assert_eq!(gateway.command("touch", json!({"author": 9})).result(), outcome(0, 0));
        assert_eq!(gateway.command("copy", json!({"author": 2})).result(), outcome(1, 6));
        assert_eq!(gateway.command("copy", json!({"author": 1})).result(), outcome(2, 0));
        assert_eq!(gateway.command("remove", json!({"id": 5})).result(), outcome(1, 0));
        assert_eq!(gateway.command("tag", json!({"name": "sea"})).result(), outcome(1, 0));
        assert_eq!(gateway.command("author", json!({"name": "Austen"})).result(), outcome(0, 0));
        assert_eq!(db.value("select count(*) from book"), "7");
    }

    fn returned_rows_come_inside_the_result(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: add
              sql: insert into book (title) values ({title}) returning title, stock
            - name: remove
              sql: delete from book where id = {id} returning id
        ");
        assert_eq!(
            gateway.command("add", json!({"title": "Typee"})).result(),
            json!({"rowsAffected": 1, "lastInsertId": 5, "rows": [{"title": "Typee", "stock": 0}]})
        );
        assert_eq!(
            gateway.command("remove", json!({"id": 9})).result(),
            json!({"rowsAffected": 0, "lastInsertId": 0, "rows": []})
        );
    }

    fn returns_one_wants_exactly_one_row(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: get
              returns: one
              sql: select title from book where author_id = {author}
            - name: remove
              returns: one
              sql: delete from book where author_id = {author} returning title
        ");
        assert_eq!(gateway.query("get?author=2").result(), json!({"title": "Nostromo"}));
        gateway.query("get?author=3").error(404);
        gateway.query("get?author=1").error(500).omits("Emma");

        gateway.command("remove", json!({"author": 3})).error(404);
        gateway.command("remove", json!({"author": 1})).error(500).omits("Emma");
        assert_eq!(gateway.command("remove", json!({"author": 2})).result(), json!({"title": "Nostromo"}));
        assert_eq!(db.column("select id from book order by id"), ["1", "2", "4"]);
    }

    fn a_write_whose_filters_all_dropped_out_is_refused(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: remove
              sql: delete from book where 1 = 1 {#id} and id = {id} {/id} {#title} and title = {title} {/title}
            - name: keep
              sql: delete from book where id not in {ids}
            - name: restock
              sql: &restock update book set stock = {stock} {#id} where id = {id} {/id}
            - {name: restockAll, sql: *restock, unfiltered: true}
        ");
        gateway.command("remove", json!({})).error(400);
        gateway.command("remove", json!({"id": null})).error(400);
        gateway.command("keep", json!({"ids": []})).error(400);
        gateway.command("restock", json!({"stock": 5})).error(400);
        assert_eq!(db.column("select stock from book order by id"), ["3", "0", "7", "1"]);

        assert_eq!(gateway.command("restockAll", json!({"stock": 5})).result(), outcome(4, 0));
        assert_eq!(gateway.command("remove", json!({"title": "Emma"})).result(), outcome(1, 0));
        assert_eq!(gateway.command("keep", json!({"ids": [2]})).result(), outcome(2, 0));
    }

    fn an_endpoint_runs_only_as_its_own_kind(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: list
              sql: with recent as (select id from book where published > 1900) select id from recent
            - name: remove
              sql: /* select */ delete from book where id = {id}
        ");
        assert_eq!(gateway.query("list").column("id"), json!([3]));
        gateway.query("remove?id=1").error(404);
        gateway.query_with("remove", json!({"id": 1})).error(404);
        gateway.command("list", json!({})).error(404);
        assert_eq!(gateway.get("/command/db/g/remove?id=1").error(405).header("Allow"), Some("POST"));
        assert_eq!(db.value("select count(*) from book"), "4");
    }
}

#[test]
fn a_select_writes_through_a_function_only_as_a_command() {
    for db in [Database::postgres(), Database::mysql()] {
        db.add_books();
        db.exec(match db.engine {
            Engine::Postgres => {
                "create function sell_out() returns int language sql as 'update book set stock = 0; select 1'"
            }
            _ => "create function sell_out() returns int deterministic begin update book set stock = 0; return 1; end",
        });
        let gateway = db.serve(
            "
            - {name: sneaky, sql: select sell_out() as done}
            - {name: honest, sql: select sell_out() as done, kind: command}
            ",
        );
        gateway.query("sneaky").error(500);
        assert_eq!(db.value("select sum(stock) from book"), "11");
        assert_eq!(gateway.command("honest", json!({})).result()["rows"], json!([{"done": 1}]));
        assert_eq!(db.value("select sum(stock) from book"), "0");
    }
}
