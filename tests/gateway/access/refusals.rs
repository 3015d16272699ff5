//! What a refused caller learns, and when.

use std::io::{BufRead, BufReader, Write};

use super::kit::*;
use crate::support::*;

#[test]
fn hints_and_info_name_only_what_the_caller_may_use() {
    let gateway = project(JWT).serve();
    let (owner, clerk) = (bearer(json!({"role": "owner"})), bearer(json!({"role": "clerk"})));
    let (wrong_method, wrong_kind) = ("/command/db/g/purge", "/query/db/g/purge");
    assert_eq!(get_as(&gateway, wrong_method, &owner).error(405).header("Allow"), Some("POST"));
    get_as(&gateway, wrong_kind, &owner).error(404).mentions(wrong_method);
    let nothing = gateway.get("/nowhere").text;
    for path in [wrong_method, wrong_kind] {
        for response in [gateway.get(path), get_as(&gateway, path, &clerk)] {
            assert_eq!((response.status, response.header("Allow"), &response.text), (404, None, &nothing));
        }
    }
    gateway.get("/info").mentions(OPEN).omits(ME).omits("staff");
    get_as(&gateway, "/info", &clerk).mentions(ME).mentions("staff").omits("purge");
}

#[test]
fn a_refusal_does_not_wait_for_the_body() {
    let gateway = project(JWT).serve();
    let mut socket = gateway.socket();
    socket.write_all(b"POST /command/db/g/purge HTTP/1.1\r\nHost: h\r\nContent-Length: 1000\r\n\r\n").unwrap();
    assert_eq!(BufReader::new(socket).lines().next().unwrap().unwrap(), "HTTP/1.1 401 Unauthorized");
}

#[test]
fn an_empty_auth_section_closes_the_routes() {
    let gateway = project("auth: {}").serve();
    gateway.get(ME).error(401);
    get_as(&gateway, ME, &bearer(json!({}))).error(401);
    gateway.get(OPEN).has_status(200);
}

#[test]
fn under_api_only_custom_paths_keep_the_usual_error_body() {
    let project = project(JWT).file("gateway.yaml", config(JWT).replace("path: /open", "path: /api/open"));
    let gateway = project.serve();
    get_as(&gateway, "/api/open", "Bearer wrong").error(401);
    call(&gateway, "DELETE", "/api/open", &[]).error(405);
    for (response, status) in [(gateway.get("/api/db/none"), 404), (get_as(&gateway, "/api/db/none", "Bearer x"), 401)]
    {
        let body = response.has_status(status).json();
        assert!(["code", "message", "details", "hint"].iter().all(|key| body.get(key).is_some()), "{body}");
    }
}
