//! ChillApi: tables with excluded fields and extensions, and SQL endpoints beside them.

use super::{Client, RETURN_ROWS, SECRET, add_ferries};
use crate::support::*;

const TABLES: &str = "
    auth: {jwt: {secret: '${SECRET}'}}
    x-defaults: &defaults
      read_only: [id]
      grants: [{to: authenticated, can: [read, create, update, delete]}]
    dbs:
      - name: db
        dsn: ${DSN}
        audit: true
        hide: [cost]
        tables:
          - <<: *defaults
            name: garden.bed
            alias: beds
            list_hide: [notes]
            write_only: [gate_code]
            created_at: made
            updated_at: changed
            soft_delete: {column: gone, cascade: [garden.plant, garden.bed_tool]}
            columns: {name: {minLength: 3, maxLength: 20}}
          - <<: *defaults
            name: garden.plant
            soft_delete: {column: gone}
          - name: garden.tool
            key: [code]
            grants:
              - {to: authenticated, can: [read, create]}
              - {to: authenticated, can: [update], hide: [maker]}
";

#[test]
fn tables_have_excluded_fields_timestamps_validators_and_soft_deletes() {
    let db = Database::postgres();
    db.exec(
        "create schema garden;
        create table garden.bed (
            id <key>, name text, notes text, gate_code text, cost integer,
            made timestamptz, changed timestamptz, gone timestamptz
        );
        create table garden.plant (id <key>, bed_id integer references garden.bed, gone timestamptz);
        create table garden.tool (code text unique not null, maker text, shed integer);
        create table garden.bed_tool (bed_id integer references garden.bed, code text references garden.tool (code))",
    );
    let project = db.project_from(TABLES).env("SECRET", SECRET);
    let gateway = project.serve();
    let client = Client::of(&gateway).with_token(&project, &["--sub", "u1"]);
    gateway.get("/api/db/beds").has_status(401);

    let beds =
        json!([{"name": "Herbs", "notes": "dry", "gate_code": "1"}, {"name": "Roses", "notes": "", "gate_code": "2"}]);
    let created = client.send("POST", "/api/db/beds", beds);
    let record = created.has_status(201).header("X-Audit-Id").unwrap();
    assert_eq!(db.value(&format!("select caller from querygate_audit where id = '{record}'")), "u1");
    client.send("POST", "/api/db/beds", json!({"name": "No"})).has_status(400).mentions("name");
    client.send("POST", "/api/db/beds", json!({"name": "Ferns", "cost": 1})).has_status(400);
    client.get("/api/db/beds").mentions("Herbs").omits("notes").omits("gate_code").omits("cost");
    client.get("/api/db/beds/1").mentions("dry").omits("gate_code").omits("cost");

    client.send("PUT", "/api/db/beds/1", json!({"name": "Mint"})).has_status(204);
    assert_eq!(db.column("select name from garden.bed where changed > made"), ["Mint"]);
    let renamed = json!([{"id": 1, "name": "Sage"}, {"id": 2, "name": "Iris"}]);
    let renamed = client.with(RETURN_ROWS).send("PATCH", "/api/db/beds?select=name&order=id", renamed);
    assert_eq!(renamed.json(), json!([{"name": "Sage"}, {"name": "Iris"}]));

    client.send("POST", "/api/db/plant", json!([{"bed_id": 1}, {"bed_id": 2}])).has_status(201);
    db.exec(
        "insert into garden.tool (code) values ('rake'); insert into garden.bed_tool values (1, 'rake'), (2, 'rake')",
    );
    client.delete("/api/db/beds?id=in.(1,9)").has_status(204);
    assert_eq!([client.ids("/api/db/beds"), client.ids("/api/db/plant")], [[2], [2]]);
    assert_eq!(db.column("select id from garden.plant where gone is not null"), ["1"]);
    assert_eq!(db.column("select bed_id from garden.bed_tool"), ["2"]);

    client.send("POST", "/api/db/tool", json!({"code": "hoe", "maker": "forge"})).has_status(201);
    client.send("PATCH", "/api/db/tool/hoe", json!({"shed": 2})).has_status(204);
    client.send("PATCH", "/api/db/tool/hoe", json!({"maker": "other"})).has_status(400);
    client.delete("/api/db/tool/hoe").has_status(405);
    assert_eq!(client.read("/api/db/tool/hoe"), json!({"code": "hoe", "maker": "forge", "shed": 2}));
}

#[test]
fn steps_run_before_and_after_a_write() {
    let db = Database::postgres();
    add_ferries(&db);
    db.exec("create table history (ferry_id integer, method text)");
    let config = "
        dbs:
          - name: db
            dsn: ${DSN}
            tables:
              - name: ferry
                grants: [{to: public, can: [read, update]}]
                before:
                  - sql: select 1 from port where name = {header.X-Port}
                    expect: one
                    else: {status: 403, message: No such port}
                after:
                  - sql: insert into history values ({steps.write.id}, {request.method})
    ";
    let gateway = db.project_from(config).serve();
    let refit = |port, path| Client::of(&gateway).with(("X-Port", port)).send("PATCH", path, json!({"seats": 1}));
    refit("Nowhere", "/api/db/ferry/1").has_status(403).mentions("No such port");
    refit("Oban", "/api/db/ferry/2").has_status(204);
    assert_eq!(db.column("select id from ferry where seats = 1"), ["2"]);
    assert_eq!(db.value("select ferry_id || ' ' || method from history"), "2 PATCH");
}

#[test]
fn sql_and_template_endpoints_keep_their_urls_and_placeholders() {
    let db = Database::postgres();
    add_ferries(&db);
    let config = "
        openapi: {title: Ferries, license: {name: MIT}}
        dbs:
          - name: db
            dsn: ${DSN}
            groups:
              - name: g
                output: array
                apis:
                  - name: inline
                    path: /seats
                    method: GET
                    sql: select seats from ferry where name = :name
                    params: {name: {maxLength: 8}}
                    columns: {seats: {description: Room for passengers.}}
                  - {name: by_path, path: '/home/{name}', method: GET, file: home.sql}
                  - {name: by_body, path: /home, method: POST, file: home.sql}
    ";
    let home = "select p.name from ferry f join port p on p.id = f.port_id and f.name = :name";
    let gateway = db.project_from(config).file("home.sql", home).serve();
    assert_eq!(gateway.get("/seats?name=Tern").json(), json!([{"seats": 40}]));
    gateway.get("/seats?name=Shearwater").refuses("name");
    assert_eq!(gateway.get("/home/Puffin").json(), json!([{"name": "Leith"}]));
    assert_eq!(gateway.post("/home", json!({"name": "Tern"})).json(), json!([{"name": "Oban"}]));
    gateway.get("/openapi.json").mentions("Ferries").mentions("MIT").mentions("Room for passengers.");
}
