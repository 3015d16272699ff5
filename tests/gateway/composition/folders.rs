//! A group's `dir` and `mount`.

use super::with_group;
use crate::support::*;

on_all_engines! {
    fn the_tree_of_files_is_the_tree_of_paths(db: Database) {
        db.add_books();
        let gateway = with_group(&db, "dir: sql\nmount: /")
            .file("sql/books/index.sql", "select title from book order by id limit 1")
            .file("sql/books/[id].sql", "---\nreturns: one\n---\nselect title from book where id = :id;\n")
            .file("sql/books/[id].update.sql", "update book set title = {title} where id = {id}")
            .file("sql/books/[id].delete.sql", "delete from book where id = {id}")
            .file("sql/books/add.sql", "insert into book (title) values ({title})")
            .file("sql/books/add.sql~", "broken")
            .file("sql/books/.#add.sql", "broken")
            .file("sql/.git/x.sql", "broken")
            .serve();
        assert_eq!(gateway.get("/books?ignored=1").json(), json!([{"title": "Emma"}]));
        assert_eq!(gateway.post("/books/add", json!({"title": "Typee"})).json(), json!({"rowsAffected": 1, "lastInsertId": 5}));
        gateway.post("/books/add", json!({"title": "Omoo", "titel": "x"})).refuses("titel");
        for method in ["PUT", "PATCH"] {
            gateway.request(method, "/books/5").json(json!({"title": method})).send().has_status(200);
            assert_eq!(gateway.get("/books/5").json(), json!({"title": method}));
        }
        gateway.request("DELETE", "/books/5").send().has_status(200);
        gateway.get("/books/5").error(404);
        gateway.post("/books", json!({})).error(405);
    }

    fn sql_can_read_the_request_as_a_table(db: Database) {
        db.add_books();
        let id = db.engine.pick("json_extract(params, '$.id')", "(params::json->>'id')::int", "json_value(params, '$.id')");
        let gateway = with_group(&db, "dir: sql\nmount: /v1")
            .file("sql/[id].sql", format!("select title from book where id = (select {id} from request_context)"))
            .file("sql/echo.write.sql", "select r.query, r.body, r.method, r.path, r.headers from request_context r")
            .serve();
        assert_eq!(gateway.get("/v1/3").json(), json!([{"title": "Nostromo"}]));
        let echo = gateway.request("POST", "/v1/echo?a=1&a=O'Brien").header("Cookie", "crumb").header("X-Shop", "north").json("[7]").send();
        let row = &echo.omits("crumb").mentions("north").json()["rows"][0];
        assert_eq!([&row["query"], &row["body"], &row["method"], &row["path"]], [r#"{"a":["1","O'Brien"]}"#, "[7]", "POST", "/v1/echo"]);
    }

    fn an_error_below_front_matter_has_the_files_position(db: Database) {
        db.add_books();
        let project = with_group(&db, "dir: sql").file("sql/a.sql", "---\ndescription: Größe\n---\nselect id,\n  titel from book");
        project.check().fails_with(&["sql/a.sql:5:3"]);
    }
}

#[test]
fn front_matter_holds_settings_and_metadata() {
    let db = Database::sqlite();
    db.add_books();
    let text =
        "---\nOwner: sales\nDescription: All of them\nformat: upperCamel\n---\nselect count(*) as book_count from book";
    let windows: Vec<u8> =
        "\u{feff}".encode_utf16().chain(text.replace('\n', "\r\n").encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let gateway = with_group(&db, "dir: sql").file("sql/count.sql", windows).serve();
    let body = gateway.query("count?output=meta").json();
    assert_eq!((&body["result"], &body["metadata"]["Owner"]), (&json!([{"BookCount": 4}]), &json!("sales")));
    gateway.get("/info").mentions("All of them");

    let broken = with_group(&db, "dir: sql\nmount: /x")
        .file("sql/a.sql", "---\nalow: [admin]\n---\nselect 1")
        .file("sql/b.sql", "---\ndatabase_url: postgres://elsewhere\n---\nselect 1")
        .file("sql/c.sql", "---\nformat: underscore\nselect 1")
        .file("sql/e.sql", "---\nhidden: [title]\n---\nselect 1")
        .file("sql/d.read.sql", "delete from book");
    broken.check().fails_with(&[
        "sql/a.sql:2:1",
        "did you mean `allow`",
        "a group of that db",
        "never closed",
        "did you mean `hide`",
        "cannot be served on GET",
    ]);
}

#[test]
fn adding_changing_and_removing_a_file_reloads() {
    let db = Database::sqlite();
    db.add_books();
    let project = with_group(&db, "dir: sql\nmount: /r").file("sql/a.sql", "select 1 as n");
    let gateway = project.serve();
    project.write("sql/new/b.sql", "select 2 as n");
    eventually(|| gateway.get("/r/new/b").json() == json!([{"n": 2}]));
    project.write("sql/new/b.sql", "select 33 as n");
    eventually(|| gateway.get("/r/new/b").json() == json!([{"n": 33}]));
    std::fs::remove_file(project.path("sql/a.sql")).unwrap();
    eventually(|| gateway.get("/r/a").status == 404);
}
