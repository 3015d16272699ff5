//! The operations and schemas of tables.

use super::spec::{Spec, keys};
use crate::support::*;

const CONFIG: &str = "
rate_limit: {requests: 1000, per: 1s}
auth:
  api_keys:
    - {name: boss, key: boss-key-0123456789ab, roles: [boss]}
    - {name: clerk, key: clerk-key-0123456789ab, roles: [clerk]}
    - {name: sensor, key: sensor-key-0123456789ab, roles: [sensor]}
dbs:
  - name: db
    type: ${ENGINE}
    dsn: ${DSN}
    tables:
      - name: item
        hide: [ssn]
        read_only: [id]
        write_only: [pin]
        list_hide: [body]
        created_at: made
        columns:
          title: {minLength: 2, description: What it is called.}
        grants:
          - {to: [boss], can: [read, create, update, delete]}
          - {to: [clerk], can: [read], hide: [cost]}
          - {to: [sensor], can: [create]}
      - name: label
        grants: [{to: [boss], can: [read, create, update, delete]}]
";

fn project(db: &Database) -> Project {
    let order = db.engine.pick(r#""order""#, r#""order""#, "`order`");
    db.exec(&format!(
        "
        create table item (
            id <key>, title varchar(9) not null, cost decimal(6, 2), stock integer not null default 0, body text,
            pin integer, ssn text, made <timestamp>
        );
        create table label (
            item_id integer not null, name varchar(9) not null, {order} integer,
            primary key (item_id, name), foreign key (item_id) references item (id)
        )
        "
    ));
    db.project_from(CONFIG)
}

fn call(gateway: &Gateway, role: &str, method: &str, path: &str, body: Option<&Value>) -> Response {
    let request = gateway.request(method, path).header("X-API-Key", &format!("{role}-key-0123456789ab"));
    let request = request.header("Prefer", "return=representation");
    body.into_iter().fold(request, |request, body| request.json(body)).send()
}

fn spec_for(gateway: &Gateway, role: &str) -> Spec {
    Spec::new(call(gateway, role, "GET", "/openapi.json", None).json())
}

on_all_engines! {
    fn bodies_fit_their_schemas_just_when_the_gateway_takes_them(db: Database) {
        let gateway = project(&db).serve();
        let mut spec = spec_for(&gateway, "boss");
        let writes = [
            ("post /api/db/item", "", json!({"title": "Saw", "cost": 1.5, "pin": 7, "body": null}), 201),
            ("post /api/db/item", "", json!([{"title": "Axe"}, {"title": "Awl"}]), 201),
            ("post /api/db/item", "", json!({"cost": 1}), 400),
            ("post /api/db/item", "", json!({"title": "x"}), 400),
            ("post /api/db/item", "", json!({"title": "Saw", "stock": null}), 400),
            ("post /api/db/item", "", json!({"title": "Saw", "stock": "many"}), 400),
            ("patch /api/db/item", "?id=eq.2", json!({"stock": 3}), 200),
            ("patch /api/db/item", "", json!([{"id": 2, "stock": 4}, {"id": 3, "stock": 5}]), 200),
            ("patch /api/db/item", "", json!([{"stock": 4}, {"stock": 5}]), 400),
            ("patch /api/db/item/{id}", "", json!({"cost": null}), 200),
            ("put /api/db/item/{id}", "", json!({"title": "Adze"}), 200),
            ("put /api/db/item/{id}", "", json!({"stock": 1}), 400),
            ("put /api/db/label", "?item_id=eq.1&name=eq.new", json!({"item_id": 1, "name": "new", "order": 4}), 201),
        ];
        for (route, query, body, status) in writes {
            let (method, path) = route.split_once(' ').unwrap();
            let path = path.replace("{id}", "2") + query;
            let answer = call(&gateway, "boss", &method.to_uppercase(), &path, Some(&body)).has_status(status).json();
            spec.expect_body(route, body, status < 400);
            spec.expect_response(route, if status == 201 { 200 } else { status }, answer, true);
        }

        let get = |path: &str| call(&gateway, "boss", "GET", &format!("/api/db/{path}"), None).json();
        for query in ["", "select=title", "select=id:title,label(name)", "select=count()"] {
            spec.expect_response("get /api/db/item", 200, get(&format!("item?{query}")), true);
        }
        spec.expect_schema("DbItemRow", get("item")[0].clone(), true);
        spec.expect_schema("DbItemRow", get("item/1"), true);
        spec.expect_schema("DbItemRow", get("item/1?select=id:title"), false);
        spec.expect_schema("DbLabelRow", get("label/1,new"), true);
        spec.expect_response("get /api/db/item/{id}", 404, get("item/99"), true);
        spec.expect_response("get /api/db/item", 400, json!({"error": "", "code": ""}), false);
        spec.expect_response("get /api/db/item", 401, gateway.get("/api/db/item").has_status(401).json(), true);

        // A column that is named like an option is filtered in quotes.
        assert_eq!(spec.parameter("get /api/db/label", r#""order""#)["in"], "query");
        assert_eq!(get("label?%22order%22=eq.4&select=name"), json!([{"name": "new"}]));
        assert_eq!(spec.parameter("get /api/db/label/{id}", "id")["schema"]["maxItems"], 2);
        let (row, insert) = (&spec.schema("DbItemRow")["properties"], &spec.schema("DbItemInsert")["properties"]);
        assert_eq!(keys(row), ["id", "title", "cost", "stock", "body", "made"]);
        assert_eq!(keys(insert), ["title", "cost", "stock", "body", "pin"]);
        assert_eq!([&row["id"]["readOnly"], &row["made"]["readOnly"], &insert["pin"]["writeOnly"]], [true; 3]);
        assert_eq!(row["title"]["description"], "What it is called.");
        spec.verify();
    }
}

#[test]
fn each_caller_sees_their_own_grants() {
    let db = Database::sqlite();
    let project = project(&db);
    let gateway = project.serve();
    // The second round is answered from the cache.
    for _ in 0..2 {
        let [boss, clerk, sensor] = ["boss", "clerk", "sensor"].map(|role| spec_for(&gateway, role).document);
        assert_eq!(keys(&boss["paths"]["/api/db/item"]), ["get", "post", "delete", "patch"]);
        assert_eq!(keys(&clerk["paths"]["/api/db/item"]), ["get"]);
        assert_eq!(keys(&sensor["paths"]["/api/db/item"]), ["post"]);
        assert!(boss.to_string().contains("cost") && !boss.to_string().contains("ssn"));
        for private in ["cost", "\"pin\"", "label", "Insert"] {
            assert!(!clerk.to_string().contains(private), "{private}");
        }
        assert!(!sensor.to_string().contains("DbItemRow") && !sensor.to_string().contains("made"));
        gateway.get("/openapi.json").omits("/api/db").omits("DbItem").omits(r#"["db"]"#);
    }
    let everything = Spec::new(serde_json::from_str(&project.run(&["openapi"]).succeeds().stdout).unwrap());
    assert_eq!(everything.schema("DbItemRow")["required"], json!(["id", "title", "stock", "made"]));
    let is_limited = |route| everything.operation(route)["responses"]["429"].is_object();
    assert!(["get /", "get /info", "get /meta/{db}", "get /api/db/item"].into_iter().all(is_limited));
    assert!(!is_limited("get /health"));
    everything.verify();
    spec_for(&gateway, "sensor").verify();
}

const EVERY_TABLE: &str = "
dbs:
  - name: db
    type: ${ENGINE}
    dsn: ${DSN}
    tables: [{name: '*', grants: [{to: public, can: [read, create, update, delete]}]}]
";

#[test]
fn enums_and_comments_come_from_the_catalog() {
    let (postgres, mysql) = (Database::postgres(), Database::mysql());
    postgres.exec(
        "create type size as enum ('s', 'm'); create table hat (size size not null);
        comment on table hat is 'Hats.'; comment on column hat.size is 'The fit.'",
    );
    mysql.exec("create table hat (size enum('s', 'm') not null comment 'The fit.') comment 'Hats.'");
    for db in [postgres, mysql] {
        let gateway = db.project_from(EVERY_TABLE).serve();
        let spec = Spec::of(&gateway);
        let size = json!({"type": "string", "enum": ["s", "m"], "description": "The fit."});
        assert_eq!(spec.schema("DbHatRow")["properties"]["size"], size);
        assert_eq!(spec.schema("DbHatInsert")["properties"]["size"], size);
        assert_eq!(spec.schema("DbHatRow")["description"], "Hats.");
        assert_eq!(gateway.get("/meta/db/hat").result()["columns"][0]["enum"], size["enum"]);
    }
}

#[test]
fn the_document_grows_in_step_with_the_tables() {
    let size = |tables: usize| {
        let db = Database::sqlite();
        let table = |n| format!("create table t{n:03} (id <key>, name text, parent integer references t000 (id));");
        db.exec(&format!("begin; {} commit", (0..tables).map(table).collect::<String>()));
        db.project_from(EVERY_TABLE).serve().get("/openapi.json").has_status(200).text.len()
    };
    let (few, many) = (size(50), size(500));
    assert!(many < few * 10, "{few} bytes for 50 tables, and {many} for 500");
}
