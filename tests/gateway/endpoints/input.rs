//! Where values come from: the path, the query string and the body.

use crate::support::*;

const FORM: &str = "application/x-www-form-urlencoded";

const ECHO: &str = "
    - name: echo
      path: /echo/{q}
      returns: one
      sql: select {q} as q
      params: {q: {type: string}}
";

on_all_engines! {
    fn text_is_decoded_once_and_matched_literally(db: Database) {
        let gateway = db.serve(ECHO);
        for (sent, meant) in [
            ("Foo+Bar", "Foo Bar"),
            ("A%26B", "A&B"),
            ("a%2Bb", "a+b"),
            ("100%2525", "100%25"),
            ("drop-table-do", "drop-table-do"),
            ("O'Brien", "O'Brien"),
            ("%27%20or%20%271%27%3D%271", "' or '1'='1"),
            ("%7Bq%7D%20%3Aq%20%3F%20%5C%22%0A", "{q} :q ? \\\"\n"),
            ("%F0%9F%93%9A", "📚"),
        ] {
            assert_eq!(gateway.query(&format!("echo?q={sent}")).result()["q"], meant);
            let form = gateway.request("POST", "/query/db/g/echo").header("Content-Type", FORM);
            assert_eq!(form.body(format!("q={sent}")).send().result()["q"], meant);
        }
        assert_eq!(gateway.get("/echo/a+b%2Fc%2520").result()["q"], "a+b/c%20");
        gateway.query("echo?q=%FF").error(400);
        gateway.get("/echo/%FF").error(400);
    }

    fn the_path_wins_and_then_the_body(db: Database) {
        let gateway = db.serve(ECHO);
        assert_eq!(gateway.post("/echo/path?q=query", json!({"q": "body"})).result()["q"], "path");
        assert_eq!(gateway.query_with("echo?q=query", json!({"q": "body"})).result()["q"], "body");
        assert_eq!(gateway.request("POST", "/query/db/g/echo?q=query").send().result()["q"], "query");
    }

    fn bodies_are_read_as_clients_send_them(db: Database) {
        let gateway = db.serve(ECHO);
        let post = || gateway.request("POST", "/query/db/g/echo");
        let json = r#" {"q": "a=b&c+d"}"#;
        assert_eq!(post().body(json).send().result()["q"], "a=b&c+d");
        for media_type in [FORM, "application/json; charset=utf-8", "Application/JSON"] {
            assert_eq!(post().header("Content-Type", media_type).body(json).send().result()["q"], "a=b&c+d");
        }
        assert_eq!(post().json(r#"{"q": 1.10}"#).send().result()["q"], "1.10");

        post().header("Content-Type", "application/xml").body("<q/>").send().error(415);
        for malformed in [r#"{"q": "#, r#"{"q": "a"} x"#, r#"["a"]"#, "7", r#"{"q": "\ud800"}"#] {
            post().json(malformed).send().error(400);
        }
        post().body(b"{\"q\": \"\xff\"}").send().error(400);
    }

    fn a_custom_path_takes_its_method(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - {name: get, path: '/books/{id}', method: GET, returns: one, sql: 'select title from book where id = {id}'}
            - {name: rename, path: '/books/{id}', method: PUT, sql: 'update book set title = {title} where id = {id}'}
            - {name: remove, path: '/books/{book}', method: DELETE, sql: 'delete from book where id = {book}'}
            - {name: count, path: /books/count, returns: one, sql: select count(*) as n from book}
        ");
        gateway.request("PUT", "/books/1").json(json!({"title": "Sanditon"})).send().result();
        assert_eq!(gateway.get("/books/1").result(), json!({"title": "Sanditon"}));
        assert_eq!(gateway.query("get?id=1").result(), json!({"title": "Sanditon"}));
        assert_eq!(gateway.request("DELETE", "/books/1").send().result()["rowsAffected"], 1);
        gateway.get("/books/1").error(404);
        assert_eq!(gateway.get("/books/count").result(), json!({"n": 3}));

        let refused = gateway.request("PATCH", "/books/2").send();
        let allowed = refused.error(405).header("Allow").unwrap();
        assert!(["GET", "PUT", "DELETE"].iter().all(|method| allowed.contains(method)), "{allowed}");
    }
}
