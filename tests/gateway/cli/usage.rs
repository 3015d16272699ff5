//! Options and exit codes.

use crate::support::*;

const CONFIG: &str = "
dbs:
  - name: db
    type: sqlite
    dsn: ':memory:'
    groups: [{name: g, apis: [{name: one, file: sql/one.sql}]}]
";

fn project(server: &str) -> Project {
    Project::new().file("gateway.yaml", format!("{CONFIG}server: {server}")).file("sql/one.sql", "select 1 as n")
}

#[test]
fn exit_codes_tell_wrong_usage_from_failed_work() {
    let empty = Project::new();
    assert!(empty.run(&["--version"]).succeeds().stdout.contains(env!("CARGO_PKG_VERSION")));
    let help = empty.run(&["--help"]).succeeds().stdout;
    assert!(["serve", "check", "migrate"].iter().all(|command| help.contains(command)), "{help}");

    for wrong in
        [&["chek"][..], &["check", "--port"], &["serve", "--port", "many"], &["migrate", "--status", "--baseline"]]
    {
        empty.run(wrong).exits(2);
    }
    for command in ["serve", "check", "migrate"] {
        assert_eq!(empty.run(&[command]).fails_with(&["gateway.yaml"]).stdout, "");
    }
}

#[test]
fn the_config_is_named_by_option_or_variable_and_paths_start_at_its_folder() {
    let project = Project::new().file("conf/other.yaml", CONFIG).file("conf/sql/one.sql", "select 1 as n");
    project.run(&["check", "-c", "conf/other.yaml"]).succeeds();
    project.run(&["--config", "conf/other.yaml", "check"]).succeeds();
    let project = project.env("QUERYGATE_CONFIG", "conf/other.yaml");
    project.check().succeeds();
    project.run(&["check", "-c", "absent.yaml"]).fails_with(&["absent.yaml"]);
}

#[test]
fn serve_is_the_default_and_listens_on_loopback() {
    let gateway = project("{port: 0}").start(&[]);
    assert!(gateway.stdout().contains("http://127.0.0.1:"));
    assert_eq!(gateway.query("one").column("n"), json!([1]));
    gateway.signal("TERM");
    assert!(!gateway.wait().succeeds().stderr.contains("panicked"));
}

#[test]
fn a_port_in_use_is_an_error_and_the_option_overrides_the_file() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    let project = project(&format!("{{port: {port}}}"));
    project.run(&["serve"]).fails_with(&[&port]);
    project.start(&["--addr", "127.0.0.1", "--port", "0"]).get("/health").has_status(200);
}
