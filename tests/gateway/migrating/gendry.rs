//! Gendry: conditions built from a map, aggregates, and named queries, on MySQL.

use super::{Client, add_ferries};
use crate::support::*;

const CONFIG: &str = "
    dbs:
      - name: db
        type: mysql
        dsn: ${DSN}
        pool: {size: 2}
        tables: [{name: ferry}]
        groups:
          - name: g
            apis:
              - name: named
                sql: |
                  select name from ferry
                  where seats = {seats} and port_id in (select id from port where coast in {coasts}) order by id
              - name: sparse
                sql: select id from ferry where 1 = 1 {#seats} and seats = {seats} {/seats} {#names} and name in {names} {/names}
                params: {seats: {absent_if: [0]}, names: {absent_if: [[]]}}
              - name: scanned
                returns: one
                format: upperCamel
                sql: select name as ferry_name, '{\"decks\":[1,2]}' as plan from ferry where id = {id}
                columns: {plan: {type: object}}
";

#[test]
fn conditions_aggregates_and_named_queries_need_no_builder() {
    let db = Database::mysql();
    add_ferries(&db);
    let server = db.server();
    let address = format!("{}:{}@tcp({}:{})", server.user, server.password, server.host, server.port);
    let options = "charset=utf8&allowCleartextPasswords=true&interpolateParams=true&timeout=9s&readTimeout=1s";
    let dsn = format!("{address}/{}?{options}", db.name);
    let gateway = Project::new().config(CONFIG).env("DSN", dsn).serve();
    let client = Client::of(&gateway);

    let either = "or=(and(seats.gte.100,name.neq.Tern),and(port_id.eq.2,name.eq.Petrel))";
    let filters = format!("id=in.(1,2,4,5)&port_id=not.is.null&{either}&order=seats.desc");
    assert_eq!(
        client.read(&format!("/api/db/ferry?select=name&{filters}")),
        json!([{"name": "Gannet"}, {"name": "Petrel"}])
    );
    let totals = "select=port_id,count(),seats.sum(),seats.avg(),seats.min(),seats.max()&seats=gt.0&order=port_id";
    assert_eq!(
        numbers_as_floats(client.read(&format!("/api/db/ferry?{totals}"))),
        numbers_as_floats(json!([
            {"port_id": 1, "count": 2, "sum": 160, "avg": 80, "min": 40, "max": 120},
            {"port_id": 2, "count": 2, "sum": 160, "avg": 80, "min": 80, "max": 80},
        ]))
    );

    let named = gateway.query_with("named", json!({"seats": 80, "coasts": ["east", "north"]}));
    assert_eq!(named.column("name"), json!(["Puffin", "Petrel"]));
    assert_eq!(gateway.query_with("sparse", json!({"seats": 0, "names": ["Tern"]})).column("id"), json!([1]));
    assert_eq!(gateway.query_with("sparse", json!({"seats": 120, "names": []})).column("id"), json!([2]));
    assert_eq!(gateway.query("scanned?id=1").result(), json!({"FerryName": "Tern", "Plan": {"decks": [1, 2]}}));
}
