//! Resquel: routes that run one query or several, with values from anywhere in the request.

use super::{Client, add_ferries};
use crate::support::*;

const APIS: &str = "
    - {name: list, path: /ferry, method: GET, sql: 'select id from ferry where seats > {over} order by id'}
    - {name: get, path: '/ferry/{id}', method: GET, returns: one, sql: 'select name, seats from ferry where id = {id}'}
    - name: create
      path: /ferry
      method: POST
      returns: one
      steps:
        - name: made
          sql: insert into ferry (name, seats, port_id) values ({data.name}, {data.seats}, {header.X-Port})
        - sql: select id, port_id from ferry where id = {steps.made.lastInsertId}
    - name: update
      path: /ferry/{id}
      method: PUT
      returns: one
      steps:
        - sql: update ferry set name = {data.name} where id = {id}
        - sql: update ferry set seats = {data.seats} where id = {id}
        - call: get
    - {name: delete, path: '/ferry/{id}', method: DELETE, sql: 'delete from ferry where id = {id}'}
    - name: reset
      path: /reset
      transaction: false
      steps: [{sql: truncate ferry}, {sql: select count(*) as n from ferry}]
";

fn routes_run_their_queries_in_order(db: Database) {
    add_ferries(&db);
    let gateway = db.project_with("output: array\nunknown_params: ignore", APIS).serve();
    let client = Client::of(&gateway);
    let form = |name: &str| json!({"data": {"name": name, "seats": 200, "submit": true}, "state": "submitted"});

    let created = client.with(("X-Port", "3")).send("POST", "/ferry", form("Eider"));
    assert_eq!(created.json(), json!({"id": 6, "port_id": 3}));
    assert_eq!(client.ids("/ferry?over=100"), [2, 6]);
    assert_eq!(client.send("PUT", "/ferry/1", form("Shag")).json(), json!({"name": "Shag", "seats": 200}));

    client.send("PUT", "/ferry/1", json!({"data": {"name": "Lost"}})).refuses("data.seats");
    assert_eq!(client.read("/ferry/1")["name"], "Shag");

    assert_eq!(client.delete("/ferry/1").json()["rowsAffected"], 1);
    client.get("/ferry/1").error(404);
    assert_eq!(gateway.post("/reset", json!({})).json()["rows"], json!([{"n": 0}]));
}

#[test]
fn on_mysql() {
    routes_run_their_queries_in_order(Database::mysql());
}

#[test]
fn on_postgres() {
    routes_run_their_queries_in_order(Database::postgres());
}
