//! DynAPI: filters and joins on any table, for API keys with permissions, with an audit trail.

use super::{COUNT, Client, add_ferries, ids, names};
use crate::support::*;

const CONFIG: &str = "
    server: {cors: {origins: ['https://app.example.com']}}
    rate_limit: {requests: 1000, per: 15m}
    auth:
      api_keys:
        - {name: owner, key: the-key-of-the-owner, roles: [admin]}
        - {name: desk, key: the-key-of-the-desk, roles: [editor]}
        - {name: board, key: the-key-of-the-board}
    dbs:
      - name: db
        dsn: ${DSN}
        audit: true
        tables:
          - name: '*'
            grants:
              - {to: [admin], can: [create, update, delete]}
              - {to: authenticated, can: [read]}
          - name: ferry
            relations: {berth: {table: berth, on: {name: ferry_name}}}
            grants:
              - {to: [admin, editor], can: [create, update, delete], max_affected: 2}
              - {to: authenticated, can: [read]}
";

fn serve(db: &Database) -> Gateway {
    add_ferries(db);
    db.exec("create table berth (ferry_name text primary key, pier integer); insert into berth values ('Tern', 4)");
    db.project_from(CONFIG).serve()
}

fn holder<'a>(gateway: &'a Gateway, name: &str) -> Client<'a> {
    Client::of(gateway).with(("X-API-Key", &format!("the-key-of-the-{name}")))
}

#[test]
fn any_key_reads_with_filters_joins_and_pages() {
    let db = Database::postgres();
    let gateway = serve(&db);
    let board = holder(&gateway, "board");
    gateway.get("/api/db/ferry").has_status(401);

    let filters: [(&str, &[i64]); 11] = [
        ("seats=eq.80", &[3, 4]),
        ("seats=neq.80", &[1, 2, 5]),
        ("seats=gt.80", &[2]),
        ("seats=gte.80", &[2, 3, 4]),
        ("seats=lt.40", &[5]),
        ("seats=lte.40", &[1, 5]),
        ("name=ilike.*ET*", &[2, 4]),
        ("name=in.(Tern,Skua)", &[1, 5]),
        ("name=not.in.(Tern,Skua)", &[2, 3, 4]),
        ("port_id=is.null", &[5]),
        ("port_id=not.is.null", &[1, 2, 3, 4]),
    ];
    for (filter, expected) in filters {
        assert_eq!(board.ids(&format!("/api/db/ferry?{filter}")), expected, "{filter}");
    }
    let page = board.with(COUNT).get("/api/db/ferry?order=name.desc&limit=2&offset=1");
    assert_eq!((ids(&page), page.header("Content-Range")), (vec![5, 3], Some("1-2/5")));

    assert_eq!(
        board.read("/api/db/ferry?select=name,...port(coast),berth(pier)&id=in.(1,5)"),
        json!([{"name": "Tern", "coast": "west", "berth": {"pier": 4}}, {"name": "Skua", "coast": null, "berth": null}])
    );
    assert_eq!(board.ids("/api/db/ferry?select=id,port!inner(name)"), [1, 2, 3, 4]);
    assert_eq!(board.read("/api/db/port?select=name,ferry(name)&id=eq.3"), json!([{"name": "Wick", "ferry": []}]));
    board.get("/api/db/port?select=berth(pier)").has_status(400);

    assert_eq!(board.get("/meta/db").omits("querygate_audit").result()["tables"].as_array().unwrap().len(), 3);
    assert_eq!(names(&board.get("/meta/db/port").result()["columns"]), ["id", "name", "coast"]);
}

#[test]
fn writes_need_a_permission_and_are_audited() {
    let db = Database::postgres();
    let gateway = serve(&db);
    let [owner, desk, board] = ["owner", "desk", "board"].map(|name| holder(&gateway, name));

    board.send("POST", "/api/db/ferry", json!({"name": "Eider"})).has_status(403);
    desk.send("POST", "/api/db/port", json!({"name": "Uig"})).has_status(403);
    owner.send("POST", "/api/db/port", json!({"name": "Uig"})).has_status(201);
    let created = desk.with(COUNT).send("POST", "/api/db/ferry", json!([{"name": "Eider"}, {"name": "Shag"}]));
    assert_eq!(created.has_status(201).header("Content-Range"), Some("*/2"));
    desk.send("PATCH", "/api/db/ferry?name=eq.Eider", json!({"seats": 12})).has_status(204);
    desk.delete("/api/db/ferry?name=eq.Shag").has_status(204);
    desk.delete("/api/db/ferry?id=gt.0").has_status(400);
    assert_eq!(db.column("select seats from ferry where id > 4 order by id"), ["0", "12"]);

    let record = &owner.get(&format!("/admin/audit/db?id={}", created.header("X-Audit-Id").unwrap())).result()[0];
    assert_eq!([&record["caller"], &record["operation"], &record["address"]], ["key:desk", "insert", "127.0.0.1"]);
    assert_eq!(owner.get("/admin/audit/db/stats?outcome=committed").result()["rows_affected"], 5);
    desk.get("/admin/audit/db").error(403);

    assert_eq!(created.header("RateLimit-Limit"), Some("1000"));
    desk.with(("Origin", "https://other.example.com")).delete("/api/db/ferry/1").has_status(403);
    desk.with(("Origin", "https://app.example.com")).delete("/api/db/ferry/1").has_status(204);
}
