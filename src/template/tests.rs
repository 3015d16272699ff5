use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::render::Rendered;
use super::*;
use crate::sql::{Engine, Value, Verb};

const ENGINES: [Engine; 3] = [Engine::Postgres, Engine::MySql, Engine::Sqlite];

fn parsed(source: &str, engine: Engine) -> Result<(Template, Variables), TemplateError> {
    let mut variables = Variables::default();
    parse(source, engine, &mut variables, &mut Vec::new()).map(|template| (template, variables))
}

fn rendered(source: &str, engine: Engine, given: &[(&str, Argument)]) -> Rendered {
    let (template, variables) = parsed(source, engine).unwrap();
    let argument = |name| given.iter().find(|(key, _)| *key == name).map(|(_, value)| value.clone());
    let arguments: Vec<_> = variables.names().map(|name| argument(name).unwrap_or_default()).collect();
    template.render(&arguments, None).unwrap()
}

fn one() -> Argument {
    Argument::Value(Value::Integer(1))
}

#[test]
fn only_code_holds_placeholders() {
    let cases = [
        (
            Engine::Postgres,
            r#"select '{a}', E'\'{a}', $x$ {a} $x$, "{a}", b::int, c[1:n], c[:n], d ? 'k' /* /* {a} */ :a */"#,
        ),
        (Engine::MySql, "select 'it\\'s {a}', \"{a}\", `{a}`, @x := 1, json_object('a':b) # {a}"),
        (Engine::Sqlite, "select '\\', [{a}], `:a`, '12:30' -- it's {not} one"),
    ];
    for (engine, source) in cases {
        assert_eq!(rendered(source, engine, &[]).statement.sql, source);
    }
}

#[test]
fn a_name_used_twice_is_bound_as_each_engine_needs() {
    let sql = |engine| rendered("select :a, array[:a] limit{a};", engine, &[("a", one())]).statement;
    assert_eq!(sql(Engine::Postgres).sql, "select $1, array[$1] limit $1");
    assert_eq!(sql(Engine::MySql).sql, "select ?, array[?] limit ?");
    assert_eq!(sql(Engine::MySql).values.len(), 3);
}

#[test]
fn what_a_tag_parts_never_becomes_one_token() {
    let cases = [
        (Engine::Postgres, "select $:a", "select $ $1"),
        (Engine::Postgres, "select {a}$$'$$", "select $1 $$'$$"),
        (Engine::Postgres, r"select e{#a}'\'{/a}, {a}", r"select e '\', $1"),
        (Engine::Postgres, r"select e'x'{#a}'\'{/a}, {a}", r"select e'x' '\', $1"),
        (Engine::Sqlite, "select @{#a}x{/a}", "select @ x"),
        (Engine::MySql, "select 1--{#a} {a}{/a}", "select 1- - ?"),
        (Engine::MySql, "select 1--{#a}-{a}{/a}", "select 1- - -?"),
    ];
    for (engine, source, sql) in cases {
        assert_eq!(rendered(source, engine, &[("a", one())]).statement.sql, sql);
    }
}

#[test]
fn a_prest_action_stays_inside_its_comment() {
    let cases = [
        (Engine::Postgres, "select 1 -- {{.a\n}}\n", "select 1 -- {{.a }}\n"),
        (Engine::Postgres, "select 1 /* {{`/*`}} * */", "select 1 /* {{`/ `}} * */"),
        (Engine::MySql, "select 1 /* {{/* é */}}\n*/", "select 1 /* {{/  é  /}}\n*/"),
    ];
    for (engine, source, sql) in cases {
        let template = parse_prest(source, engine, &mut Variables::default()).unwrap();
        assert_eq!(template.render(&[], None).unwrap().statement.sql, sql);
    }
}

#[test]
fn the_in_of_position_is_not_a_list() {
    let statement = rendered("select position('a' in {a})", Engine::MySql, &[("a", one())]).statement;
    assert_eq!(statement.sql, "select position('a' in ?)");
}

#[test]
fn the_outline_finds_the_verb_and_any_write() {
    let cases = [
        ("(select 1) union (select replace('a', 'b', 'c'), insert('a', 1, 1, 'b'))", Verb::Select, false),
        ("with a (x) as (select 1) select t.update from a t", Verb::Select, false),
        ("with a as (delete from t returning *) select * from a", Verb::Select, true),
        ("with a as (insert into t values (1) returning *) select * from a", Verb::Select, true),
        ("with a as (select 1) update t set x = 1", Verb::Update, true),
        ("select * from t for no key update", Verb::Select, true),
        ("explain analyze delete from t", Verb::Select, true),
        ("insert into t select 1 on conflict (a) do nothing", Verb::Insert, true),
        ("insert into t values (1) on conflict (a) do update set a = 2", Verb::Upsert, true),
        ("call p()", Verb::Call, true),
        ("truncate t", Verb::Other, true),
    ];
    for (source, verb, writes) in cases {
        let outline = parsed(source, Engine::Postgres).unwrap().0.outline;
        assert_eq!((outline.verb, outline.writes), (verb, writes), "{source}");
    }
}

#[test]
fn a_slot_that_is_a_whole_sort_key_names_something() {
    let cases = [
        ("select 1 order by {a}", true),
        ("select 1 order by x, {a} desc limit 1", true),
        ("select 1 order by x {a}", true),
        ("select rank() over (partition by {a}) group by x", true),
        (
            "select 1 order by x = {a}, y like {a}, {a} - x, f({a}), case when x then {a} else {a} end limit {a}, {a}",
            false,
        ),
        ("select sum(x) over (order by x rows {a} preceding), {a} group by x having x > {a}", false),
    ];
    for (source, names) in cases {
        assert_eq!(
            parsed(source, Engine::Postgres).unwrap().0.slots.iter().any(|slot| slot.names_something),
            names,
            "{source}"
        );
    }
}

