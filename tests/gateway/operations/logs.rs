//! The access log and `runtime.log`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use super::*;

#[test]
fn by_default_only_failures_are_logged() {
    let gateway = project("").serve();
    let success = gateway.query("one");
    let failure = gateway.query("rows?count=secret");
    logs(&gateway, failure.header("X-Request-Id").unwrap());
    let log = gateway.log();
    assert!(log.contains(r#"route="/query/db/g/rows" status=400"#), "{log}");
    assert!(!log.contains(success.header("X-Request-Id").unwrap()) && !log.contains("secret"), "{log}");
}

#[test]
fn log_settings_follow_a_reload_and_no_value_is_logged() {
    let project = project("log: {access: off}");
    let gateway = unwatched(&project);
    gateway.query("rows").error(400);
    project.write("gateway.yaml", config("log: {access: all, format: json, path: logs}\nserver: {debug: true}", APIS));
    reload(&gateway);
    let request = gateway.request("GET", "/size/secret?_=secret").header("Cookie", "secret");
    request.header("X-Request-Id", "mine").send().has_status(200);
    logs(&gateway, "mine");

    let lines: Vec<Value> =
        project.read("logs/runtime.log").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let mut line = lines.iter().find(|line| line["request_id"] == "mine").unwrap().as_object().unwrap().clone();
    assert!(line.remove("timestamp").unwrap().is_string() && line.remove("duration_ms").unwrap().is_number());
    let expected = json!({
        "level": "INFO", "message": "request", "request_id": "mine", "method": "GET", "route": "/size/{text}",
        "status": 200, "rows": 1, "ip": "127.0.0.1",
    });
    assert_eq!(Value::from(line), expected);
    let log = gateway.log();
    assert!(log.contains("select length(") && !log.contains("secret") && !log.contains("/query/db/g/rows"), "{log}");
}

#[test]
fn the_file_rotates_and_old_ones_go_by_age_and_by_number() {
    let sql = format!("[{{name: long, sql: select length('{}') as n}}]", "x".repeat(300_000));
    let project = Project::new()
        .file("gateway.yaml", config("log: {path: logs, size: 1, age: 7, backups: 2}\nserver: {debug: true}", &sql))
        .file("logs/runtime-2001-01-01T00-00-00.000.log", "old")
        .file("logs/runtime-notes.log", "not the gateway's");
    let gateway = project.serve();
    assert!(!project.path("logs/runtime-2001-01-01T00-00-00.000.log").exists());
    for _ in 0..14 {
        gateway.query("long").has_status(200);
    }
    gateway.signal("TERM");
    gateway.wait().succeeds();
    let sizes: Vec<_> =
        fs::read_dir(project.path("logs")).unwrap().map(|entry| entry.unwrap().metadata().unwrap().len()).collect();
    assert!(sizes.len() == 4 && sizes.iter().all(|size| *size <= 1 << 20), "{sizes:?}");
    assert!(project.path("logs/runtime-notes.log").exists());
    assert!(project.read("logs/runtime.log").ends_with("stopped\n"));
}

#[test]
fn a_log_folder_that_cannot_be_made_is_an_error() {
    let project = project("log: {path: taken}").file("taken", "");
    project.run(&["serve", "--port", "0"]).fails_with(&["runtime.log", "gateway.yaml:1:13"]);
}

#[test]
fn check_and_a_reload_refuse_such_a_folder_too() {
    let project = project("").file("taken", "").file("blocked/runtime.log/file", "");
    let gateway = unwatched(&project);
    for path in ["taken", "taken/logs", "blocked", "/proc/logs"] {
        project.write("gateway.yaml", config(&format!("log: {{path: {path}}}"), APIS));
        project.check().fails_with(&["runtime.log", "gateway.yaml:1:13"]);
        gateway.post("/admin/reload", json!({})).error(422).mentions("runtime.log");
    }
    let entries = || fs::read_dir(project.path("")).unwrap().count();
    let before = entries();
    project.write("gateway.yaml", config("log: {path: new/logs}", APIS));
    project.check().succeeds();
    assert_eq!(entries(), before);
}

struct Killed(Child);

impl Drop for Killed {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[test]
fn a_log_that_nobody_reads_holds_up_no_request_and_no_stop() {
    let project = project("log: {access: all}");
    let mut command = Command::new(env!("CARGO_BIN_EXE_querygate"));
    command.args(["--port", "0"]).current_dir(project.path("")).env_clear().env("TMPDIR", project.path(""));
    let mut gateway = Killed(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
    let ready = BufReader::new(gateway.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let url = format!("{}/health", ready.split_whitespace().nth(1).unwrap());
    let patience = Some(std::time::Duration::from_secs(90));
    let agent = ureq::Agent::config_builder().proxy(None).timeout_global(patience).build().new_agent();
    // Several times what a pipe holds.
    for _ in 0..1000 {
        agent.get(&url).header("X-Request-Id", "x".repeat(128)).call().unwrap().body_mut().read_to_vec().unwrap();
    }
    assert!(Command::new("sh").args(["-c", &format!("kill {}", gateway.0.id())]).status().unwrap().success());
    eventually(|| gateway.0.try_wait().unwrap().is_some());
    assert!(gateway.0.wait().unwrap().success());
}
