//! Variables from the environment, `.env` and files, and that errors keep their values to themselves.

use super::{DB, assert_refused, project, refusal, with_api};
use crate::support::*;

#[test]
fn the_environment_wins_over_the_dotenv_beside_the_config() {
    let config = with_api("file: q.sql\nparams:\n  a:\n    type: string\n    default: ${A} ${B} ${C:-default}");
    let gateway = Project::new()
        .file("etc/gateway.yaml", config)
        .file("etc/q.sql", "select {a} as a, '${A}' as b")
        .file("etc/.env", "A=dotenv\nB=dotenv\n")
        .file(".env", "C=elsewhere\n")
        .env("A", "a: [b] # c")
        .start(&["serve", "--config", "etc/gateway.yaml", "--port", "0"]);
    let rows = gateway.get("/query/shop/books/list").result();
    assert_eq!(rows, json!([{"a": "a: [b] # c dotenv default", "b": "${A}"}]));
}

#[test]
fn a_reference_that_fails_is_named() {
    assert_refused(&with_api("description: a ${MISSING} b"), "${", "`MISSING` is not set");
    assert_refused(&with_api("description: a ${MISSING"), "${", "never closed");
    assert_refused(&with_api("description: a ${A:b}"), "${", "not the name of a variable");
    let config = with_api("description: ${ONE} ${TWO} ${file:absent}");
    refusal(&project(&config), &["`ONE`", "`TWO`", "`absent` does not exist"]);
    refusal(&project(&config).file(".env", "ONE=${TWO}${TWO}\nTWO=${ONE}"), &["refers to itself"]);
}

#[test]
fn errors_show_no_secret() {
    let expanded = with_api("timeout: ${A}\nmethod: ${A}\nverify: ${A}\nhide: ${A}\nparams:\n  a:\n    minimum: ${A}");
    for (project, cause) in [
        (project(expanded).env("A", "hunter2"), "is not shown"),
        (project("dbs: [{name: a, dsn: 'mysql://ada:hunter2@db/a', tpye: mysql}]"), "tpye"),
        (project("dbs:\n- name: a\n  dns: ada:hunter2@tcp(db)/a\n"), "dns"),
        (project(format!("{DB}    password: hunter2\n")), "password"),
        (project(DB).file(".env", "A=1\nhunter2\n"), ".env:2:1"),
        (project(DB).file(".env", "A=\"hunter2\n"), "never closed"),
        (project(DB).file(".env", "A=“hunter2”\n"), "smart quote"),
    ] {
        let stderr = refusal(&project, &[cause]);
        assert!(!stderr.contains("hunter2"), "{stderr}");
    }
}
