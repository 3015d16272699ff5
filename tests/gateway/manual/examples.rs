//! Every `yaml` block passes `check --offline`.
//!
//! A fragment is first put where its keys belong: at the top level, or in a db, a group, an endpoint, a table or a
//! step. The variables and files that it names are supplied. YAML that is no config is fenced as `yml`.

use std::collections::BTreeSet;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::prelude::{BASE64_STANDARD, Engine as _};
use regex::Regex;

use super::coverage::schema;
use super::{Page, assert_none};
use crate::support::*;

const SECRET: &str = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

/// Whether the schema's definition of this name has every key of the fragment, or of its items.
fn fits(fragment: &Value, definition: &Value) -> bool {
    match fragment {
        Value::Array(items) => items.iter().all(|item| fits(item, definition)),
        Value::Object(map) => {
            map.keys().all(|key| key.starts_with("x-") || definition["properties"].get(key).is_some())
        }
        _ => false,
    }
}

/// The fragment as a list, each of whose items has the keys of `needed`.
fn completed(fragment: &Value, needed: Value) -> Value {
    let mut items = fragment.as_array().cloned().unwrap_or_else(|| vec![fragment.clone()]);
    for item in items.iter_mut().filter_map(Value::as_object_mut) {
        for (key, value) in needed.as_object().unwrap() {
            let has_body = key == "sql" && ["file", "steps"].iter().any(|body| item.contains_key(*body));
            if !has_body {
                item.entry(key).or_insert(value.clone());
            }
        }
    }
    items.into()
}

/// The whole configs that a fragment may be part of. A fragment that shows no engine may be meant for any.
fn configs(fragment: &Value) -> Vec<Value> {
    let schema = schema();
    let is = |name: &str| fits(fragment, &schema["definitions"][name]);
    let mut configs = Vec::new();
    for dsn in ["postgres://localhost/shop", "sqlite://shop.db", "mysql://localhost/shop"] {
        let in_dbs = |dbs: &Value| json!({"dbs": completed(dbs, json!({"name": "shop", "dsn": dsn}))});
        let in_groups = |groups: &Value| in_dbs(&json!({"groups": completed(groups, json!({"name": "group"}))}));
        let in_apis =
            |apis: &Value| in_groups(&json!({"apis": completed(apis, json!({"name": "api", "sql": "select 1"}))}));
        if fragment.is_object() && fits(fragment, &schema) {
            let mut config = fragment.clone();
            config["dbs"] = in_dbs(fragment.get("dbs").unwrap_or(&json!({})))["dbs"].take();
            configs.push(config);
        }
        configs.extend(is("Api").then(|| in_apis(fragment)));
        configs.extend(is("Group").then(|| in_groups(fragment)));
        configs.extend(is("Db").then(|| in_dbs(fragment)));
        configs.extend(is("Table").then(|| in_dbs(&json!({"tables": completed(fragment, json!({"name": "note"}))}))));
        configs.extend(is("Step").then(|| in_apis(&json!({"steps": completed(fragment, json!({}))}))));
    }
    // `allow` and grants need an `auth` section, which a fragment seldom shows.
    let closed = configs.iter().filter(|config| config.get("auth").is_none()).map(|config| {
        let mut config = config.clone();
        config["auth"] = json!({"jwt": {"secret": SECRET}});
        config
    });
    let closed: Vec<_> = closed.collect();
    configs.into_iter().chain(closed).collect()
}

fn value_of(variable: &str) -> &'static str {
    let has = |word| variable.contains(word);
    match () {
        () if has("REDIS") => "redis://localhost",
        () if has("MYSQL") && (has("DSN") || has("URL")) => "mysql://localhost/shop",
        () if has("DSN") || has("DATABASE_URL") => "postgres://localhost/shop",
        () if has("URL") => "https://example.com",
        () if has("PORT") && !has("REPORT") => "8080",
        () if has("HOST") => "localhost",
        () => "",
    }
}

