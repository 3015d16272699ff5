//! What a parameter accepts.

use crate::support::*;

on_all_engines! {
    fn values_convert_to_the_inferred_type_or_are_refused(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: find
              sql: |
                select id from book where 1 = 1
                {#id} and id = {id} {/id} {#title} and title = {title} {/title}
                {#in_print} and in_print = {in_print} {/in_print}
                order by id {#size} limit {size} {/size}
            - name: prolific
              sql: select author_id from book group by author_id having count(*) > {n}
        ");
        assert_eq!(gateway.query_with("find", json!({"id": "3"})).column("id"), json!([3]));
        assert_eq!(gateway.query("find?in_print=false").column("id"), json!([2]));
        assert_eq!(gateway.query("find?size=2").column("id"), json!([1, 2]));
        assert_eq!(gateway.query("prolific?n=1").column("author_id"), json!([1]));
        assert_eq!(gateway.query_with("find", json!({"title": 0})).result(), json!([]));
        assert_eq!(gateway.query("find?id=&in_print=&size=").column("id"), json!([1, 2, 3, 4]));
        assert_eq!(gateway.query("find?title=").result(), json!([]));

        for id in [json!("3abc"), json!(1.5), json!(true), json!([1, 2]), json!({}), json!("99999999999999999999999")] {
            gateway.query_with("find", json!({"id": id})).refuses("id");
        }
        gateway.query("find?id=1&id=2").refuses("id");
        gateway.query("find?size=-1").error(400);
        gateway.query("find?id=x&in_print=maybe").refuses("id").refuses("in_print");
    }

    fn constraints_hold_at_their_bounds(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: find
              sql: |
                select id from book where 1 = 1
                {#stock} and stock = {stock} {/stock} {#title} and title = {title} {/title}
                {#word} and title = {word} {/word} {#year} and published = {year} {/year}
                {#ids} and id in {ids} {/ids} {#token} and title = {token} {/token}
              params:
                stock: {minimum: 1, maximum: 10}
                title: {minLength: 2, maxLength: 4}
                word: {pattern: '^[A-Z][a-z]+$'}
                year: {enum: [1815, 1904]}
                ids: {minItems: 2, maxItems: 3, items: {type: integer, minimum: 1}}
                token: {type: string, format: email}
        ");
        for (name, accepted, refused) in [
            ("stock", ["1", "10"], &["0", "11"][..]),
            ("title", ["ab", "%C3%A4%C3%B6%C3%BC%C3%9F"], &["a", "abcde"]),
            ("word", ["Emma", "Ab"], &["emma", "Emma%0A1"]),
            ("year", ["1815", "1904"], &["1816"]),
            ("ids", ["1,2", "1,2,3"], &["1", "1,2,3,4", "0,1"]),
            ("token", ["a@example.com", "b.c@example.org"], &["nobody"]),
        ] {
            for value in accepted {
                gateway.query(&format!("find?{name}={value}")).result();
            }
            for value in refused {
                gateway.query(&format!("find?{name}={value}")).refuses(name);
            }
        }
    }

    fn absent_null_and_default_differ(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: plain
              sql: &set update book set published = {year} where id = 1
            - {name: strict, sql: *set, params: {year: {required: true}}}
            - {name: optional, sql: *set, params: {year: {required: false}}}
            - {name: defaulted, sql: *set, params: {year: {default: 1900}}}
            - name: page
              sql: select id from book order by id {#size} limit {size} {/size}
              params: {size: {default: 2}}
            - name: blank
              sql: |
                select id from book where 1 = 1 {#title} and title = {title} {/title} {#id} and id = {id} {/id}
                order by id
              params: {title: {absent_if: ['', any]}, id: {absent_if: [0]}}
        ");
        for (api, body, stored) in [
            ("plain", json!({"year": null}), "NULL"),
            ("defaulted", json!({}), "1900"),
            ("defaulted", json!({"year": null}), "NULL"),
            ("strict", json!({"year": 1816}), "1816"),
            ("optional", json!({}), "NULL"),
        ] {
            gateway.command(api, body).result();
            assert_eq!(db.value("select published from book where id = 1"), stored, "{api}");
        }
        gateway.command("plain", json!({})).refuses("year");
        gateway.command("plain?year=", json!({})).refuses("year");
        gateway.command("strict", json!({"year": null})).refuses("year");

        assert_eq!(gateway.query("page").column("id"), json!([1, 2]));
        assert_eq!(gateway.query("blank?title=&id=0").column("id"), json!([1, 2, 3, 4]));
        assert_eq!(gateway.query_with("blank", json!({"title": "any", "id": 0})).column("id"), json!([1, 2, 3, 4]));
        assert_eq!(gateway.query("blank?title=any&id=2").column("id"), json!([2]));
    }

    fn the_nearest_definition_and_setting_win(db: Database) {
        db.add_books();
        let gateway = db.project_from("
            params:
              size: {type: integer, maximum: 2}
            dbs:
              - name: db
                type: ${ENGINE}
                dsn: ${DSN}
                unknown_params: ignore
                groups:
                  - name: g
                    apis:
                      - name: top
                        sql: &list select id from book order by id limit {size}
                      - {name: own, sql: *list, params: {size: {maximum: 3}}, unknown_params: reject}
        ").serve();
        assert_eq!(gateway.query("top?size=2&other=1").column("id"), json!([1, 2]));
        gateway.query("top?size=3").refuses("size");
        assert_eq!(gateway.query("own?size=3&_=1700000000").column("id"), json!([1, 2, 3]));
        gateway.query("own?size=3&other=1").refuses("other");
    }

    fn a_mistyped_filter_does_not_widen_a_query(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: find
              sql: select id from book {#title} where title = {title} {/title}
        ");
        gateway.query("find?titel=Emma").refuses("titel").mentions("title");
        gateway.query_with("find", json!({"Title": "Emma"})).refuses("Title").mentions("title");
    }
}
