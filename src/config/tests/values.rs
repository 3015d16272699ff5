//! The values that YAML, variables and includes come to.

use std::time::Duration;

use serde::Deserialize;
use serde_json::json;

use super::{api, load, read, valid};
use crate::config::{ByteSize, DbType, Interval, Method, Param};

#[test]
fn scalars_keep_their_text_and_data_takes_its_natural_type() {
    for text in ["0123456", "1.10", "no", "1e3", "0x1F", "true", "2024-03-07", "$argon2id$v=19$c2FsdA"] {
        assert_eq!(api(&format!("description: {text}")).0.description.unwrap(), text);
    }
    let yaml = "choices: {1: id, none: null}\nminimum: '${QG_UNSET:-2}'\n\
                enum: [1, -1.5, true, no, '2', 007, null, .nan, 12345678901234567890.5, {a: [1]}]";
    let (param, _) = read::<Param>(yaml).unwrap();
    assert_eq!(json!(param.choices), json!({"1": "id", "none": "null"}));
    assert_eq!(param.minimum, Some(2.into()));
    let natural = json!([1, -1.5, true, "no", "2", "007", null, ".nan", "12345678901234567890.5", {"a": [1]}]);
    assert_eq!(json!(param.allowed), natural);
}

#[test]
fn words_match_in_any_case_and_empty_keys_are_absent() {
    let config = valid(&[("g.yaml", "server:\ndbs:\n- name: a\n  type: PostgreSQL\n  dsn: x\n  groups:\n")]).config;
    assert_eq!(config.dbs[0].engine, Some(DbType::Postgres));
    assert!(config.dbs[0].groups.is_empty());
    assert_eq!(api("method: get").0.method, Some(Method::Get));
}

#[test]
fn a_key_may_take_several_shapes() {
    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(deny_unknown_fields)]
    struct Paging {
        max: u32,
        count: Option<String>,
    }
    #[derive(Debug, Deserialize, PartialEq)]
    enum ByShape {
        #[serde(rename = "$bool")]
        Flag(bool),
        #[serde(rename = "$scalar")]
        Word(Method),
        #[serde(rename = "$map")]
        Map(Paging),
    }
    #[derive(Debug, Deserialize, PartialEq)]
    #[serde(untagged)]
    enum Untagged {
        Flag(bool),
        Map(Paging),
    }
    let map = "{max: '${QG_UNSET:-5}', count: 'select ${x}'}";
    let paging = || Paging { max: 5, count: Some("select ${x}".into()) };
    let by_shape = read::<Vec<ByShape>>(&format!("[true, put, {map}]")).unwrap().0;
    assert_eq!(by_shape, [ByShape::Flag(true), ByShape::Word(Method::Put), ByShape::Map(paging())]);
    let untagged = read::<Vec<Untagged>>(&format!("[true, {map}]")).unwrap().0;
    assert_eq!(untagged, [Untagged::Flag(true), Untagged::Map(paging())]);

    assert!(read::<ByShape>("{mx: 1}").unwrap_err().to_string().contains("did you mean `max`?"));
    assert!(read::<ByShape>("[1]").unwrap_err().to_string().contains("or a map, not a list"));
    assert!(read::<Untagged>("{max: 1, mx: 1}").unwrap_err().to_string().contains("none of the forms"));
}

#[test]
fn own_keys_win_over_merged_ones_and_earlier_merges_over_later() {
    let yaml = "x-a: &a {dsn: a, name: a}\nx-b: &b {dsn: b, type: mysql}\nx-unused: ${QG_UNSET}\n\
                dbs: [{<<: [*a, *b], name: own}]";
    let db = &valid(&[("g.yaml", yaml)]).config.dbs[0];
    assert_eq!((&*db.name, &*db.dsn, db.engine), ("own", "a", Some(DbType::Mysql)));
}

#[test]
fn variables_expand_in_every_scalar_but_sql() {
    let dotenv = "# note\nexport PORT=81 # note\nQG_ON = true\nQG_RAW=pa$word#1 C:\\x\nQG_EMPTY=\nCARGO_PKG_NAME=shadowed\n\
                  QG_TWO=\"a\n\\\"b\\\" ${PORT}\"\nQG_LITERAL='${PORT}'\nQG_YAML={a: [b]} ${QG_LITERAL}\n";
    for (written, expanded) in [
        ("${QG_RAW}", "pa$word#1 C:\\x"),
        ("${QG_TWO}", "a\n\"b\" 81"),
        ("${QG_YAML}", "{a: [b]} ${PORT}"),
        ("${QG_EMPTY:-x}${QG_EMPTY}${QG_UNSET:-${QG_ON}}", "xtrue"),
        ("$${QG_ON} $$ $x", "${QG_ON} $$ $x"),
        ("${CARGO_PKG_NAME}", "querygate"),
        ("a${file:secret}b", "ap${q}b"),
    ] {
        let yaml = format!("server:\n  debug: ${{QG_ON}}\n  port: '${{PORT}}'\n  addr: {written}\ndbs: []");
        let (yaml, dotenv) = (yaml.replace("PORT", "QG_PORT"), dotenv.replace("PORT", "QG_PORT"));
        let server = valid(&[("g.yaml", &*yaml), (".env", &dotenv), ("secret", "p${q}\r\n")]).config.server;
        assert_eq!(server.addr.unwrap(), expanded.replace("PORT", "QG_PORT"));
        assert_eq!((server.port, server.debug), (Some(81), true));
    }
    let (api, _) = api("sql: select '${a}'\nparams: {count: {choices: {a: '${b}'}, default: '${QG_UNSET:-a}'}}");
    assert_eq!(api.sql.unwrap(), "select '${a}'");
    assert_eq!(api.params["count"].choices.as_ref().unwrap()["a"], "${b}");
    assert_eq!(api.params["count"].default, Some(json!("a")));
}

