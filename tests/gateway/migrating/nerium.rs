//! Nerium: folders of reports, one for each database, in several formats.

use super::add_ferries;
use crate::support::*;

const CONFIG: &str = "
    dbs:
      - name: warehouse
        dsn: ${DATABASE_URL}
        groups: [{name: reports, dir: query_files/warehouse, mount: /v1, output: meta, unknown_params: reject}]
      - name: local
        type: sqlite
        dsn: ':memory:'
        groups: [{name: reports, dir: query_files/local, mount: /v1}]
";

const LARGE: &str = "---
Team: Timetables
Description: Ferries with room for a coach party.
---
select name, seats from ferry where seats > :seats order by id";

const TOTALS: &str = "
select port_id, sum(seats) as seats, grouping(port_id) as grouping from ferry
where port_id is not null group by rollup (port_id) order by port_id";

#[test]
fn reports_are_served_by_their_file_names_in_each_format() {
    let db = Database::postgres();
    add_ferries(&db);
    let gateway = Project::new()
        .config(CONFIG)
        .file(".env", format!("DATABASE_URL={}\n", db.dsn()))
        .file("query_files/warehouse/large.sql", LARGE)
        .file("query_files/warehouse/totals.sql", TOTALS)
        .file("query_files/local/engine.sql", "select typeof(1) as kind")
        .serve();
    let large = |output: &str| gateway.get(&format!("/v1/large/?seats=100{output}"));
    let rows = json!([{"name": "Gannet", "seats": 120}]);

    let report = large("").json();
    let metadata = &report["metadata"];
    assert_eq!(report["result"], rows);
    assert_eq!([&metadata["Team"], &metadata["endpoint"]], ["Timetables", "warehouse/reports/large"]);
    assert!(metadata["params"]["seats"] == "100" && metadata["executed"].is_string(), "{metadata}");
    assert_eq!(large("&output=array").json(), rows);
    assert_eq!(large("&output=compact").json(), json!({"columns": ["name", "seats"], "data": [["Gannet", 120]]}));
    assert_eq!(large("&output=csv").text, "name,seats\r\nGannet,120\r\n");
    large("&output=xml").error(400);
    large("&ne_format=csv").refuses("ne_format");
    assert_eq!(gateway.get("/v1/large?seats=999&output=csv").text, "name,seats\r\n");

    let totals = gateway.get("/v1/totals?output=summary");
    assert_eq!(totals.column("port_id"), json!([1, 2]));
    assert_eq!(totals.json()["summary"][0]["seats"], 320);
    assert_eq!(gateway.get("/v1/engine").json(), json!([{"kind": "integer"}]));
    gateway.get("/info").mentions("Ferries with room for a coach party.");
}
