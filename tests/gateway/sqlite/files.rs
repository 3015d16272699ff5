//! How a database is named, and what happens to its files.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use super::*;

const SCHEMA: &str = "create table t (n integer); insert into t values (1);";
const APIS: &str = "[{name: all, sql: select n from t}, {name: add, sql: insert into t values (2)}]";

fn config(db_keys: &str) -> String {
    format!("dbs:\n  - {{name: db, type: sqlite, {db_keys}, groups: [{{name: g, apis: {APIS}}}]}}\n")
}

fn file_in_mode(journal_mode: &str) -> Vec<u8> {
    fs::read(database(&format!("pragma journal_mode = {journal_mode}; {SCHEMA}")).path()).unwrap()
}

fn names_in(folder: &Path) -> Vec<String> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

fn stop(gateway: Gateway) {
    gateway.signal("TERM");
    gateway.wait().succeeds();
}

#[test]
fn every_dsn_form_finds_the_file() {
    let project = Project::new().file("data/my app.db", file_in_mode("delete")).config(&config("dsn: '${DSN}'"));
    let absolute = project.path("data/my app.db").display().to_string();
    for dsn in [
        "data/my app.db",
        "sqlite://data/my app.db",
        "sqlite:data/my%20app.db",
        "file:data/my%20app.db?mode=ro&cache=shared",
        "file:data/my%20app.db?immutable=1",
        &absolute,
        &format!("sqlite://{absolute}"),
        &format!("file://{absolute}"),
    ] {
        assert_eq!(project.clone().env("DSN", dsn).serve().query("all").column("n"), json!([1]), "{dsn}");
    }
}

#[test]
fn a_bad_dsn_or_file_is_explained_and_nothing_is_created() {
    let project = Project::new().file("data/notes.txt", "Not a database at all.").config(&config("dsn: '${DSN}'"));
    for (dsn, cause) in [
        ("data/missing.db", "does not exist"),
        ("data/notes.txt", "is not a SQLite database"),
        ("data", "is a folder"),
        ("sqlite://", "names no file"),
        ("file:data/x.db?mode=readonly", "`mode` must be"),
        ("file:data/x.db?mdoe=ro", "`mdoe` is not an option"),
    ] {
        project.clone().env("DSN", dsn).run(&["serve", "--port", "0"]).fails_with(&[cause]);
    }
    assert_eq!(names_in(&project.path("data")), ["notes.txt"]);
}

#[test]
fn a_file_that_nothing_writes_to_is_untouched() {
    for (journal_mode, dsn) in [("delete", "data/a.db"), ("wal", "data/a.db"), ("delete", "'file:data/a.db?mode=ro'")] {
        let bytes = file_in_mode(journal_mode);
        let project = Project::new().file("data/a.db", &bytes).config(&config(&format!("dsn: {dsn}")));
        project.check().succeeds();
        assert_eq!(names_in(&project.path("data")), ["a.db"]);

        let gateway = project.serve();
        assert_eq!(gateway.query("all").column("n"), json!([1]));
        if dsn.contains("mode=ro") {
            assert!(gateway.command("add", json!({})).status >= 400);
        }
        stop(gateway);
        assert_eq!(names_in(&project.path("data")), ["a.db"]);
        assert!(fs::read(project.path("data/a.db")).unwrap() == bytes, "the {journal_mode} file changed");
    }
}

#[test]
fn migrations_create_the_file_and_a_clean_stop_leaves_it_whole() {
    let project = Project::new().file("sql/1.sql", SCHEMA).config(&config("dsn: data/new/a.db, migrations: sql"));
    project.check().succeeds();
    assert!(!project.path("data").exists());

    let gateway = project.serve();
    gateway.command("add", json!({})).has_status(200);
    gateway.query("all").has_status(200);
    stop(gateway);
    assert_eq!(names_in(&project.path("data/new")), ["a.db"]);
    assert_eq!(project.serve().query("all").column("n"), json!([1, 2]));
}

#[test]
fn a_memory_database_is_shared_and_ends_with_the_process() {
    let project = Project::new().file("sql/1.sql", SCHEMA).config(&config("dsn: ':memory:', migrations: sql"));
    let temporary = project.path("temporary");
    fs::create_dir(&temporary).unwrap();
    let project = project.env("TMPDIR", &temporary);
    for _ in 0..2 {
        let gateway = project.serve();
        gateway.command("add", json!({})).has_status(200);
        assert_eq!(gateway.query("all").column("n"), json!([1, 2]));
        stop(gateway);
        assert!(names_in(&temporary).is_empty());
    }
}

#[test]
fn a_write_protected_file_or_folder_is_read_and_left_alone() {
    const NOBODY: u32 = 65534;
    let set_mode = |path: &Path, mode| fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    let home = tempfile::tempdir().unwrap();
    set_mode(home.path(), 0o755);
    // Permissions do not bind root, and another user may not be able to reach the build folder.
    let is_root = fs::metadata(home.path()).unwrap().uid() == 0;
    let (built, binary) = (env!("CARGO_BIN_EXE_querygate"), home.path().join("querygate"));
    fs::hard_link(built, &binary).or_else(|_| fs::copy(built, &binary).map(drop)).unwrap();
    fs::write(home.path().join("gateway.yaml"), config("dsn: data/a.db")).unwrap();
    set_mode(&home.path().join("gateway.yaml"), 0o644);

    let (folder, file) = (home.path().join("data"), home.path().join("data/a.db"));
    for journal_mode in ["delete", "wal"] {
        for (folder_mode, file_mode) in [(0o555, 0o444), (0o555, 0o666), (0o777, 0o444)] {
            fs::create_dir(&folder).unwrap();
            fs::write(&file, file_in_mode(journal_mode)).unwrap();
            set_mode(&file, file_mode);
            set_mode(&folder, folder_mode);
            let mut check = Command::new(&binary);
            if is_root {
                check.uid(NOBODY).gid(NOBODY);
            }
            let output = check.arg("check").current_dir(home.path()).env_clear().output().unwrap();
            set_mode(&folder, 0o755);
            let case = format!("{journal_mode}, folder {folder_mode:o}, file {file_mode:o}");
            assert!(output.status.success(), "{case}: {}", String::from_utf8_lossy(&output.stderr));
            assert_eq!(names_in(&folder), ["a.db"], "{case}");
            fs::remove_dir_all(&folder).unwrap();
        }
    }
}

#[test]
fn a_replaced_file_is_read_anew_and_a_deleted_one_takes_no_writes() {
    let project = Project::new().file("a.db", file_in_mode("delete")).config(&config("dsn: a.db"));
    let gateway = project.serve();
    assert_eq!(gateway.query("all").column("n"), json!([1]));
    fs::copy(database("create table t (n integer); insert into t values (5)").path(), project.path("new.db")).unwrap();
    fs::rename(project.path("new.db"), project.path("a.db")).unwrap();
    eventually(|| gateway.query("all").column("n") == json!([5]));

    gateway.command("add", json!({})).has_status(200);
    fs::remove_file(project.path("a.db")).unwrap();
    assert!(gateway.command("add", json!({})).status >= 500);
}