#[test]
fn folding_never_joins_sql_to_a_comment() {
    for (yaml, sql) in [
        (">\n  select a -- it's a\n  from t\n  where b # c\n  = 1\n", "select a -- it's a\nfrom t where b # c\n= 1\n"),
        ("select a -- one\n  from t", "select a -- one\nfrom t"),
        ("\"select a -- one\n  from t\"", "select a -- one\nfrom t"),
        (">-\n  select '-- a\n  b' {#c}\n  {/c}", "select '-- a b' {#c} {/c}"),
        (">-\n  select 'a\\'' -- b\n  from t", "select 'a\\'' -- b\nfrom t"),
        ("select 1 # it's a comment", "select 1"),
        ("select '“a”\u{a0}b', $$it’s$$ -- it’s", "select '“a”\u{a0}b', $$it’s$$ -- it’s"),
    ] {
        assert_eq!(api(&format!("sql: {yaml}")).0.sql.unwrap(), sql);
    }
}

#[test]
fn includes_merge_dbs_and_groups_by_name() {
    let group =
        |name: &str, api: &str| format!("dbs: [{{name: a, groups: [{{name: {name}, apis: [{{name: {api}}}]}}]}}]");
    let config = valid(&[
        ("g.yaml", "include: ['*.yaml', 'd/**/*', d/2.yaml]\ndbs: [{name: a, dsn: x}]".to_owned()),
        ("d/2.yaml", group("g", "two")),
        ("d/1.yaml", group("g", "one") + "\ninclude: more.yml"),
        ("more.yml", group("h", "three")),
        ("d/e/off.yaml", "# dbs: []".into()),
        ("d/.hidden.yaml", "[".into()),
        ("d/1.yaml~", "[".into()),
    ])
    .config;
    let apis = config.dbs[0].groups.iter().flat_map(|group| group.apis.iter().map(|api| (&*group.name, &*api.name)));
    assert_eq!(apis.collect::<Vec<_>>(), [("g", "one"), ("g", "two"), ("h", "three")]);
}

#[test]
fn broken_apis_are_left_out_and_places_still_match() {
    let api = |n: usize| match n % 4 {
        0 => format!("    - {{name: a{n}, timeout: 5, method: x}}\n"),
        1 => format!("    - {{nmae: a{n}}}\n"),
        _ => format!("    - {{name: a{n}}}\n"),
    };
    let yaml = format!(
        "dbs:\n- name: a\n  dsn: x\n  groups:\n  - name: g\n    apis:\n{}",
        (0..10_000).map(api).collect::<String>()
    );
    let (document, diagnostics) = load(&[("g.yaml", yaml)]);
    assert_eq!(diagnostics.iter().count(), 7500);
    let document = document.unwrap();
    let apis = &document.config.dbs[0].groups[0].apis;
    let place = document.place.key("dbs").index(0).key("groups").index(0).key("apis");
    assert_eq!(apis.len(), 5000);
    for (index, api) in apis.iter().enumerate() {
        assert_eq!(place.index(index).key("name").span().text(), api.name);
    }
}

#[test]
fn units_read_and_print() {
    for (text, millis, shown) in
        [("500ms", 500, "500ms"), ("1h30m", 5_400_000, "1h30m"), ("1.5 s", 1500, "1s500ms"), ("7d", 604_800_000, "7d")]
    {
        let (interval, _) = read::<Interval>(text).unwrap();
        assert_eq!((interval.0, &*interval.to_string()), (Duration::from_millis(millis), shown));
    }
    for (text, bytes, shown) in [("65536", 65536, "64KiB"), ("8mb", 8_000_000, "8MB"), ("1.5 KiB", 1536, "1536B")] {
        let (size, _) = read::<ByteSize>(text).unwrap();
        assert_eq!((size.0, &*size.to_string()), (bytes, shown));
    }
    for text in ["30", "1.5", "-1s", "1M", "s", "1h30", "''", "99999999999d"] {
        assert!(read::<Interval>(text).is_err(), "{text}");
    }
    for text in ["-1", "1.5", "8M", "1KB2", "99999999999999GiB"] {
        assert!(read::<ByteSize>(text).is_err(), "{text}");
    }
}
