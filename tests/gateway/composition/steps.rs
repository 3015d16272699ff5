//! Several statements in one transaction.

use super::add_orders;
use crate::support::*;

const ORDER: &str = "
    - name: get
      returns: one
      sql: select id, book_id, qty from orders where id = {id}
    - name: order
      steps:
        - sql: update book set stock = stock - {qty} where id = {id} and stock >= {qty}
          expect: some
          else: {status: 409, message: Out of stock}
        - name: order
          sql: insert into orders (book_id, qty) values ({id}, {qty})
        - call: g/get
          with: {id: '{steps.order.lastInsertId}'}
";

on_all_engines! {
    fn steps_commit_together_and_the_last_gives_the_rows(db: Database) {
        add_orders(&db);
        let gateway = db.serve(ORDER);
        assert_eq!(
            gateway.command("order", json!({"id": 3, "qty": 2})).result(),
            json!({"rowsAffected": 2, "lastInsertId": 1, "rows": [{"id": 1, "book_id": 3, "qty": 2}]})
        );
        gateway.command("order", json!({"id": 2, "qty": 1})).error(409).mentions("Out of stock");
        // The first step succeeds, and the second breaks a check.
        gateway.command("order", json!({"id": 3, "qty": 5})).error(400);
        assert_eq!(db.value("select stock from book where id = 3"), "5");
        assert_eq!(db.value("select count(*) from orders"), "1");
    }

    fn fifty_orders_for_ten_copies_sell_ten(db: Database) {
        add_orders(&db);
        db.exec("update book set stock = 10 where id = 1");
        let gateway = db.project_with("pool: {wait: 60s}\ntimeout: 120s", ORDER).serve();
        let statuses: Vec<_> = std::thread::scope(|scope| {
            let orders: Vec<_> = (0..50).map(|_| scope.spawn(|| gateway.command("order", json!({"id": 1, "qty": 1})).status)).collect();
            orders.into_iter().map(|order| order.join().unwrap()).collect()
        });
        let count = |status| statuses.iter().filter(|other| **other == status).count();
        assert_eq!((count(200), count(409)), (10, 40), "{statuses:?}");
        assert_eq!(db.value("select stock from book where id = 1"), "0");
        assert_eq!(db.value("select count(*) from orders"), "10");
    }

    fn fifty_read_then_update_transactions_all_succeed(db: Database) {
        db.add_books();
        let lock = db.engine.pick("", "for update", "for update");
        let apis = format!("
            - name: add
              steps:
                - {{name: read, sql: select stock from book where id = 2 {lock}}}
                - sql: update book set stock = {{steps.read.stock}} + 1 where id = 2
        ");
        let gateway = db.project_with("pool: {wait: 60s}\ntimeout: 120s", &apis).serve();
        std::thread::scope(|scope| (0..50).for_each(|_| drop(scope.spawn(|| gateway.command("add", json!({})).result()))));
        assert_eq!(db.value("select stock from book where id = 2"), "50");
    }

    fn a_failure_or_a_hang_up_at_any_step_leaves_nothing(db: Database) {
        add_orders(&db);
        let endless = Endless(&db);
        let write = "- sql: insert into orders (book_id, qty) values (1, 1)";
        let failing = "- sql: insert into orders (book_id, qty) values (1, 9)";
        let mut apis = String::from("- {name: count, sql: select count(*) as n from orders}\n");
        for (kind, step) in [("fail", failing.to_owned()), ("hang", format!("- sql: select {} as n", endless.sql()))] {
            for position in 0..3 {
                let mut steps = vec![write, write];
                steps.insert(position, &step);
                apis += &format!("- name: {kind}{position}\n  steps:\n    {}\n", steps.join("\n    "));
            }
        }
        let gateway = db.project_with("pool: {size: 1}", &apis).serve();
        for position in 0..3 {
            gateway.command(&format!("fail{position}"), json!({})).error(400);
            drop(endless.start(&gateway, "POST", &format!("/command/db/g/hang{position}")));
            endless.assert_stops(&gateway);
            assert_eq!(gateway.query("count").column("n"), json!([0]));
        }
    }

    fn results_pass_on_as_values_and_lists(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: shelf
              steps:
                - name: author
                  sql: select id from author where name = {name}
                  expect: one
                - name: books
                  sql: select id from book where author_id = {steps.author.id}
                - sql: select title from book where id in {steps.books.id} and {steps.books.id} > 0 order by id
            - name: unique
              steps:
                - {sql: 'select 1 as found from book where title = {title}', expect: none}
                - {name: add, sql: 'insert into book (title) values ({title})'}
                - sql: select {steps.add.rowsAffected} as added
        ");
        assert_eq!(gateway.query("shelf?name=Austen").column("title"), json!(["Emma", "Persuasion"]));
        assert_eq!(gateway.query("shelf?name=Melville").result(), json!([]));
        gateway.query("shelf?name=Nobody").error(404);
        gateway.query("shelf?name=Austen&steps.author.id=2").refuses("steps.author.id");
        gateway.command("unique", json!({"title": "Emma"})).error(409);
        assert_eq!(gateway.command("unique", json!({"title": "Typee"})).result()["rows"], json!([{"added": 1}]));
    }

    fn check_finds_wrong_references(db: Database) {
        db.add_books();
        let project = db.project("
            - name: column
              steps:
                - {name: a, sql: select title from book}
                - sql: select id from book where title = {steps.a.titel}
            - name: later
              steps:
                - sql: select id from book where id = {steps.b.id}
                - {name: b, sql: select id from book}
            - name: second
              steps:
                - sql: select 1 as one
                - sql: select nothing_here from book
        ");
        let at = |text| project.place_of("gateway.yaml", text);
        project.check().fails_with(&[&at("{steps.a.titel}"), "did you mean `title`", &at("{steps.b.id}"), &at("nothing_here")]);
    }
}

#[test]
fn statements_that_commit_by_themselves_need_transaction_false() {
    let db = Database::mysql();
    add_orders(&db);
    let apis = |more| {
        format!("- name: reset\n  {more}\n  steps: [{{sql: truncate orders}}, {{sql: update book set stock = 0}}]")
    };
    db.project(&apis("")).check().fails_with(&["commits by itself", "transaction: false"]);
    db.serve(&apis("transaction: false")).command("reset", json!({})).result();
    assert_eq!(db.value("select sum(stock) from book"), "0");
}

#[test]
fn procedures_return_rows() {
    for db in [Database::postgres(), Database::mysql()] {
        db.add_books();
        db.exec(db.engine.pick(
            "",
            "create procedure title_of(wanted integer, out title text) language sql as 'select title from book where id = wanted'",
            "create procedure title_of(wanted integer) select title from book where id = wanted",
        ));
        let call = db.engine.pick("", "call title_of({id}, null)", "call title_of({id})");
        let api = |name, kind| format!("- {{name: {name}, {kind} sql: '{call}', params: {{id: {{type: integer}}}}}}\n");
        let gateway = db.serve(&(api("read", "kind: query,") + &api("run", "")));
        assert_eq!(gateway.query("read?id=3").result(), json!([{"title": "Nostromo"}]));
        assert_eq!(gateway.command("run", json!({"id": 1})).result()["rows"], json!([{"title": "Emma"}]));
    }
}
