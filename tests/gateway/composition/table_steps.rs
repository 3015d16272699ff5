//! A table's `before` and `after`.

use crate::support::*;

const TABLES: &str = "
    tables:
      - name: book
        hide: [stock]
        grants: [{to: public, can: [read, create, update, delete]}]
        before:
          - sql: select 1 as open from author where name = 'Melville'
            expect: some
            else: {status: 423, message: The shop is closed}
        after:
          - sql: insert into history (method, title, total, added) values ({request.method}, {steps.write.title}, {steps.write.rowsAffected}, {steps.write.lastInsertId})
          - sql: select 1 as found from author where id in {steps.write.stock} and id = 3
            expect: none
          - call: g/count
";

on_all_engines! {
    fn steps_run_in_the_writes_transaction_and_read_its_rows(db: Database) {
        db.add_books();
        db.exec("create table history (id <key>, method varchar(9), title varchar(50), total integer, added integer)");
        let gateway = db.project_with(TABLES, "- {name: count, sql: select count(*) as n from history}").serve();
        let send = |method, path: &str, body: Value| gateway.request(method, &format!("/api/db/book{path}")).json(body).send();
        send("POST", "", json!({"title": "Typee"})).has_status(201);
        send("PATCH", "?id=eq.5", json!({"title": "Omoo"})).has_status(204);
        send("DELETE", "/5", json!({})).has_status(204);
        // Emma's hidden stock is 3, which the second step refuses.
        send("PATCH", "?id=eq.1", json!({"title": "Lost"})).has_status(409);
        db.exec("delete from author where name = 'Melville'");
        send("POST", "", json!({"title": "Mardi"})).has_status(423).mentions("The shop is closed");

        assert_eq!(db.column("select title from book order by id"), ["Emma", "Persuasion", "Nostromo", "Beowulf"]);
        let history = db.column("select concat(method, ' ', title, ' ', total, ' ', added) from history order by id");
        assert_eq!(history, ["POST Typee 1 5", "PATCH Omoo 1 0", "DELETE Omoo 1 0"]);
        gateway.get("/info").omits("(tables)");
    }

    fn check_finds_what_a_tables_steps_cannot_read(db: Database) {
        db.add_books();
        let tables = "
            tables:
              - {name: book, after: [{sql: 'delete from author where name = {steps.write.titel}'}]}
              - {name: author, before: [{sql: 'delete from book where title = {title}'}]}
        ";
        let project = db.project_with(tables, "- {name: one, sql: select 1 as one}");
        project.check().fails_with(&[&project.place_of("gateway.yaml", "{steps.write.titel}"), "have no parameters"]);
    }
}
