//! What a caller learns of a failure.

use crate::support::*;

on_all_engines! {
    fn violated_constraints_have_their_status_and_reveal_nothing(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: addAuthor
              sql: insert into author (name) select name from author where id = {like}
            - name: removeAuthor
              sql: delete from author where id = {id}
            - name: change
              sql: |
                update book set published = published
                {?title}, title = {title} {/title} {#stock}, stock = {stock} {/stock}
                {#author}, author_id = {author} {/author}
                where id = 1
        ");
        let responses = [
            (gateway.command("addAuthor", json!({"like": 1})), 409),
            (gateway.command("change", json!({"author": 9})), 409),
            (gateway.command("change", json!({"title": null})), 400),
            (gateway.command("change", json!({"stock": -1})), 400),
            (gateway.command("removeAuthor", json!({"id": 1})), 409),
        ];
        for (response, status) in &responses {
            response.error(*status).omits("Austen").omits("Emma").omits("1815").omits("where id").omits(&db.name);
        }
        let code = |index: usize| responses[index].0.json()["code"].clone();
        assert_ne!(code(0), code(1));
        assert_ne!(code(2), code(3));
        assert_eq!(code(1), code(4));
    }

    fn a_raised_message_is_a_400_with_that_message(db: Database) {
        db.add_books();
        db.exec(db.engine.pick(
            "create trigger keep before delete on book begin select raise(abort, 'Books are forever'); end",
            "create function keep() returns trigger language plpgsql as $$ begin raise 'Books are forever'; end $$;
             create trigger keep before delete on book for each row execute function keep()",
            "create trigger keep before delete on book for each row
             signal sqlstate '45000' set message_text = 'Books are forever'",
        ));
        let gateway = db.serve("- {name: remove, sql: 'delete from book where id = {id}'}");
        assert_eq!(gateway.command("remove", json!({"id": 1})).error(400).json()["error"], "Books are forever");
    }

    fn any_other_cause_goes_only_to_the_log(db: Database) {
        db.exec("create table ledger (id integer)");
        let gateway = db.serve("- {name: list, sql: select id from ledger}");
        assert_eq!(gateway.query("list").json(), json!({"result": []}));
        db.exec("drop table ledger");
        let response = gateway.query("list");
        let id = response.error(500).omits("ledger").header("X-Request-Id").unwrap();
        eventually(|| gateway.log().lines().any(|line| line.contains("ledger") && line.contains(id)));

        for path in ["/nowhere", "/query/db/g/lost", "/query/db/lost/list", "/query/lost/g/list", "/query/db/g"] {
            gateway.get(path).error(404);
        }
        let refused = gateway.request("DELETE", "/query/db/g/list").send();
        let allowed = refused.error(405).header("Allow").unwrap();
        assert!(allowed.contains("GET") && allowed.contains("POST"), "{allowed}");
    }
}
