//! persist-rest: listed MySQL tables and views, with links and CORS.

use super::{Client, add_ferries, ids};
use crate::support::*;

const CONFIG: &str = "
    server: {cors: {origins: ['https://app.example.com'], max_age: 1h}}
    dbs:
      - name: db
        dsn: ${DSN}
        tables:
          - name: ferry
            max_rows: 4
            grants: [{to: public, can: [read, create, update, delete]}]
          - {name: large_ferry, key: [id]}
        groups:
          - name: g
            apis: [{name: based, kind: query, sql: 'call based_at({port})', params: {port: {type: integer}}}]
";

#[test]
fn listed_tables_views_and_procedures_are_resources() {
    let db = Database::mysql();
    add_ferries(&db);
    db.exec("create view large_ferry as select id, name from ferry where seats > 100");
    db.exec("create procedure based_at(home integer) select name from ferry where port_id = home order by id");
    let gateway = db.project_from(CONFIG).serve();
    let client = Client::of(&gateway);

    let first = client.get("/api/db/ferry");
    let (next, _) = first.header("Link").unwrap().trim_start_matches('<').split_once('>').unwrap();
    assert_eq!((ids(&first), client.ids(next)), (vec![1, 2, 3, 4], vec![5]));
    assert_eq!(client.ids("/api/db/ferry?offset=1&limit=2"), [2, 3]);
    assert_eq!(client.ids("/api/db/ferry?seats=eq.80&name=neq.Puffin"), [4]);
    assert_eq!(client.ids("/api/db/ferry?seats=in.(0,40)"), [1, 5]);

    let created = client.send("POST", "/api/db/ferry", json!({"name": "Eider", "seats": 9}));
    let location = created.has_status(201).header("Location").unwrap();
    client.send("PATCH", location, json!({"seats": 10})).has_status(204);
    assert_eq!(client.read(location), json!({"id": 6, "name": "Eider", "seats": 10, "port_id": null}));
    client.send("PUT", location, json!({"seats": 11})).has_status(204);
    assert_eq!(client.read(location)["name"], Value::Null);
    client.delete(location).has_status(204);
    client.get(location).has_status(404);

    client.get("/api/db/port").has_status(404);
    assert_eq!(client.read("/api/db/large_ferry/2"), json!({"id": 2, "name": "Gannet"}));
    client.delete("/api/db/large_ferry/2").has_status(405);
    assert_eq!(gateway.query("based?port=2").column("name"), json!(["Puffin", "Petrel"]));

    let page = client.with(("Origin", "https://app.example.com")).with(("Access-Control-Request-Method", "PATCH"));
    let preflight = page.send("OPTIONS", "/api/db/ferry/1", Value::Null);
    assert_eq!(preflight.header("Access-Control-Allow-Origin"), Some("https://app.example.com"));
    assert_eq!(preflight.header("Access-Control-Max-Age"), Some("3600"));
}
