//! `querygate init` with no DSN.

use crate::support::*;

#[test]
fn the_starter_checks_cleanly_and_serves() {
    let project = Project::new();
    assert!(project.run(&["init"]).succeeds().stdout.contains("wrote gateway.yaml"));
    assert_eq!(project.check().succeeds().stderr, "");

    let gateway = project.start(&["--port", "0"]);
    assert_eq!(gateway.post("/command/app/notes/add", json!({"title": "Buy milk"})).result()["lastInsertId"], 3);
    assert_eq!(gateway.post("/command/app/notes/finish", json!({"id": 2})).result()["rowsAffected"], 1);
    assert_eq!(gateway.get("/query/app/notes/list?done=false").column("title"), json!(["Buy milk"]));
    assert_eq!(gateway.get("/notes/2").result()["done"], true);
    gateway.get("/notes/one").refuses("id");
}

#[test]
fn an_existing_config_stops_it() {
    let project = Project::new().file("gateway.yaml", "mine");
    project.run(&["init"]).fails_with(&["`gateway.yaml` already exists"]);
    assert_eq!(project.read("gateway.yaml"), "mine");
    assert!(!project.path("migrations").exists());
}

#[test]
fn a_link_in_the_place_of_the_config_is_not_followed() {
    let project = Project::new();
    std::os::unix::fs::symlink("elsewhere", project.path("gateway.yaml")).unwrap();
    project.run(&["init"]).fails_with(&["already exists"]);
    assert!(!project.path("elsewhere").exists());
}

#[test]
fn other_migrations_and_databases_are_left_alone() {
    let project = Project::new().file("migrations/001_notes.sql", "not sql").file("notes.db", "mine");
    project.run(&["init"]).succeeds();
    assert_eq!(project.serve().get("/query/app/notes/list").column("id"), json!([2, 1]));
    assert_eq!([project.read("migrations/001_notes.sql"), project.read("notes.db")], ["not sql", "mine"]);
}

#[test]
fn the_files_go_beside_a_config_in_a_new_folder() {
    let project = Project::new();
    project.run(&["init", "-c", "api/notes.yaml"]).succeeds();
    project.run(&["migrate", "-c", "api/notes.yaml"]).succeeds();
    assert!(project.path("api/notes.db").exists());
}

#[test]
fn a_path_that_cannot_be_written_is_named() {
    Project::new()
        .file("api", "")
        .run(&["init", "-c", "api/notes.yaml"])
        .fails_with(&["cannot write `api/notes.yaml`"]);
}
