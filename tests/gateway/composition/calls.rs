//! `call`, and a group's `before`.

use crate::support::*;

const GUARDED: &str = "
    auth:
      api_keys:
        - {name: clerk, key: clerk-key-0123456789abcdef0123456789, roles: [clerk]}
        - {name: boss, key: boss-key-0123456789abcdef01234567890, roles: [clerk, boss]}
    dbs:
      - name: db
        type: ${ENGINE}
        dsn: ${DSN}
        groups:
          - name: vault
            allow: [boss]
            before:
              - sql: insert into visit (who) values ({claims.sub})
              - sql: select 1 as ok from author where name = {header.X-Author}
                expect: some
                else: {status: 403, message: Unknown author}
            apis:
              - {name: books, hide: [stock], sql: 'select title, stock from book where published < {year} order by id'}
              - {name: sell, sql: 'update book set stock = stock - {qty} where id = 1'}
          - name: g
            apis:
              - {name: plain, steps: [{call: vault/books}]}
              - {name: trusted, steps: [{call: vault/books, with: {year: 1816}, trusted: true}]}
    unions:
      - {name: all, sources: [{name: vault, call: db/vault/books}]}
";

on_all_engines! {
    fn guards_and_rights_hold_however_an_endpoint_is_reached(db: Database) {
        db.add_books();
        db.exec("create table visit (id <key>, who varchar(50))");
        let gateway = db.project_from(GUARDED).serve();
        let (clerk, boss) = ("clerk-key-0123456789abcdef0123456789", "boss-key-0123456789abcdef01234567890");
        let get = |key, author, path| gateway.request("GET", path).header("X-API-Key", key).header("X-Author", author).send();
        let emma = json!([{"title": "Emma"}]);
        for path in ["/query/db/vault/books?year=1816", "/query/db/g/plain?year=1816", "/union/all?year=1816"] {
            assert_eq!(get(boss, "Austen", path).result(), emma, "{path}");
            get(boss, "Nobody", path).error(403).mentions("Unknown author");
            get(clerk, "Austen", path).error(403);
        }
        assert_eq!(get(clerk, "Austen", "/query/db/g/trusted").result(), emma);
        get(clerk, "Nobody", "/query/db/g/trusted").error(403);
        get(clerk, "Austen", "/query/db/g/trusted?year=2000").refuses("year");
        get(boss, "Austen", "/query/db/g/plain?year=soon").refuses("year");
        assert_eq!(db.column("select who from visit order by id"), ["key:boss", "key:boss", "key:boss", "key:clerk"]);

        let sell = |qty| gateway.request("POST", "/command/db/vault/sell").header("X-API-Key", boss).header("X-Author", "Austen").json(json!({"qty": qty})).send();
        assert_eq!(sell(1).result(), json!({"rowsAffected": 1, "lastInsertId": 0}));
        sell(99).error(400);
        assert_eq!(db.value("select count(*) from visit"), "5");
    }

    fn a_call_passes_lists_choices_and_rows_by_name(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: both
              steps: [{call: add}, {call: list}]
            - name: add
              sql: insert into book (title, published) values {#each books}({title}, {year}){/each}
            - name: list
              sql: select title from book where published in {years} order by {sort}
              params: {sort: {choices: {up: title, down: title desc}, default: up}}
        ");
        let body = json!({"books": [{"title": "Typee"}, {"title": "Omoo", "year": 1847}], "year": 1846, "years": [1846, 1847], "sort": "down"});
        assert_eq!(gateway.command("both", body).result()["rows"], json!([{"title": "Typee"}, {"title": "Omoo"}]));
        gateway.command("both", json!({"books": [{"title": "Mardi", "year": "x"}], "years": []})).refuses("books[0].year");
    }
}

#[test]
fn wrong_calls_are_compile_errors() {
    let db = Database::sqlite();
    db.add_books();
    let project = db.project(
        "
        - {name: a, steps: [{call: b}]}
        - {name: b, steps: [{call: a}]}
        - {name: get, sql: 'select title from book where id = {id}'}
        - {name: typo, steps: [{call: g/gett}]}
        - {name: lacks, steps: [{call: get, with: {}}]}
        - {name: extra, steps: [{call: get, with: {id: 1, idd: 2}}]}
        - {name: misfit, steps: [{call: get, with: {id: one}}]}
        ",
    );
    let expected = [
        "cycle: g/a → g/b → g/a",
        "did you mean `g/get`",
        "also needs `id`",
        "no parameter `idd`",
        "must be an integer",
    ];
    project.check().fails_with(&expected);
}

#[test]
fn a_value_that_the_caller_did_not_leave_out_never_drops_the_callees_filter() {
    let db = Database::sqlite();
    db.add_books();
    let gateway = db.serve(
        "
        - {name: list, sql: 'select id from book where 1 = 1 {#title} and title = {title} {/title}'}
        - {name: header, steps: [{call: list, with: {title: '{header.X-Title}'}}]}
        - {name: text, steps: [{call: list, with: {title: 'The {word}'}}]}
        - {name: own, steps: [{call: list, with: {title: '{word}'}}]}
        - name: step
          steps:
            - {name: none, sql: select title as theTitle from book where id = 99}
            - {call: list, with: {title: '{steps.none.thetitle}'}}
        ",
    );
    gateway.query("header").refuses("header.X-Title");
    gateway.query("text").refuses("word");
    gateway.query("step").error(404);
    assert_eq!(gateway.query("own").column("id"), json!([1, 2, 3, 4]));

    let embedded = "
        - {name: store, sql: 'insert into author (name) values ({name})'}
        - {name: outer, params: {password: {hash: argon2}}, steps: [{call: store, with: {name: 'v1:{password}'}}]}
    ";
    db.project(embedded).check().fails_with(&["cannot be part of a larger value"]);
}
