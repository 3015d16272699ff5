//! Callers see only what they may use.

use jsonwebtoken::{EncodingKey, Header};

use super::spec::{Spec, keys};
use crate::support::*;

const SECRET: &str = "a secret that is only for these tests";
const KEY: &str = "the-key-of-the-reporting-job-0123456789";

/// An endpoint for each way to sign in, beside a public one. The browser's scenario knows these credentials.
pub fn secured(db: &Database) -> Project {
    let config = "
        auth:
          jwt: {secret: '${SECRET}'}
          api_keys: [{name: reporting, key: '${KEY}', roles: [analyst]}]
          users: [{username: clerk, password: pässword of the clerk €, roles: [clerk]}]
        dbs:
          - name: db
            type: ${ENGINE}
            dsn: ${DSN}
            audit: true
            console: write
            groups:
              - name: g
                apis:
                  - {name: open, allow: public, sql: select 1 as n}
                  - {name: editors, allow: [editor], sql: 'select {claims.sub} as subject'}
                  - {name: analysts, allow: [analyst], sql: 'select {claims.sub} as subject'}
                  - {name: clerks, allow: [clerk], sql: 'select {claims.sub} as subject'}
              - name: internal
                description: Quarterly figures.
                apis:
                  - {name: members, sql: select 1 as salary}
    ";
    db.project_from(config).env("SECRET", SECRET).env("KEY", KEY)
}

pub fn token(role: &str) -> String {
    let claims = json!({"sub": format!("{role}-1"), "role": role, "exp": jiff::Timestamp::now().as_second() + 3600});
    jsonwebtoken::encode(&Header::default(), &claims, &EncodingKey::from_secret(SECRET.as_bytes()).unwrap()).unwrap()
}

fn queries(document: &Value) -> Vec<&str> {
    keys(&document["paths"]).into_iter().filter_map(|path| path.strip_prefix("/query/db/")).collect()
}

#[test]
fn each_caller_gets_a_document_of_their_own() {
    let db = Database::sqlite();
    let project = secured(&db);
    let gateway = project.serve();
    let with = |name, value: &str| gateway.request("GET", "/openapi.json").header(name, value).send();
    let bearer = |role| with("Authorization", &format!("Bearer {}", token(role))).json();
    // The second round is answered from the cache.
    for _ in 0..2 {
        assert_eq!(queries(&bearer("editor")), ["g/open", "g/editors", "internal/members"]);
        assert_eq!(queries(&with("X-API-Key", KEY).json()), ["g/open", "g/analysts", "internal/members"]);
        assert_eq!(queries(&bearer("guest")), ["g/open", "internal/members"]);
        assert!(bearer("guest")["paths"]["/admin/reload"].is_null());
        assert!(bearer("admin")["paths"]["/admin/reload"].is_object());

        let public = gateway.get("/openapi.json");
        assert_eq!(queries(&public.json()), ["g/open"]);
        assert_eq!(public.header("Cache-Control"), Some("no-store"));
        for private in ["salary", "Quarterly", "Editors", "/metrics", "/admin"] {
            public.omits(private);
        }
    }
    with("X-API-Key", "wrong").error(401);

    let everything = Spec::new(serde_json::from_str(&project.run(&["openapi"]).succeeds().stdout).unwrap());
    assert_eq!(queries(&everything.document).len(), 5);
    let security = |api| everything.operation(&format!("get /query/db/g/{api}"))["security"].clone();
    assert_eq!(security("editors"), json!([{"jwt": []}, {"apiKey": []}, {"basic": []}]));
    assert_eq!(security("open"), json!([{"jwt": []}, {"apiKey": []}, {"basic": []}, {}]));
    everything.verify();
    Spec::of(&gateway).verify();
}

#[test]
fn the_admin_routes_answer_as_described() {
    let db = Database::sqlite();
    db.exec("create table note (id <key>)");
    let gateway = secured(&db).serve();
    let bearer = format!("Bearer {}", token("admin"));
    let request = |method, path| gateway.request(method, path).header("Authorization", &bearer);
    let mut spec = Spec::new(request("GET", "/openapi.json").send().json());
    for sql in ["insert into note (id) values (1)", "select id from note"] {
        let answer = request("POST", "/admin/sql/db").json(json!({"sql": sql})).send().has_status(200).json();
        spec.expect_body("post /admin/sql/db", json!({"sql": sql}), true);
        spec.expect_response("post /admin/sql/db", 200, answer, true);
    }
    assert!(spec.operation("post /admin/sql/db")["responses"]["200"]["headers"]["X-Audit-Id"].is_object());
    for path in ["/admin/audit/db", "/admin/audit/db/stats"] {
        let answer = request("GET", path).send().has_status(200).mentions("committed").json();
        spec.expect_response(&format!("get {path}"), 200, answer, true);
    }
    spec.verify();
}
