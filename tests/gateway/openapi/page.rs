//! How Swagger UI's files are served.

use crate::support::*;

#[test]
fn the_root_leads_to_the_docs_unless_a_route_claims_it() {
    let db = Database::sqlite();
    let gateway = db.serve("- {name: one, sql: select 1 as n}");
    assert_eq!(gateway.get("/").has_status(302).header("Location"), Some("docs"));
    assert_eq!(db.serve("- {name: one, path: /, sql: select 1 as n}").get("/").column("n"), json!([1]));
}

#[test]
fn only_the_pages_own_files_are_served() {
    let db = Database::sqlite();
    let gateway = db.serve("- {name: one, sql: select 1 as n}");
    let page = gateway.get("/docs");
    assert!(page.has_status(200).header("Content-Security-Policy").unwrap().starts_with("default-src 'none';"));

    let styles = gateway.get("/docs/swagger-ui.css");
    assert_eq!(styles.has_status(200).header("Content-Type"), Some("text/css; charset=utf-8"));
    let again = gateway.request("GET", "/docs/swagger-ui.css").header("If-None-Match", styles.header("ETag").unwrap());
    again.send().has_status(304);

    for name in ["index.html", "swagger-initializer.js", "oauth2-redirect.html", "..%2Fgateway.yaml"] {
        gateway.get(&format!("/docs/{name}")).error(404);
    }
}
