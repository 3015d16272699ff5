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
