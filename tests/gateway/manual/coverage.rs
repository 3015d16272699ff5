//! Every config key and error code stands in backticks on some page.

use std::collections::BTreeSet;

use regex::Regex;

use super::{Page, assert_none};
use crate::support::Value;

pub fn schema() -> Value {
    serde_json::from_str(include_str!("../../../schemas/gateway.schema.json")).unwrap()
}

/// Each part of a code span that is a name or a path of names, such as `pool.size` or `returns: one`.
fn documented() -> BTreeSet<String> {
    let span = Regex::new(r"`([^`\n]+)`").unwrap();
    let mut names = BTreeSet::new();
    for page in Page::all() {
        for found in span.captures_iter(&page.prose) {
            let path = found[1].split(':').next().unwrap();
            names.extend(path.split('.').map(|name| name.trim_end_matches("[]").to_owned()));
        }
    }
    names
}

fn collect_keys(schema: &Value, keys: &mut BTreeSet<String>) {
    keys.extend(schema["properties"].as_object().into_iter().flat_map(|properties| properties.keys().cloned()));
    let values = schema.as_object().into_iter().flat_map(|object| object.values());
    values.chain(schema.as_array().into_iter().flatten()).for_each(|child| collect_keys(child, keys));
}

#[test]
fn every_config_key_is_documented() {
    let mut keys = BTreeSet::new();
    collect_keys(&schema(), &mut keys);
    assert!(keys.contains("dbs") && keys.contains("maxLength"));
    assert_none("no page names these keys in backticks", keys.difference(&documented()).cloned());
}

#[test]
fn every_error_code_is_documented() {
    let definition = Regex::new(r#"(?m)^\s+\w+ = "(\w+)", \w+;"#).unwrap();
    let codes: BTreeSet<_> =
        definition.captures_iter(include_str!("../../../src/error.rs")).map(|found| found[1].to_owned()).collect();
    assert!(codes.contains("not_found"));
    assert_none("no page names these error codes in backticks", codes.difference(&documented()).cloned());
}
