//! The document as a whole: its routes, names and heading.

use std::collections::HashSet;

use super::bookshop;
use super::spec::{Spec, keys};
use crate::support::*;

fn operation_ids(document: &Value) -> Vec<&str> {
    let operations =
        document["paths"].as_object().unwrap().values().flat_map(|path| path.as_object().unwrap().values());
    operations.map(|operation| operation["operationId"].as_str().unwrap()).collect()
}

on_all_engines! {
    fn the_sample_is_valid_and_has_every_route(db: Database) {
        let project = bookshop(&db);
        let gateway = project.serve();
        let mut spec = Spec::of(&gateway);
        for line in project.run(&["routes"]).succeeds().stdout.lines().skip(1) {
            let words: Vec<_> = line.split_whitespace().collect();
            // No upsert by key can succeed there, since the key is read-only.
            let is_left_out = |method: &&str| (*method, words[1]) == ("put", "/api/shop/book");
            for method in words[0].to_lowercase().split(',').filter(|method| !is_left_out(method)) {
                assert!(spec.operation(&format!("{method} {}", words[1]))["summary"].is_string(), "{line}");
            }
        }
        assert_eq!(spec.operation("get /books/{id}")["operationId"], "getBooksById");
        assert_eq!(spec.operation("post /command/shop/books/add")["operationId"], "postShopBooksAdd");
        assert_eq!(spec.operation("get /query/shop/orders/sales")["tags"], json!(["shop/orders"]));
        assert_eq!(spec.document["servers"], json!([{"url": "."}]));

        let printed = project.run(&["openapi"]).succeeds().stdout;
        assert_eq!(printed, format!("{:#}\n", spec.document));

        for path in ["/health", "/ready", "/info", "/version"] {
            spec.expect_response(&format!("get {path}"), 200, gateway.get(path).json(), true);
        }
        spec.expect_response("get /meta/{db}", 200, gateway.get("/meta/shop").json(), true);
        spec.expect_response("get /meta/{db}/{table}", 200, gateway.get("/meta/shop/book").json(), true);
        let reloaded = gateway.request("POST", "/admin/reload").send().has_status(200).json();
        spec.expect_response("post /admin/reload", 200, reloaded, true);
        project.write("gateway.yaml", "dbs: 7");
        let refused = gateway.request("POST", "/admin/reload").send().has_status(422).json();
        spec.expect_response("post /admin/reload", 422, refused, true);
        spec.expect_response("get /books/{id}", 400, gateway.get("/books/three").error(400).json(), true);
        spec.expect_response("get /books/{id}", 404, gateway.get("/books/999").error(404).json(), true);
        spec.verify();
    }
}

#[test]
fn names_that_look_alike_are_told_apart_whatever_their_order() {
    let apis = ["- {name: top_ten, sql: select 1 as a}", "- {name: topTen, sql: select 1 as b}"];
    let db = Database::sqlite();
    let [spec, reversed] = [[apis[0], apis[1]], [apis[1], apis[0]]].map(|apis| Spec::of(&db.serve(&apis.join("\n"))));
    let ids = operation_ids(&spec.document);
    assert_eq!(ids.iter().collect::<HashSet<_>>().len(), ids.len(), "{ids:?}");
    assert_eq!(spec.document["paths"], reversed.document["paths"]);
    let rows =
        keys(&spec.document["components"]["schemas"]).into_iter().filter(|name| name.starts_with("DbGTopTenRow"));
    assert_eq!(rows.count(), 2);
    spec.verify();
}

#[test]
fn paths_that_differ_only_in_a_variable_are_one() {
    let db = Database::sqlite();
    db.exec("create table note (id <key>, body text)");
    let spec = Spec::of(&db.serve(
        "
        - {name: get, path: '/notes/{id}', method: GET, sql: 'select body from note where id = {id}'}
        - {name: drop, path: '/notes/{number}', method: DELETE, sql: 'delete from note where id = {number}'}
        ",
    ));
    assert_eq!(keys(&spec.document["paths"]["/notes/{id}"]), ["get", "delete"]);
    assert_eq!(spec.parameter("delete /notes/{id}", "id")["in"], "path");
    spec.verify();
}

#[test]
fn the_heading_comes_from_the_config_and_follows_a_reload() {
    let info = json!({
        "title": "Shop",
        "version": "2.10",
        "description": "Books.",
        "termsOfService": "https://example.com/terms",
        "contact": {"name": "Support", "url": "https://example.com", "email": "api@example.com"},
        "license": {"name": "MIT", "url": "https://example.com/license"},
    });
    let mut heading = info.clone();
    heading["servers"] = json!([{"url": "https://api.example.com", "description": "Production"}]);
    heading["externalDocs"] = json!({"url": "https://example.com/guide"});
    let db = Database::sqlite();
    let project = db.project("- {name: one, sql: select 1 as n}");
    let gateway = project.serve();
    assert_eq!(Spec::of(&gateway).document["info"], json!({"title": "Querygate", "version": "1.0"}));

    let config = project.read("gateway.yaml").replace("name: one", "name: two");
    project.write("gateway.yaml", format!("{config}\nopenapi: {heading}\n"));
    gateway.request("POST", "/admin/reload").send().has_status(200);
    let spec = Spec::of(&gateway);
    assert_eq!(spec.document["info"], info);
    assert_eq!(spec.document["servers"], heading["servers"]);
    assert_eq!(spec.document["externalDocs"]["url"], heading["externalDocs"]["url"]);
    assert_eq!(keys(&spec.document["paths"])[0], "/query/db/g/two");
    spec.verify();
}
