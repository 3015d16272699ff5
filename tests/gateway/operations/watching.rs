//! Reloads that follow from the ways in which people and tools save files.

use std::fs;
use std::os::unix::fs::symlink;
use std::time::{Duration, Instant};

use super::*;

fn answering(n: u32) -> String {
    config("", &format!("[{{name: one, sql: select {n} as n}}]"))
}

#[track_caller]
fn comes_to(gateway: &Gateway, n: u32) {
    eventually(|| gateway.query("one").column("n") == json!([n]));
}

#[test]
fn each_save_by_rename_loads_unless_watching_is_off() {
    let project = Project::new().file("gateway.yaml", answering(1));
    let (gateway, unwatched) = (project.serve(), unwatched(&project));
    for n in 2..=4 {
        project.write("draft", answering(n));
        fs::rename(project.path("draft"), project.path("gateway.yaml")).unwrap();
        comes_to(&gateway, n);
    }
    assert_eq!(unwatched.query("one").column("n"), json!([1]));
}

#[test]
fn a_swapped_symlink_loads() {
    let project = Project::new();
    let publish = |n| {
        project.write(&format!("..{n}/gateway.yaml"), answering(n));
        symlink(format!("..{n}"), project.path("..next")).unwrap();
        fs::rename(project.path("..next"), project.path("..data")).unwrap();
    };
    publish(1);
    symlink("..data/gateway.yaml", project.path("gateway.yaml")).unwrap();
    let gateway = project.serve();
    for n in 2..=3 {
        publish(n);
        comes_to(&gateway, n);
    }
}

#[test]
fn a_cut_empty_or_deleted_file_leaves_the_old_routes_and_is_tried_once() {
    let project = Project::new().file("gateway.yaml", answering(1));
    let gateway = project.serve();
    let fails = |count| {
        eventually(|| metric(&gateway, r#"reloads_total{outcome="failed"}"#) == count);
        assert_eq!(gateway.query("one").column("n"), json!([1]));
    };
    project.write("gateway.yaml", answering(2).split_once(" as n").unwrap().0);
    fails(1.0);
    project.write("gateway.yaml", "");
    fails(2.0);
    fs::remove_file(project.path("gateway.yaml")).unwrap();
    fails(3.0);
    project.write("gateway.yaml", answering(5));
    comes_to(&gateway, 5);
    logs(&gateway, "reloaded");
    assert_eq!(gateway.log().matches("the reload failed").count(), 3);
}

#[test]
fn files_that_the_config_names_are_watched_even_before_they_exist() {
    let top = "include: [conf.d/*.yaml]";
    let project = Project::new().file("gateway.yaml", answering(1));
    let gateway = project.serve();
    fs::create_dir(project.path("conf.d")).unwrap();
    project.write("gateway.yaml", config(top, "[{name: one, file: sql/one.sql}]"));
    logs(&gateway, "sql/one.sql");
    for n in 2..=3 {
        project.write("sql/one.sql", format!("select {n} as n"));
        comes_to(&gateway, n);
    }
    project.write("conf.d/limits.yaml", "server: {limits: {url: 40}}");
    eventually(|| gateway.query(&format!("one?_={}", "x".repeat(50))).status == 414);
}

#[test]
fn a_file_that_is_still_growing_does_not_go_live() {
    let project = Project::new()
        .file("gateway.yaml", config("", "[{name: one, file: one.sql}]"))
        .file("one.sql", "select 1 as n");
    let gateway = project.serve();
    let mut file = fs::File::create(project.path("one.sql")).unwrap();
    file.write_all(b"select 2 as n").unwrap();
    let (start, mut last, mut longest_pause) = (Instant::now(), Instant::now(), Duration::ZERO);
    while start.elapsed() < Duration::from_secs(3) {
        std::thread::sleep(Duration::from_millis(20));
        file.write_all(b" ").unwrap();
        longest_pause = longest_pause.max(std::mem::replace(&mut last, Instant::now()).elapsed());
    }
    file.write_all(b"where 0 union all select 3").unwrap();
    comes_to(&gateway, 3);
    // A busy machine can hold this thread up for so long that the half-written file does count as finished.
    let reloads = metric(&gateway, r#"reloads_total{outcome="ok"}"#);
    assert!(reloads == 1.0 || longest_pause > Duration::from_millis(700), "{reloads} reloads");
}
