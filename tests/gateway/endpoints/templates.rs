//! Every form of the template language.

use crate::support::*;

on_all_engines! {
    fn placeholders_bind_in_the_order_of_use(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: colon
              sql: select id from book where title = :title;
            - name: twice
              sql: select id from book where id = {n} or stock = {n} order by id
            - name: nested
              sql: select id from book where title = {book.title} and published = {book.first.year}
            - name: cases
              sql: select case when {a} = 1 then {x} when {b} = 1 then {y} else {x} end as picked
              params: {a: {type: integer}, b: {type: integer}, x: {type: string}, y: {type: string}}
            - name: nullFirst
              sql: select id from book where ({author} is null or author_id = {author}) order by id
              params: {author: {required: false}}
        ");
        assert_eq!(gateway.query("colon?title=Emma").column("id"), json!([1]));
        assert_eq!(gateway.query("twice?n=3").column("id"), json!([1, 3]));
        let book = json!({"book": {"title": "Emma", "first": {"year": 1815}}});
        assert_eq!(gateway.query_with("nested", book).column("id"), json!([1]));
        gateway.query_with("nested", json!({"book": {"title": "Emma"}})).refuses("book");
        assert_eq!(gateway.query("cases?y=why&x=ex&b=1&a=0").column("picked"), json!(["why"]));
        assert_eq!(gateway.query("cases?y=why&x=ex&b=0&a=0").column("picked"), json!(["ex"]));
        assert_eq!(gateway.query("nullFirst").column("id"), json!([1, 2, 3, 4]));
        assert_eq!(gateway.query("nullFirst?author=2").column("id"), json!([3]));
    }

    fn lists_take_any_number_of_values(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: bare
              sql: select id from book where id in {ids} order by id
            - name: wrapped
              sql: select id from book where title in ({titles}) order by id
            - name: except
              sql: select id from book where author_id not in {ids} order by id
            - name: negated
              sql: select id from book where not (author_id in {ids}) order by id
        ");
        for request in ["bare?ids=3,1", "bare?ids=1&ids=3", "bare?ids%5B%5D=1&ids%5B%5D=3"] {
            assert_eq!(gateway.query(request).column("id"), json!([1, 3]));
        }
        let ids = |api, ids: Value| gateway.query_with(api, json!({"ids": ids})).column("id");
        assert_eq!(ids("bare", json!([2, "4"])), json!([2, 4]));
        assert_eq!(ids("bare", json!(2)), json!([2]));
        assert_eq!(ids("bare", json!([])), json!([]));
        assert_eq!(ids("except", json!([1])), json!([3]));
        assert_eq!(ids("except", json!([])), json!([1, 2, 3, 4]));
        assert_eq!(ids("negated", json!([])), json!([1, 2, 3, 4]));
        gateway.query("bare?ids=1,x").refuses("ids");
        gateway.query_with("bare", json!({"ids": [[1]]})).refuses("ids");

        assert_eq!(gateway.query("wrapped?titles=Emma&titles=Beowulf").column("id"), json!([1, 4]));
        assert_eq!(gateway.query("wrapped?titles=Emma,Beowulf").result(), json!([]), "text is not split at commas");
    }

    fn sections_follow_presence(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: find
              sql: |
                select id from book where 1 = 1
                {#stock} and stock = {stock} {/stock}
                {#in_print} and in_print = {in_print} {/in_print}
                {#title} and title = {title} {/title}
                {#from}
                  and published >= {from}
                  {#to} and published <= {to} {/to}
                {/from}
                order by id
            - name: fallback
              sql: select id from book where {#id} id = {id} {/id} {^id} author_id is null {/id}
            - name: patch
              sql: update book set stock = stock {?published}, published = {published} {/published} where id = {id}
        ");
        let found = |body| gateway.query_with("find", body).column("id");
        assert_eq!(found(json!({})), json!([1, 2, 3, 4]));
        assert_eq!(found(json!({"stock": null})), json!([1, 2, 3, 4]));
        assert_eq!(found(json!({"stock": 0})), json!([2]));
        assert_eq!(found(json!({"in_print": false})), json!([2]));
        assert_eq!(found(json!({"title": ""})), json!([]));
        assert_eq!(found(json!({"from": 1816})), json!([2, 3]));
        assert_eq!(found(json!({"from": 1816, "to": 1900})), json!([2]));

        assert_eq!(gateway.query("fallback?id=2").column("id"), json!([2]));
        assert_eq!(gateway.query("fallback").column("id"), json!([4]));
        assert_eq!(gateway.query_with("fallback", json!({"id": null})).column("id"), json!([4]));

        for (body, stored) in [
            (json!({"id": 1}), "1815"),
            (json!({"id": 1, "published": 1816}), "1816"),
            (json!({"id": 1, "published": null}), "NULL"),
        ] {
            gateway.command("patch", body).result();
            assert_eq!(db.value("select published from book where id = 1"), stored);
        }
    }

    fn each_repeats_for_every_item(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: add
              sql: insert into book (title, stock) values {#each rows}({title}, {stock}){/each}
        ");
        let rows = json!([{"title": "Typee", "stock": 2}, {"title": "Omoo"}]);
        let added = gateway.command("add", json!({"rows": rows, "stock": 9}));
        assert_eq!(added.result(), json!({"rowsAffected": 2, "lastInsertId": 0}));

        for rows in [json!([]), json!([1]), json!("x"), json!([{"title": "Mardi", "stock": "many"}])] {
            gateway.command("add", json!({"rows": rows})).refuses("rows");
        }
        gateway.command("add", json!({"rows": [{"title": "Mardi"}]})).error(400);
        let mistyped = json!({"rows": [{"title": "Mardi", "stok": 1}], "stock": 9});
        gateway.command("add", mistyped).error(400).mentions("stok");
        let second_fails = json!([{"title": "Mardi", "stock": 1}, {"title": "Redburn", "stock": -1}]);
        gateway.command("add", json!({"rows": second_fails})).error(400);
        assert_eq!(db.column("select stock from book where id > 4 order by id"), ["2", "9"]);
    }

    fn choices_are_the_only_way_to_vary_the_sql(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: list
              sql: select id from book order by {sort}
              params:
                sort: {choices: {title: title, fullest: 'stock desc, id'}, default: title}
        ");
        assert_eq!(gateway.query("list").column("id"), json!([4, 1, 3, 2]));
        assert_eq!(gateway.query("list?sort=fullest").column("id"), json!([3, 1, 4, 2]));
        gateway.query("list?sort=id").refuses("sort").mentions("fullest").omits("stock desc");
    }

    fn headers_and_request_facts_are_bound(db: Database) {
        let gateway = db.serve("
            - name: facts
              returns: one
              sql: |
                select {header.X-Shop} as shop, {request.id} as id, {request.ip} as ip, {request.method} as method,
                  {request.path} as path, {request.body} as body
              unknown_params: ignore
        ");
        let body = r#"{"header": {"X-Shop": "forged"}, "request.ip": "forged"}"#;
        let response = gateway.request("POST", "/query/db/g/facts").header("x-shop", "north").json(body).send();
        let id = response.header("X-Request-Id");
        assert_eq!(
            response.result(),
            json!({
                "shop": "north", "id": id, "ip": "127.0.0.1", "method": "POST", "path": "/query/db/g/facts",
                "body": body,
            })
        );
        gateway.query("facts?header.X-Shop=forged").error(400);
    }

    fn strings_names_and_comments_hold_no_placeholders(db: Database) {
        let quoted = db.engine.pick("[{a} :b ?]", r#""{a} :b ?""#, "`{a} :b ?`");
        let sql = format!(
            "select '{{\"a\":1}}' as doc, '12:30' as at, 'it''s {{x}} :y ?; $1' as words, -- it's {{not}} :one ?\n\
             /* {{#nor}} :this; */ {{n}} as {quoted}"
        );
        let project = db.project("- {name: text, file: text.sql, params: {n: {type: integer}}}");
        let gateway = project.file("text.sql", sql).serve();
        assert_eq!(
            gateway.query("text?n=7").result(),
            json!([{"doc": "{\"a\":1}", "at": "12:30", "words": "it's {x} :y ?; $1", "{a} :b ?": 7}])
        );
    }

    fn an_invalid_combination_is_a_warning_and_a_400(db: Database) {
        db.add_books();
        let project = db.project("
            - name: range
              sql: |
                select id from book
                where id {#low} between {low} {/low} {#high} and {high} {/high} {^low} > 0 {/low}
                order by id
              params: {low: {type: integer}, high: {type: integer}}
        ");
        project.check().succeeds().says(&["warning"]);
        let gateway = project.serve();
        assert_eq!(gateway.query("range?low=2&high=3").column("id"), json!([2, 3]));
        gateway.query("range?low=2").error(400).omits("between");
    }

    fn more_combinations_than_are_prepared_still_run(db: Database) {
        db.add_books();
        let sections: String = (1..=9).map(|n| format!(" {{#p{n}}} and id <> {{p{n}}} {{/p{n}}}")).collect();
        let gateway = db.serve(&format!("- name: many\n  sql: select id from book where 1 = 1{sections} order by id"));
        assert_eq!(gateway.query("many?p2=1&p7=3").column("id"), json!([2, 4]));
    }
}

#[test]
fn postgres_syntax_that_looks_like_a_placeholder_is_left_alone() {
    let gateway = Database::postgres().serve(
        r#"
        - name: syntax
          returns: one
          sql: |
            select '{1,2}'::int[] as list, '{"a":1}'::jsonb ? {key} as has, (array[4, 5, 6])[1:n] as slice,
              $q$ {x} :y $q$ as quoted, make_interval(days := 1)::text as named
            from (select 2 as n) as bounds
        "#,
    );
    assert_eq!(
        gateway.query("syntax?key=a").result(),
        json!({"list": [1, 2], "has": true, "slice": [4, 5], "quoted": " {x} :y ", "named": "1 day"})
    );
}
