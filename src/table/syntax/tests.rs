//! Properties of the query string's grammar.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn parse(key: &str, value: &str) -> Result<QueryString, Error> {
    QueryString::parse(&vec![("select".into(), "*,a(b())".into()), (key.into(), value.into())])
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

#[test]
fn no_parameter_may_hold_a_nul() {
    for (key, value) in [("select", "*,n:a-\0"), ("select", "a->\0"), ("select", "\0:a"), ("a\0", "eq.1")] {
        let error = QueryString::parse(&vec![(key.into(), value.into())]).unwrap_err();
        assert!(error.message.contains("U+0000"), "{key:?}={value:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_parameter_is_refused_or_has_an_effect(
        key in r#"(a|b|or|and|not|order|limit|\.|\.|->|>|"|é){0,5}"#,
        value in r#"(eq\.|in\.|is\.|not\.|or|like\(any\)\.|null|a|1|\.desc|[.,(){}"\\é ]){0,10}"#,
    ) {
        if let Ok(parsed) = parse(&key, &value) {
            prop_assert_ne!(parsed.query, parse("select", "*,a(b())").unwrap().query);
        }
    }

    #[test]
    fn no_select_panics(value in r#"(a|count|\.sum\(\)|\.\.\.|!inner|::|->>?|-1|[*,:()!."\\é ]){0,14}"#) {
        let _ = select::parse(&value);
    }

    #[test]
    fn quoting_keeps_any_name_and_value(name in "[^\\x00]{0,6}", items in prop::collection::vec("[^\\x00]{0,6}", 0..4)) {
        let list = items.iter().map(|item| quoted(item)).collect::<Vec<_>>().join(",");
        let field = Field { name: name.clone(), path: Vec::new(), as_text: false };
        let members = vec![Condition::Test { field, negated: false, test: Test::In(items) }];
        prop_assert_eq!(&parse(&quoted(&name), &format!("in.({list})")).unwrap().query.filters, &members);
        let tree = parse("or", &format!("({}.in.({list}))", quoted(&name))).unwrap();
        prop_assert_eq!(tree.query.filters, vec![Condition::Group { any: true, negated: false, members }]);
    }
}
