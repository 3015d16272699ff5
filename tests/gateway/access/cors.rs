//! CORS, and the Origin rule for writes.

use super::kit::*;
use crate::support::*;

const APP: &str = "https://app.example.com";
const OTHER: &str = "https://other.example";
const READER: &str = "Access-Control-Allow-Origin";

fn preflight(gateway: &Gateway, path: &str, origin: &str) -> Response {
    let asks =
        [("Access-Control-Request-Method", "POST"), ("Access-Control-Request-Headers", "authorization,x-tenant")];
    call(gateway, "OPTIONS", path, &[("Origin", origin), asks[0], asks[1]])
}

#[test]
fn a_listed_page_needs_no_token_to_preflight_and_can_read_every_refusal() {
    let cors = "server: {cors: {origins: ['HTTPS://App.example.com:443/'], max_age: 1h, credentials: true}}";
    let gateway = project(&format!("{JWT}\n{cors}\nrate_limit: {{requests: 3, per: 1h}}")).serve();
    for (path, status) in [(OPEN, 200), (ME, 401), ("/nowhere", 404), (OPEN, 429)] {
        let response = call(&gateway, "GET", path, &[("Origin", APP)]);
        assert_eq!(response.has_status(status).header(READER), Some(APP));
        assert_eq!(response.header("Access-Control-Allow-Credentials"), Some("true"));
        assert!(response.header("Access-Control-Expose-Headers").unwrap().contains("Retry-After"));
    }
    for path in [ME, "/nowhere"] {
        let response = preflight(&gateway, path, APP);
        assert_eq!(response.has_status(204).header(READER), Some(APP));
        assert_eq!(response.header("Access-Control-Allow-Headers"), Some("authorization,x-tenant"));
        assert_eq!(response.header("Access-Control-Max-Age"), Some("3600"));
    }
    assert_eq!(preflight(&gateway, ME, OTHER).error(403).header(READER), None);
    let unlisted = call(&gateway, "GET", "/health", &[("Origin", OTHER)]);
    assert_eq!((unlisted.header(READER), unlisted.header("Vary")), (None, Some("Origin")));
}

#[test]
fn wildcards_match_whole_labels() {
    let gateway = project("server: {cors: {origins: ['https://*.example.com']}}").serve();
    for (origin, status) in [
        (APP, 204),
        ("https://a.b.example.com", 204),
        ("https://example.com", 403),
        ("https://notexample.com", 403),
        ("http://app.example.com", 403),
        ("https://app.example.com:8443", 403),
        ("https://app.example.com.other.example", 403),
        ("null", 403),
    ] {
        assert_eq!(preflight(&gateway, OPEN, origin).status, status, "{origin}");
    }
    let gateway = project("server: {cors: {origins: ['*']}}").serve();
    assert_eq!(call(&gateway, "POST", WRITE, &[("Origin", OTHER)]).has_status(200).header(READER), Some("*"));
}

#[test]
fn a_foreign_page_cannot_write() {
    let gateway = project("").serve();
    let own = format!("http://{}", gateway.address);
    for origin in [OTHER, "null", "http://127.0.0.1:1", &format!("{own}.other.example")] {
        call(&gateway, "POST", WRITE, &[("Origin", origin)]).error(403);
    }
    call(&gateway, "POST", WRITE, &[("Origin", OTHER), ("X-Forwarded-Host", "other.example")]).error(403);
    assert_eq!(gateway.query("count").column("n"), json!([0]));
    call(&gateway, "POST", OPEN, &[("Origin", OTHER)]).has_status(200);
    call(&gateway, "POST", WRITE, &[("Origin", &own)]).has_status(200);
    call(&gateway, "POST", WRITE, &[]).has_status(200);
}

#[test]
fn the_gateway_knows_its_own_origin_behind_a_proxy() {
    let gateway = project("server: {trusted_proxies: [127.0.0.1]}").serve();
    let forwarded = [("X-Forwarded-Host", "api.example.com:443"), ("X-Forwarded-Proto", "https")];
    let write = |origin| call(&gateway, "POST", WRITE, &[("Origin", origin), forwarded[0], forwarded[1]]).status;
    assert_eq!(["https://api.example.com", "http://api.example.com", APP].map(write), [200, 403, 403]);
    let told = |site| call(&gateway, "POST", WRITE, &[("Origin", APP), ("Sec-Fetch-Site", site)]).status;
    assert_eq!(["same-origin", "same-site"].map(told), [200, 403]);
}

#[test]
fn a_wildcard_does_not_cover_a_write_with_basic_credentials() {
    let auth = "auth: {jwt: {secret: '${SECRET}'}, users: [{username: ada, password: right}]}";
    let gateway = project(&format!("{auth}\nserver: {{cors: {{origins: ['*', '{APP}']}}}}")).serve();
    let write = |origin: &str, credential: &str| {
        call(&gateway, "POST", WRITE, &[("Origin", origin), ("Authorization", credential)]).status
    };
    let (stored, own) = (basic("ada", "right"), format!("http://{}", gateway.address));
    assert_eq!([OTHER, "null", APP, &own].map(|origin| write(origin, &stored)), [403, 403, 200, 200]);
    assert_eq!(write(OTHER, &stored.replace("Basic", "bASIC")), 403);
    assert_eq!(write(OTHER, &bearer(json!({}))), 200);
}

#[test]
fn a_query_whose_guard_writes_is_a_write() {
    let db = Database::sqlite();
    db.exec("create table visit (id <key>)");
    let gateway = db
        .project_from(
            "
            dbs:
              - name: db
                type: ${ENGINE}
                dsn: ${DSN}
                groups:
                  - name: g
                    before: [{sql: insert into visit default values}]
                    apis: [{name: one, sql: select 1 as n}]
            unions: [{name: all, sources: [{name: only, call: db/g/one}]}]
            ",
        )
        .serve();
    for path in ["/query/db/g/one", "/union/all"] {
        call(&gateway, "GET", path, &[("Origin", OTHER)]).error(403);
    }
    assert_eq!(db.value("select count(*) from visit"), "0");
    gateway.query("one").has_status(200);
}
