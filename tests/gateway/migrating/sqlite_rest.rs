//! sqlite-rest: every table of a SQLite file, its metadata and a SQL console, behind a password.

use base64::prelude::{BASE64_STANDARD, Engine as _};

use super::{COUNT, Client, RETURN_ROWS, add_ferries, ids, names};
use crate::support::*;

const CONFIG: &str = "
    auth:
      users: [{username: harbour, password: '${PASSWORD}', roles: [admin]}]
    dbs:
      - name: db
        type: sqlite
        dsn: ${DSN}
        console: ${CONSOLE}
        tables: [{name: '*', grants: [{to: authenticated, can: [read, create, update, delete]}]}]
";

fn serve(db: &Database, console: &str) -> Gateway {
    add_ferries(db);
    db.project_from(CONFIG).env("PASSWORD", "high tide").env("CONSOLE", console).serve()
}

fn signed_in(gateway: &Gateway) -> Client<'_> {
    Client::of(gateway).with(("Authorization", &format!("Basic {}", BASE64_STANDARD.encode("harbour:high tide"))))
}

#[test]
fn records_are_searched_and_changed() {
    let db = Database::sqlite();
    let gateway = serve(&db, "read");
    let client = signed_in(&gateway);
    gateway.get("/api/db/ferry").has_status(401);

    let page = client.with(COUNT).get("/api/db/ferry?order=name.desc&offset=1&limit=2");
    assert_eq!((ids(&page), page.header("Content-Range")), (vec![5, 3], Some("1-2/5")));
    assert_eq!(client.ids("/api/db/ferry?seats=eq.80&name=ilike.*FF*"), [3]);
    assert_eq!(client.ids("/api/db/ferry?or=(seats.eq.40,name.ilike.*ku*)"), [1, 5]);
    client.get("/api/db/ferry?filters_raw=seats%3D40").has_status(400);
    assert_eq!(client.read("/api/db/ferry/1?select=name,seats"), json!({"name": "Tern", "seats": 40}));

    let created = client.with(RETURN_ROWS).send("POST", "/api/db/ferry?select=id", json!({"name": "Eider"}));
    assert_eq!(created.json(), json!([{"id": 6}]));
    client.send("PATCH", "/api/db/ferry/6", json!({"seats": 9})).has_status(204);
    assert_eq!(db.value("select seats from ferry where name = 'Eider'"), "9");
    client.delete("/api/db/ferry/6").has_status(204);
    client.get("/api/db/ferry/6").has_status(404);

    let run = |sql: &str| client.send("POST", "/admin/sql/db", json!({"sql": sql}));
    assert_eq!(run("select count(*) as n from ferry").result(), json!([{"n": 5}]));
    run("delete from ferry").error(403);
    gateway.get("/health").has_status(200);
    client.get("/version").mentions(env!("CARGO_PKG_VERSION"));
}

#[test]
fn the_database_describes_itself() {
    let db = Database::sqlite();
    let gateway = serve(&db, "read");
    let client = signed_in(&gateway);

    let facts = client.get("/meta/db").omits(&db.name).result();
    assert_eq!(names(&facts["tables"]), ["ferry", "port"]);
    assert!(facts["version"].as_str().unwrap().starts_with("3.") && facts["size_bytes"].as_u64() > Some(0), "{facts}");
    let ferry = client.get("/meta/db/ferry").result();
    assert_eq!(names(&ferry["columns"]), ["id", "name", "seats", "port_id"]);
    assert_eq!(ferry["primary_key"], json!(["id"]));
    assert_eq!(ferry["foreign_keys"][0]["target_table"], "port");
}

#[test]
fn the_full_console_runs_ddl_and_pragmas() {
    let db = Database::sqlite();
    let gateway = serve(&db, "full");
    let client = signed_in(&gateway);
    let run = |sql: &str| client.send("POST", "/admin/sql/db", json!({"sql": sql}));

    run("create table tide (id integer primary key, height real)").result();
    assert_eq!(run("insert into tide (height) values (4.5)").result()["rowsAffected"], 1);
    run(r#"insert into port (name) values ("Uig")"#).error(400);
    run("pragma table_info(tide)").has_status(200).mentions("height");
    client.get("/api/db/tide").has_status(404);
    client.send("POST", "/admin/reload", Value::Null).has_status(200);
    assert_eq!(client.read("/api/db/tide"), json!([{"id": 1, "height": 4.5}]));
}