#[test]
fn a_filter_without_the_callers_conditions_is_noticed() {
    let cases = [
        ("delete from t {#id} where id = {id} {/id}", vec![], true),
        ("delete from t {#id} where id = {id} {/id}", vec![("id", one())], false),
        ("delete from t where expired {#n} limit {n} {/n}", vec![], false),
        ("delete from t where 1=1 {#old} and old {/old}", vec![("old", one())], false),
        ("delete from t where 1=1 {#ids} and id not in {ids} {/ids}", vec![("ids", Argument::List(vec![]))], true),
        ("delete from t where {id} is null or id = {id}", vec![("id", Argument::Null)], true),
        ("delete from t where owner = {claims.sub}", vec![("claims.sub", one())], false),
        ("delete from t where owner = {claims.sub} {#id} and id = {id} {/id}", vec![("claims.sub", one())], true),
        ("delete from t where id not in {steps.a.id}", vec![("steps.a.id[]", Argument::List(vec![]))], true),
        ("delete from t where 1=1 {#header.a} and a = {header.a} {/header.a}", vec![], true),
        ("delete t from t join u on u.id = t.u {#a} and u.a = {a} {/a}", vec![], true),
        ("delete from t where id in {ids}", vec![("ids", Argument::List(vec![]))], false),
        ("update t set a = (select 1 where 1 = {a}) where 1=1 {#id} and id = {id} {/id}", vec![("a", one())], true),
        ("with d as (delete from t where 1=1 {#id} and id = {id} {/id}) select {a}", vec![("a", one())], true),
    ];
    for (source, given, unfiltered) in cases {
        assert_eq!(rendered(source, Engine::Postgres, &given).unfiltered, unfiltered, "{source}");
    }
}

fn template_soup() -> impl Strategy<Value = String> {
    let pieces = [
        "{",
        "}",
        "{a}",
        "{#a}",
        "{/a}",
        "{^b}",
        "{/b}",
        "{?c}",
        "{/c}",
        "{#each r}",
        "{/each}",
        ":a",
        "::",
        "'",
        "\"",
        "`",
        "\\",
        "$",
        "$x$",
        "--",
        "#",
        "/*",
        "*/",
        "\n",
        " ",
        "(",
        ")",
        "[",
        "]",
        ";",
        " in ",
        " not ",
        "select",
        "delete",
        " where ",
        "é",
        "%",
        "?",
        "E",
    ];
    let piece = prop_oneof![9 => prop::sample::select(pieces.to_vec()).prop_map(str::to_owned), 1 => ".{0,3}"];
    prop::collection::vec(piece, 0..24).prop_map(|pieces| pieces.concat())
}

fn prest_soup() -> impl Strategy<Value = String> {
    let pieces = [
        "{{",
        "}}",
        "{{-",
        " -}}",
        "{{.a}}",
        "{{if .a}}",
        "{{else}}",
        "{{else if isSet \"b\"}}",
        "{{end}}",
        "{{range $i, $p := split .a `,`}}",
        "{{$p}}",
        "{{$x := .a}}",
        "{{inFormat \"a\"}}",
        "{{limitOffset 1 .b}}",
        "'",
        "\"",
        "`",
        "\\",
        "$$",
        "--",
        "/*",
        "*/",
        "\n",
        " ",
        "(",
        ")",
        "|",
        " in ",
        "eq ",
        ".a",
        "$",
        "E",
        "é",
        "\u{1}",
        "[",
        "]",
    ];
    prop::collection::vec(prop::sample::select(pieces.to_vec()), 0..16).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn parsing_never_panics_and_errors_lie_in_the_source(source in template_soup()) {
        for engine in ENGINES {
            match parsed(&source, engine) {
                Ok((template, variables)) => drop(template.render(&vec![one(); variables.names().len()], None)),
                Err(error) => prop_assert!(source.get(error.range).is_some()),
            }
        }
    }

    #[test]
    fn parsing_a_prest_script_never_panics(source in prest_soup()) {
        for engine in ENGINES {
            if let Err(error) = parse_prest(&source, engine, &mut Variables::default()) {
                prop_assert!(source.get(error.range).is_some());
            }
        }
    }

    #[test]
    fn values_never_change_the_sql(
        texts in prop::collection::vec(prop_oneof![".*", template_soup()], 3),
        present in any::<bool>(),
        length in 0..4_usize,
    ) {
        let source = "select {a} from t where 1=1 {#b} and b = :b {/b} and c not in ({list}) and d in ({#each r}{x}{/each})";
        for engine in ENGINES {
            let statement = |texts: &[String]| {
                let text = |index: usize| Value::Text(texts[index].clone());
                let given = [
                    ("a", Argument::Value(text(0))),
                    ("b", if present { Argument::Value(text(1)) } else { Argument::Absent }),
                    ("list", Argument::List(vec![text(2); length])),
                    ("r", Argument::Rows(vec![Vec::new(); length + 1])),
                    ("x", Argument::Value(text(1))),
                ];
                rendered(source, engine, &given).statement
            };
            let hostile = statement(&texts);
            prop_assert_eq!(&hostile.sql, &statement(&["x".into(), "y".into(), "z".into()]).sql);
            prop_assert_eq!(&hostile.values[0], &Value::Text(texts[0].clone()));
        }
    }
}
