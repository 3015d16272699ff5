//! Crosses every route in the binary's own route table with every kind of caller.
//!
//! To cover a new kind of route, add one to `CONFIG`. It must then need `staff`, unless `expected_allow` says otherwise.

use super::kit::*;
use crate::support::*;

const CONFIG: &str = "
auth:
  failures_per_minute: 100000
  jwt: {secret: '${SECRET}'}
  api_keys:
    - {name: right, key: right-key-0123456789, roles: [staff, admin]}
    - {name: guest, key: guest-key-0123456789, roles: [guest]}
    - {name: expired, key: expired-key-0123456789, roles: [staff, admin], expires: 2001-01-01}
  users:
    - {username: right, password: right-password, roles: [staff, admin]}
    - {username: guest, password: guest-password}
dbs:
  - name: db
    type: ${ENGINE}
    dsn: ${DSN}
    allow: [staff]
    audit: true
    console: read
    tables:
      - name: note
        grants: [{to: [staff], can: [read, create, update, delete]}]
    groups:
      - name: g
        apis:
          - {name: list, sql: select id from note}
          - {name: get, path: '/notes/{id}', method: GET, sql: 'select id from note where id = {id}'}
          - {name: add, path: /api/notes, method: PUT, sql: insert into note (body) values ('new')}
          - {name: public, allow: public, sql: select 1 as one}
          - {name: member, allow: authenticated, sql: select 1 as one}
          - {name: relay, allow: public, steps: [{call: g/list}]}
      - {name: folder, dir: sql, mount: /files}
unions:
  - {name: all, allow: public, sources: [{name: first, call: db/g/list}]}
";

/// Stated apart from the route table, so that a route which is open by mistake fails.
fn expected_allow(path: &str) -> Value {
    match path {
        "/" | "/health" | "/ready" | "/info" | "/openapi.json" | "/docs" | "/docs/{file}" => json!(["public"]),
        // These answer 404 for what the caller may not use.
        "/meta/{db}" | "/meta/{db}/{table}" => json!(["public"]),
        "/query/db/g/public" => json!(["public"]),
        "/version" | "/query/db/g/member" => json!(["authenticated"]),
        _ if path == "/metrics" || path.starts_with("/admin/") => json!([["admin"]]),
        _ => json!([["staff"]]),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Nobody,
    Invalid,
    WrongRole,
    RightRole,
}

fn callers() -> Vec<(Kind, Option<(&'static str, String)>)> {
    let roles = json!(["staff", "admin"]);
    let authorization = |value| Some(("Authorization", value));
    let key = |name| Some(("X-API-Key", format!("{name}-key-0123456789")));
    vec![
        (Kind::Nobody, None),
        (
            Kind::Invalid,
            authorization(signed_with_secret("another secret of more than 32 bytes", json!({"role": roles}))),
        ),
        (Kind::Invalid, authorization(bearer(json!({"role": roles, "exp": after(-1)})))),
        (Kind::Invalid, authorization(basic("right", "guest-password"))),
        (Kind::Invalid, key("wrong")),
        (Kind::Invalid, key("expired")),
        (Kind::WrongRole, authorization(bearer(json!({"role": "guest"})))),
        (Kind::WrongRole, authorization(basic("guest", "guest-password"))),
        (Kind::WrongRole, key("guest")),
        (Kind::RightRole, authorization(bearer(json!({"role": roles})))),
        (Kind::RightRole, authorization(basic("right", "right-password"))),
        (Kind::RightRole, key("right")),
    ]
}

fn refusal(allow: &Value, caller: Kind) -> Option<u16> {
    match (allow[0].as_str(), caller) {
        (_, Kind::Invalid) => Some(401),
        (Some("public"), _) | (_, Kind::RightRole) | (Some("authenticated"), Kind::WrongRole) => None,
        (_, Kind::Nobody) => Some(401),
        (_, Kind::WrongRole) => Some(403),
    }
}

/// Each method of each route, with the route's variables filled in, and its `allow`.
fn requests(project: &Project) -> Vec<(String, String, Value)> {
    let routes: Vec<Value> = serde_json::from_str(&project.run(&["routes", "--json"]).succeeds().stdout).unwrap();
    let mut requests = Vec::new();
    for route in routes {
        let pattern = route["path"].as_str().unwrap();
        assert_eq!(route["allow"], expected_allow(pattern), "who may call {pattern}");
        let filled = pattern.replace("{db}", "db").replace("{table}", "note");
        let path: Vec<_> = filled.split('/').map(|part| if part.starts_with('{') { "1" } else { part }).collect();
        let mut methods: Vec<_> = route["methods"].as_array().unwrap().iter().filter_map(Value::as_str).collect();
        methods.extend(methods.contains(&"GET").then_some("HEAD"));
        requests.extend(methods.iter().map(|method| (method.to_string(), path.join("/"), route["allow"].clone())));
    }
    requests
}

on_all_engines! {
    fn every_route_checks_every_caller(db: Database) {
        db.exec("create table note (id <key>, body varchar(20)); insert into note (body) values ('first')");
        let project = db.project_from(CONFIG).env("SECRET", SECRET);
        project.write("sql/notes.read.sql", "select id from note");
        project.write("sql/notes.delete.sql", "delete from note where id = {id}");
        let gateway = project.serve();
        let requests = requests(&project);
        for start in "/query/ /command/ /notes/ /files/ /union/ /api/db/ /meta/ /admin/audit/ /admin/sql/".split(' ') {
            assert!(requests.iter().any(|(_, path, _)| path.starts_with(start)), "no route under {start}");
        }
        for (kind, header) in callers() {
            let headers: Vec<_> = header.iter().map(|(name, value)| (*name, value.as_str())).collect();
            for (method, path, allow) in &requests {
                let response = call(&gateway, method, path, &headers);
                let refused = Some(response.status).filter(|status| [401, 403].contains(status));
                assert_eq!(refused, refusal(allow, kind), "{kind:?} {header:?}: {response:?}");
                assert!(response.status < 500, "{response:?}");
                assert_eq!(response.header("WWW-Authenticate").is_some(), response.status == 401, "{response:?}");
            }
            let table = call(&gateway, "GET", "/meta/db/note", &headers);
            assert_eq!(table.status == 200, kind == Kind::RightRole, "{kind:?}: {table:?}");
            assert_eq!(call(&gateway, "GET", "/meta/db", &headers).text.contains("note"), kind == Kind::RightRole);
            if kind != Kind::RightRole {
                assert_eq!(db.column("select body from note"), ["first"]);
            }
        }
        let admin = bearer(json!({"role": ["staff", "admin"]}));
        for (method, path, _) in &requests {
            let reads = ["GET", "HEAD"].contains(&method.as_str()) || path.starts_with("/query/") || path.starts_with("/union/");
            let response = call(&gateway, method, path, &[("Authorization", &admin), ("Origin", "https://other.example")]);
            assert_eq!(response.status == 403, !reads, "from a foreign page: {response:?}");
        }
    }
}