fn public_key() -> String {
    const ED25519_HEADER: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";
    let key =
        BASE64_STANDARD.encode([ED25519_HEADER, Ed25519KeyPair::generate().unwrap().public_key().as_ref()].concat());
    format!("-----BEGIN PUBLIC KEY-----\n{key}\n-----END PUBLIC KEY-----\n")
}

/// A project with the variables and files that an example names. Absolute paths are moved into it.
fn surroundings(example: &str) -> (Project, String) {
    let absolute = Regex::new(r"(\$\{file:|(?:file|migrations|dir): +)/").unwrap();
    let example = absolute.replace_all(example, "$1").into_owned();
    let mut project = Project::new();
    let variables = Regex::new(r"\$\{(\w+)\}").unwrap();
    let variables: BTreeSet<_> = variables.captures_iter(&example).map(|found| found[1].to_owned()).collect();
    for (index, name) in variables.iter().enumerate() {
        let own_secret = format!("{index:02}{}", &SECRET[2..]);
        project = project.env(name, Some(value_of(name)).filter(|value| !value.is_empty()).unwrap_or(&own_secret));
    }
    let tls = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let named = Regex::new(r#"(\$\{file|[\w-]*file|migrations|dir): *"?([\w./-]+)"#).unwrap();
    for (_, [key, path]) in named.captures_iter(&example).map(|found| found.extract()) {
        assert!(!path.contains(".."), "an example's files stay beside its config: {path}");
        match key {
            "migrations" | "dir" => project.write(&format!("{path}/example.sql"), "select 1"),
            "cert-file" => project.write(path, tls.cert.pem()),
            "key-file" => project.write(path, tls.signing_key.serialize_pem()),
            "public_key_file" => project.write(path, public_key()),
            "file" => project.write(path, "select 1"),
            _ => project.write(path, SECRET),
        }
    }
    (project, example)
}

/// Why an example does not load, in its likeliest setting.
fn fault(example: &str) -> Option<String> {
    let (project, example) = surroundings(example);
    let mut fragment = match serde_yaml::from_str::<serde_yaml::Value>(&example) {
        Ok(fragment) => fragment,
        Err(error) => return Some(error.to_string()),
    };
    fragment.apply_merge().unwrap();
    let fragment = serde_json::to_value(fragment).unwrap();
    // A whole config is tried as it is written, since the gateway reads YAML more strictly than this test.
    let is_whole = fragment["dbs"].as_array().is_some_and(|dbs| dbs.iter().all(|db| db.get("dsn").is_some()));
    let attempts = if is_whole {
        let auth = fragment.get("auth").is_none().then(|| format!("{example}auth: {{jwt: {{secret: {SECRET}}}}}\n"));
        [example].into_iter().chain(auth).collect()
    } else {
        configs(&fragment).iter().map(|config| serde_yaml::to_string(config).unwrap()).collect::<Vec<_>>()
    };
    let mut faults = Vec::new();
    for attempt in attempts {
        project.write("gateway.yaml", attempt);
        let outcome = project.run(&["check", "--offline"]);
        if outcome.code == 0 {
            return None;
        }
        faults.push(outcome.stderr);
    }
    Some(faults.into_iter().min_by_key(String::len).unwrap_or("its keys fit no part of a config".to_owned()))
}

#[test]
fn every_yaml_example_loads() {
    let (mut checked, mut faults) = (0, Vec::new());
    for page in Page::all() {
        for block in page.blocks.iter().filter(|block| block.language == "yaml") {
            checked += 1;
            faults.extend(fault(&block.text).map(|fault| format!("{}:{}: {fault}", page.name(), block.line)));
        }
    }
    assert!(checked > 0);
    assert_none("these examples do not load", faults);
}

#[test]
fn a_wrong_example_is_noticed() {
    assert_eq!(fault("- name: get\n  sql: select {id}\n"), None);
    let wrong = [
        "- name: get\n  sqll: select 1\n",
        "- name: get\n  sql: select 1 {#a} where b\n",
        "server: {prot: 1}\n",
        "pool: {size: many}\n",
        "dbs: [{name: shop, dsn: shop.db}]\n",
        "sql: [\n",
    ];
    for example in wrong {
        assert!(fault(example).is_some(), "{example}");
    }
}
