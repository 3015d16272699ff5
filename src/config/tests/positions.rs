//! The way back from a value's text to its place in a file, and how that place is shown.

use super::{api, source, valid};
use crate::config::{Api, Files, Place};
use crate::diagnostic::{Diagnostic, Diagnostics, Span};

#[test]
fn every_word_is_found_in_every_style() {
    for yaml in [
        "sql: select é,\n  word from t # note",
        "sql: 'select ''é'',\n\n  word from t' # 'note'",
        "sql: \"select \\\"\\u00e9\\x20\\t\\n\\\n  \\ word from t\"  # note",
        "sql: | # select é\n  select é,\n\n    word from t\n",
        "sql: &a >2-\n    select é, -- one\n  a -- two\n  word from t\n",
        "description: &a |\n  select é, word from t\nsql: *a",
        "sql: &a # note\n  'select é, word from t'",
        "sql: !!str select é, word from t",
    ] {
        let (api, place) = api(yaml);
        let sql = api.sql.unwrap();
        for word in ["word", "from t"] {
            let at = sql.find(word).unwrap();
            let span = place.key("sql").text_span(at..at + word.len());
            assert_eq!(span.text(), word, "{yaml}");
        }
        let end = place.key("sql").text_span(sql.len()..sql.len());
        assert!(end.file.text[..end.range.start].ends_with("from t"), "{yaml}");
    }
}

#[test]
fn places_lead_into_included_files() {
    let part = "dbs:\n- name: a\n  groups:\n  - name: g\n";
    let document = valid(&[("g.yaml", "include: part.yaml\ndbs: [{name: a, dsn: x}]"), ("part.yaml", part)]);
    let name = document.place.key("dbs").index(0).key("groups").index(0).key("name");
    assert!(name.span().file.name.ends_with("part.yaml"));
    assert_eq!((name.span().line(), name.key_span().text()), (4, "name"));
    assert_eq!(name.key("absent").index(3).span().text(), "g");
}

#[test]
fn a_fragment_and_a_whole_file_keep_their_offsets() {
    let file = source("---\nname: é\n---\nselect 1");
    let mut files = Files::new("gateway.yaml".as_ref());
    let (api, place) = files.read_yaml::<Api>(&file, 4..13, &mut Diagnostics::default()).unwrap();
    assert_eq!((&*api.name, place.key("name").span().range), ("é", 10..12));
    assert_eq!(Place::file(&file).text_span(17..23).text(), "select");
}

fn shown(line: &str, at: usize) -> String {
    Diagnostics::from(Diagnostic::error("wrong").at(Span::new(&source(line), at..at + 1))).to_string()
}

#[test]
fn a_long_line_is_cut_and_keeps_its_column() {
    let rendered = shown(&format!("{}X{}", "é".repeat(50_000), "b".repeat(50_000)), 100_000);
    assert!(rendered.contains("test.yaml:1:50001") && rendered.contains("éXb") && rendered.len() < 1000, "{rendered}");
}

#[test]
fn secrets_are_hidden_in_the_shown_line() {
    for line in [
        "dsn: postgres://ada:hunter2@db/shop",
        "dsn: 'mysql://ada:a@b/ #hunter2@db/shop'",
        "dsn: postgres://db/shop?password=hunter2&sslmode=require",
        "dsn: ada:hunter2@tcp(db:3306)/shop",
        "  ada:é hunter2@/shop",
        "dsn: ada:hunter2@db/shop",
        "dsn: host=db password=hunter2",
        "dsn: host=db password={hunter2",
        "dsn: host=db password = 'a \\' hunter2' user=ada",
        "dsn: postgres://ada:${PASSWORD:-hunter2}@db",
        "redis: redis://:hunter2@cache",
        "password: a hunter2",
        "password:hunter2",
        "  - {name: a, key: hunter2}",
        "{\"secret\": \"a, hunter2\"}",
        "password_hash: 'hunter2",
        "pasword: hunter2",
    ] {
        let rendered = shown(line, 0);
        assert!(!rendered.contains("hunter2") && rendered.contains("***"), "{rendered}");
    }
    for line in [
        "dsn: postgres://ada:${PASSWORD}@db:5432/shop",
        "secret: ${file:run/secret}",
        "sql: update t set password = {password}, key = lower(a), token={token} where monkey = 1",
        "password: {minLength: 8}",
        "key: [id]",
    ] {
        assert!(shown(line, 0).contains(line), "{}", shown(line, 0));
    }
}
