//! YAML that does not say what its author meant.

use super::{DB, assert_refused, project, refusal, with_api};

#[test]
fn false_indentation_is_named() {
    for config in [
        "dbs:\n\t- name: shop\n",
        "dbs:\n  - name: shop\n\tdsn: x\n",
        "dbs:\n  - name: shop\n  \tdsn: x\n",
        "dbs:\n  - name: shop\n    \tdsn: x\n",
        "server:\n\tport: 1\ndbs: []\n",
        "server:\n \tport: 1\n \taddr: x\ndbs: []\n",
        "x-sql: |\n\tselect 1\n",
        "x-sql: |\n  select 1\n\t\n  from t\n",
        "x-sql: |\n  select 1\n\tfrom t\n",
    ] {
        assert_refused(config, "\t", "indented with a tab");
    }
    for config in ["dbs:\n\u{a0} - name: a\n", "dbs:\u{a0}[]\n", "dbs:\n-\u{a0}name: a\n", "dbs:\n- name: a\u{a0}\n"] {
        assert_refused(config, "\u{a0}", "non-breaking space");
    }
}

#[test]
fn smart_quotes_are_named_where_they_were_meant_to_quote() {
    assert_refused(&with_api("path: “/books”"), "“", "smart quote");
    assert_refused(&with_api("description: “a: b”"), "“", "smart quote");
    assert_refused(&with_api("description: \"a”\nsql: select 1"), "”", "smart quote");
    assert_refused(&with_api("hide: [‘a’]"), "‘", "smart quote");
    assert_refused(&with_api("sql: |\n  select 1,\n  ‘a’"), "‘", "smart quote");
    project(with_api("description: The shop’s “best”\nsql: select '“a”'")).run(&["check", "--offline"]).succeeds();
}

#[test]
fn braces_that_yaml_reads_as_a_map_are_named() {
    for (keys, culprit, cause) in [
        ("sql: {#a} select 1 {/a}", "{#a}", "placeholder"),
        ("sql:\n  {#a} select 1 {/a}", "{#a}", "placeholder"),
        ("sql: {a} = 1", "{a}", "placeholder"),
        ("sql: {a}", "{a}", "placeholder"),
        ("path: {id}", "{id}", "placeholder"),
        ("path: {id}/cover", "{id}", "placeholder"),
        ("hide: [${A}]", "${A}", "braces of a variable"),
        ("params: {a: {default: ${A}}}", "${A}", "braces of a variable"),
        ("params: {\n  a: {},\n  b: x${A},\n  }", "${A}", "braces of a variable"),
        ("params: {a: {choices: {b: id = {id}}}}", "{id}", "placeholder"),
        ("params: {a: {choices: {cheap: price, id}}}", "id}", "comma ends a value"),
        ("params: {a: {maxLength:5}}", "maxLength", "space after the colon"),
    ] {
        assert_refused(&with_api(keys), culprit, cause);
    }
}

#[test]
fn sql_is_never_cut_short_by_a_yaml_comment() {
    for sql in ["select a #> b", "select a #- b", "select 'no #one'", "select 1 { #a} , 2 {/a}", "select a # {mask}"] {
        assert_refused(&with_api(&format!("sql: {sql}")), "#", "cuts the SQL short");
    }
    assert_refused(&with_api("sql: select a\n  #>> b"), "#", "cuts the SQL short");
    let config = with_api("sql: select {a}\nparams:\n  a:\n    default: #fff");
    project(config).run(&["check", "--offline"]).succeeds().says(&["so the key has no value"]);
}

#[test]
fn characters_that_need_quotes_are_named() {
    for (keys, culprit, cause) in [
        ("sql: select 'a: b'", ": b'", "colon and a space"),
        ("sql: > select 1", ">", "next line"),
        ("file: \"C:\\queries\\a.sql\"", "\"C", "single quotes"),
        ("description: *new", "*", "alias"),
        ("description: !new", "!", "tag"),
        ("description: @new", "@", "cannot start with"),
        ("sql:select 1\nverify: false", ":select", "needs a space"),
    ] {
        assert_refused(&with_api(keys), culprit, cause);
    }
    assert_refused(&DB.replace('\'', ""), ":memory:", "last colon");
    assert_refused(&format!("```yaml\n{DB}```\n"), "```", "Markdown code fence");
    assert_refused(&DB.replace('-', "–"), "–", "not the hyphen");
    assert_refused(&DB.replace("dbs:", "dbs:\n<<<<<<< HEAD"), "<", "merge conflict");
}

#[test]
fn one_document_within_bounds_is_all_that_a_file_may_hold() {
    assert_refused(&format!("{DB}---\nserver: {{}}\n"), "server", "second YAML document");
    project(format!("---\n{DB}...\n---\n")).run(&["check", "--offline"]).succeeds();

    let level = |n: usize| format!("x-{n}: &a{n} [{}]\n", format!("*a{}, ", n - 1).repeat(10));
    refusal(&project(format!("x-0: &a0 a\n{}", (1..20).map(level).collect::<String>())), &["aliases expand"]);
    refusal(&project("x-a: &a [*a]"), &["inside its own anchor"]);
    for opener in ["[", "{a: ", "- "] {
        refusal(&project(format!("dbs:\n {}", opener.repeat(100_000))), &["nested"]);
    }
}

#[test]
fn a_timeout_of_zero_is_refused() {
    assert_refused(&with_api("sql: select 1\ntimeout: 0s"), "0s", "no request could finish");
}
