//! Unknown, duplicate, missing and mistyped keys.

use super::{DB, assert_refused, project, refusal, with_api};

#[test]
fn each_wrong_key_or_value_is_named_where_it_stands() {
    for (keys, culprit, cause) in [
        ("retruns: one", "retruns", "did you mean `returns`?"),
        ("x-note: 1", "x-note", "unknown key `x-note`"),
        ("params: {a: {max_length: 1}}", "max_length", "did you mean `maxLength`?"),
        ("sql: select 1\nsql: select 2", "sql: select 2", "duplicate key `sql`"),
        ("returns: onr", "onr", "did you mean `one`?"),
        ("timeout: 30", "30", "needs a unit"),
        ("verify: maybe", "maybe", "`verify` must be true or false"),
        ("hide: secret_column", "secret_column", "`hide` must be a list"),
        ("params: {a: {minimum: few}}", "few", "`minimum` must be a number"),
    ] {
        assert_refused(&with_api(keys), culprit, cause);
    }
    assert_refused(&format!("{DB}server: {{port: 65536}}"), "65536", "from 0 to 65535");
    assert_refused(&format!("{DB}    pool: {{size: 0}}"), "0}", "`size` must be 1 or more");
    assert_refused(&format!("{DB}includes: []"), "includes", "did you mean `include`?");
    assert_refused("dbs:\n  - name: a\n    dns: x\n", "dns", "did you mean `dsn`?");
    assert_refused("dbs:\n  - name: a\n    dsn:\n", "dsn", "`dsn` needs a value");
    assert_refused("dbs:\n  name: a\n", "name", "start each item with `- `");
    refusal(&project("dbs:\n  - name: a\n"), &["`dsn` is missing", "gateway.yaml:2:5"]);
}

#[test]
fn all_errors_come_at_once_and_the_sound_apis_are_still_checked() {
    let project = project(format!(
        "server: {{prot: 1}}
x-slow: &slow {{timeout: long}}
{DB}    groups:
      - name: books
        apis:
          - {{name: a, <<: *slow, method: FETCH, sql: select 1}}
          - {{name: b, <<: *slow, sql: select 1}}
          - {{name: c, sql: select 1 from nowhere}}
"
    ));
    let places = ["prot", "long", "FETCH", "nowhere"].map(|word| project.place_of("gateway.yaml", word));
    let stderr = project.check().fails_with(&places.each_ref().map(String::as_str)).stderr;
    assert_eq!(stderr.matches("-->").count(), places.len(), "{stderr}");
}
