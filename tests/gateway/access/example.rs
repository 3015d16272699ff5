//! `examples/secured`, used as its README says.

use super::kit::*;
use crate::support::*;

#[test]
fn the_secured_example_has_no_default_secret_and_keeps_notes_apart() {
    let project = Project::new()
        .file("gateway.yaml", include_str!("../../../examples/secured/gateway.yaml"))
        .file("schema/001_notes.sql", include_str!("../../../examples/secured/schema/001_notes.sql"));
    project.run(&["serve", "--port", "0"]).fails_with(&["JWT_SECRET"]);
    project.write(".env", format!("JWT_SECRET={}", project.run(&["key", "--secret"]).succeeds().stdout));
    let gateway = project.serve();
    let token = |sub, role| {
        format!("Bearer {}", project.run(&["token", "--sub", sub, "--role", role]).succeeds().stdout.trim())
    };
    let (u1, u2) = (token("u1", "member"), token("u2", "analyst"));

    gateway.request("POST", "/notes").header("Authorization", &u1).json(json!({"body": "mine"})).send().has_status(200);
    gateway.get("/notes").error(401);
    assert_eq!(get_as(&gateway, "/notes", &u2).result(), json!([]));
    assert_eq!(call(&gateway, "DELETE", "/notes/1", &[("Authorization", &u2)]).result()["rowsAffected"], 0);
    assert_eq!(get_as(&gateway, "/notes", &u1).column("body"), json!(["mine"]));
    get_as(&gateway, "/reports/owners", &u1).error(403);
    assert_eq!(get_as(&gateway, "/reports/owners", &u2).result(), json!([{"owner": "u1", "notes": 1}]));
    assert_eq!(gateway.get("/reports/total").result(), json!({"notes": 1}));
}
