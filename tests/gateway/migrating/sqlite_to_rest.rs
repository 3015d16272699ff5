//! sqlite-to-rest: ranges of rows, and writes of one row at a time.

use super::{COUNT, Client, add_ferries, ids};
use crate::support::*;

const CONFIG: &str = "
    dbs:
      - name: db
        type: sqlite
        dsn: ${DSN}
        tables:
          - name: '*'
            max_rows: 4
            grants: [{to: public, can: [read, create, update, delete], max_affected: 1}]
          - {name: pair, max_rows: unlimited}
";

fn serve(db: &Database) -> Gateway {
    add_ferries(db);
    db.add_thousand();
    db.exec(
        "create view pair as select a.n * 20 + b.n as id from thousand a, thousand b where b.n < 20;
        create table sailing (day text, slot integer, note text, primary key (day, slot));
        insert into sailing values ('mon', 1, null), ('mon', 2, null)",
    );
    db.project_from(CONFIG).serve()
}

#[test]
fn rows_are_read_by_range_order_and_filter() {
    let db = Database::sqlite();
    let gateway = serve(&db);
    let client = Client::of(&gateway);
    let range = |rows: &str, query: &str| client.with(("Range", rows)).ids(&format!("/api/db/ferry?{query}"));

    assert_eq!(range("rows=0-2", ""), [1, 2, 3]);
    assert_eq!(range("rows=-2", ""), [4, 5]);
    assert_eq!(range("rows=1-", ""), [2, 3, 4, 5]);
    assert_eq!(range("rows=1-2", "id=gte.1&id=lt.5&order=seats.desc,id"), [3, 4]);
    assert_eq!(client.ids("/api/db/ferry?id=neq.3&name=ilike.p*&port_id=not.is.null"), [4]);
    assert_eq!(client.ids("/api/db/ferry?port_id=is.null"), [5]);
    client.get("/api/db/ferry?order=seat").has_status(400).mentions("seats");
    assert_eq!(client.with(("order", "id desc")).ids("/api/db/port"), [1, 2, 3]);

    let cut = client.get("/api/db/ferry");
    assert_eq!((ids(&cut).len(), cut.header("Content-Range")), (4, Some("0-3/*")));
    assert!(cut.header("Link").is_some_and(|link| link.contains("next")));
    let head = client.with(COUNT).send("HEAD", "/api/db/ferry", Value::Null);
    assert_eq!(head.header("Content-Range"), Some("0-3/5"));

    let streamed = client.get("/api/db/pair");
    assert_eq!((ids(&streamed).len(), streamed.header("Content-Length")), (20_000, None));
}

#[test]
fn a_write_reaches_one_row() {
    let db = Database::sqlite();
    let gateway = serve(&db);
    let client = Client::of(&gateway);

    assert_eq!(client.send("POST", "/api/db/ferry", json!({})).header("Location"), Some("/api/db/ferry/6"));
    client.send("POST", "/api/db/port", json!({"coast": "south"})).has_status(400).mentions("name");
    client.send("PATCH", "/api/db/ferry/6", json!({"id": 9, "name": "Eider"})).has_status(204);
    assert_eq!(db.value("select id from ferry where name = 'Eider'"), "9");

    client.send("PATCH", "/api/db/sailing/mon,2", json!({"note": "late"})).has_status(204);
    client.delete("/api/db/sailing?day=eq.mon").has_status(400);
    client.delete("/api/db/sailing?day=eq.mon&slot=eq.1").has_status(204);
    assert_eq!(client.read("/api/db/sailing"), json!([{"day": "mon", "slot": 2, "note": "late"}]));
}
