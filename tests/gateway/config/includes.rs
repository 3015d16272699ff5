//! A config that is spread over files.

use super::{DB, project, refusal, with_api};
use crate::support::*;

const GROUP: &str = "dbs:\n- name: shop\n  groups:\n  - name: more\n    apis:\n    - {name: one, file: sql/one.sql}\n";

#[test]
fn a_group_can_live_in_its_own_file() {
    let gateway = project(format!("include: [conf.d/*.yaml]\n{DB}    format: upperCamel\n"))
        .file("conf.d/more.yaml", GROUP)
        .file("sql/one.sql", "select 1 as the_one")
        .serve();
    assert_eq!(gateway.get("/query/shop/more/one").result(), json!([{"TheOne": 1}]));
}

#[test]
fn errors_point_into_the_included_file() {
    let main = project(format!("include: part.yaml\n{}", with_api("sql: select 1")));
    refusal(&main, &["`part.yaml` does not exist", "gateway.yaml:1:10"]);
    for (part, texts) in [
        ("server: {prot: 1}", ["unknown key `prot`", "part.yaml:1:10"]),
        ("dbs: [{name: shop, dsn: other.db}]", ["`dsn` has different values", "the other is at gateway.yaml:5"]),
        (&with_api("sql: select 2"), ["`list` is in the `apis` of two files", "part.yaml:8:13"]),
        ("include: [gateway.yaml]", ["cycle", "part.yaml:1:11"]),
        ("- name: a", ["must be a map", "part.yaml:1:1"]),
        ("", ["`part.yaml` is empty", "put a comment in it"]),
    ] {
        main.write("part.yaml", part);
        refusal(&main, &texts);
    }
}
