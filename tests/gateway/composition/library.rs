//! The gateway as a service in another application, as `examples/axum` mounts it.

#[path = "../../../examples/axum/app.rs"]
mod app;

use std::collections::HashMap;
use std::sync::Arc;

use querygate::Identity;

use crate::support::*;

const CONFIG: &str = include_str!("../../../examples/axum/gateway.yaml");

#[test]
fn an_application_mounts_the_gateway_and_says_who_is_calling() {
    let project = Project::new()
        .file("gateway.yaml", CONFIG)
        .file("migrations/001_notes.sql", include_str!("../../../examples/axum/migrations/001_notes.sql"));
    let sessions = HashMap::from([
        ("member".to_owned(), Identity::new("reader-1").with_role("member").with_claim("shelf", 1)),
        ("guest".to_owned(), Identity::new("reader-2").with_claim("shelf", 1)),
    ]);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    // Spawned, since applications load from tasks and the future has to be `Send`.
    let gateway =
        runtime.block_on(runtime.spawn(querygate::Gateway::load(project.path("gateway.yaml")))).unwrap().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let address = listener.local_addr().unwrap();
    runtime.spawn(app::serve(listener, gateway.clone(), Arc::new(sessions)));

    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).http_status_as_error(false).build().into();
    let get = |session: &str, path: &str| {
        let mut response = agent.get(format!("http://{address}{path}")).header("X-Session", session).call().unwrap();
        (
            response.status().as_u16(),
            serde_json::from_str::<Value>(&response.body_mut().read_to_string().unwrap()).unwrap_or_default(),
        )
    };
    let mine = "/data/query/app/notes/mine?limit=1";
    assert_eq!([get("", "/").0, get("", mine).0, get("guest", mine).0], [200, 401, 403]);
    let first = get("member", mine).1;
    assert_eq!(first["result"], json!([{"body": "Buy ink"}]));
    assert_eq!(
        get("member", first["links"]["next"].as_str().unwrap()).1["result"],
        json!([{"body": "Dust the atlases"}])
    );

    project.write("gateway.yaml", CONFIG.replace("select body", "select bdy"));
    assert!(runtime.block_on(gateway.reload()).unwrap_err().to_string().contains("did you mean `body`"));
    assert_eq!(get("member", mine).1, first);
    project.write("gateway.yaml", CONFIG.replace("select body", "select id"));
    runtime.block_on(gateway.reload()).unwrap();
    assert_eq!(get("member", mine).1["result"], json!([{"id": 1}]));
}
