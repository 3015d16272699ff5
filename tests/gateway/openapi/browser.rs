//! Swagger UI in headless Chromium. The steps are in `tests/tools/browser/scenarios.ts`.

use super::visibility::{secured, token};
use super::{bookshop, tools, url};
use crate::support::*;

#[track_caller]
pub fn play(scenario: &str, gateway: &Gateway, argument: &str) {
    tools::install("browser");
    tools::succeeds(tools::typescript("browser/scenarios.ts").args([scenario, &url(gateway), argument]));
}

#[test]
fn try_it_out_runs_a_query_and_a_command() {
    let db = Database::sqlite();
    let gateway = bookshop(&db).serve();
    play("bookshop", &gateway, "");
    assert_eq!(gateway.get("/books/12").result()["title"], "Emma");
}

#[test]
fn it_works_behind_a_path_prefix() {
    let db = Database::sqlite();
    play("prefixed", &bookshop(&db).serve(), "");
}

#[test]
fn authorize_works_for_each_scheme() {
    let db = Database::sqlite();
    play("authorize", &secured(&db).serve(), &token("editor"));
}

#[test]
fn a_token_url_is_published_and_the_page_never_calls_it() {
    let db = Database::sqlite();
    let project = secured(&db);
    let config = project.read("gateway.yaml");
    let with_url =
        |url: &str| project.write("gateway.yaml", config.replace("jwt: {", &format!("jwt: {{token_url: '{url}', ")));
    with_url("http://id.example.com/token");
    project.run(&["check", "--offline"]).fails_with(&["`token_url` must be an https URL"]);

    with_url("https://id.example.com/token");
    let gateway = project.serve();
    let document = gateway.get("/openapi.json").json();
    assert_eq!(
        document["components"]["securitySchemes"]["oauth2"],
        json!({"type": "oauth2", "flows": {"password": {"tokenUrl": "https://id.example.com/token", "scopes": {}}}})
    );
    assert!(
        document["paths"]["/query/db/g/open"]["get"]["security"].as_array().unwrap().contains(&json!({"oauth2": []}))
    );
    play("authorize", &gateway, &token("editor"));
}

#[test]
fn the_configs_text_stays_text_and_its_servers_are_not_called() {
    let markup = "<marquee>hi</marquee> <img src=/health onerror=alert(1)> </script>";
    let db = Database::sqlite();
    let config = r#"
        openapi:
          title: ${MARKUP}
          description: "${MARKUP} and `a < b` and ![picture](/health)"
          servers: [{url: /elsewhere}]
        dbs:
          - name: db
            type: ${ENGINE}
            dsn: ${DSN}
            groups:
              - name: g
                description: ${MARKUP}
                apis:
                  - name: find
                    description: "${MARKUP}\nMore."
                    sql: select {id} as id
                    params:
                      id: {type: integer, description: "${MARKUP}"}
    "#;
    play("markup", &db.project_from(config).env("MARKUP", markup).serve(), markup);
}
