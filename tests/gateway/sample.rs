//! The bookshop in the root `gateway.yaml`.

use std::fs;
use std::path::Path;

use crate::support::*;

const CONFIG: &str = include_str!("../../gateway.yaml");

fn with_migrations(project: Project, engine: Engine) -> Project {
    let folder = format!("schemas/{}", engine.name());
    for file in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(&folder)).unwrap().flatten() {
        project.write(&format!("{folder}/{}", file.file_name().display()), fs::read(file.path()).unwrap());
    }
    project
}

fn serve(db: &Database) -> Gateway {
    let config = CONFIG
        .replace("type: sqlite", "type: ${ENGINE}")
        .replace("dsn: data/shop.db", "dsn: ${DSN}")
        .replace("schemas/sqlite", "schemas/${ENGINE}");
    with_migrations(db.project_from(&config), db.engine).serve()
}

#[test]
fn a_fresh_checkout_creates_its_database_and_serves() {
    let project = with_migrations(Project::new().file("gateway.yaml", CONFIG), Engine::Sqlite);
    let checked = project.check().succeeds();
    assert!(!checked.stderr.contains("warning:"), "{}", checked.stderr);
    assert!(!project.path("data").exists());

    let gateway = project.serve();
    assert_eq!(gateway.get("/query/shop/books/search?title=%25sea%25").column("id"), json!([5, 7, 10]));
    assert!(project.path("data/shop.db").exists());
}

on_all_engines! {
    fn the_tables_work_as_the_comments_say(db: Database) {
        let gateway = serve(&db);
        let cheap = gateway.get("/api/shop/book?select=title,author(name)&price=lt.7").json();
        assert_eq!(cheap[0], json!({"title": "The Call of the Wild", "author": {"name": "Jack London"}}));
        assert_eq!(cheap.as_array().unwrap().len(), 3);
        let authors = gateway.get("/api/shop/author?select=name,book(title)").json();
        assert_eq!(authors[1], json!({"name": "Charlotte Brontë", "book": [{"title": "Jane Eyre"}]}));
        gateway.post("/api/shop/author", json!({"name": "Homer"})).has_status(405);

        let patch = |body| gateway.request("PATCH", "/api/shop/book/3").json(body).send();
        patch(json!({"stock": 7})).has_status(204);
        patch(json!({"title": ""})).has_status(400);
        assert_eq!(gateway.get("/api/shop/book/3").json()["stock"], 7);

        let csv = gateway.request("POST", "/api/shop/orders").header("Content-Type", "text/csv");
        csv.body("book_id,quantity\n3,1\n4,2\n").send().has_status(201);
        assert_eq!(db.value("select count(*) from orders"), "9");
        assert_eq!(gateway.get("/meta/shop").result()["tables"][2]["can"], json!(["read", "create"]));
    }

    fn every_endpoint_works(db: Database) {
        let gateway = serve(&db);
        assert!(!gateway.log().contains("warning:"), "{}", gateway.log());
        let query = |path: &str| gateway.get(&format!("/query/shop/{path}"));
        let command = |path: &str, body| gateway.post(&format!("/command/shop/{path}"), body);

        assert_eq!(
            query("books/search?title=%25sea%25&sort=cheapest&size=1").result(),
            json!([{"id": 7, "title": "The Sea-Wolf", "author": "Jack London", "published": 1904, "price": 7.95}])
        );
        assert_eq!(query("books/search?max_price=6.99&sort=newest").column("id"), json!([6, 11, 9]));
        assert_eq!(query("books/search?author=Charlotte+Bront%C3%AB").column("title"), json!(["Jane Eyre"]));
        assert_eq!(query("books/stock?ids=1,2,3").column("stock"), json!([12, 5, 8]));
        gateway.get("/books/three").refuses("id");

        let added = command("books/add", json!({"title": "Emma", "author_id": 1, "published": 1815, "price": 8.25}));
        assert_eq!(added.result(), json!({"rowsAffected": 1, "lastInsertId": 12}));
        command("books/add", json!({"title": "Emma", "author_id": 1, "price": 1})).error(409);
        command("books/update", json!({"id": 12, "stock": 4, "published": null})).result();
        assert_eq!(
            gateway.get("/books/12").result(),
            json!({"id": 12, "title": "Emma", "author_id": 1, "published": null, "price": 8.25, "stock": 4})
        );

        let items = json!([{"book_id": 12, "quantity": 2}, {"book_id": 3, "quantity": 1}]);
        assert_eq!(command("orders/add", json!({"items": items})).result()["rowsAffected"], 2);
        assert_eq!(
            query("orders/sales?since=2025-02-01").result(),
            json!([
                {"author": "Jane Austen", "copies": 4, "revenue": 32.98},
                {"author": "Jules Verne", "copies": 2, "revenue": 21.98},
                {"author": "Charlotte Brontë", "copies": 1, "revenue": 9.25},
                {"author": "Jack London", "copies": 1, "revenue": 7.95},
            ])
        );
    }
}
