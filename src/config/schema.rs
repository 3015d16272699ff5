//! Generates `schemas/gateway.schema.json` from the config types, and fails when the file is stale.

use std::{env, fs};

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::{Transform, transform_subschemas};
use serde_json::{Value, json};

use super::Config;

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/schemas/gateway.schema.json");

/// Admits what the loader accepts beyond the types, so that an editor flags no valid file.
struct AsLoaded;

impl Transform for AsLoaded {
    fn transform(&mut self, schema: &mut Schema) {
        transform_subschemas(self, schema);
        let Some(keywords) = schema.as_object_mut() else { return };
        // Any key may come from a merge key or another file.
        keywords.shift_remove("required");
        // Rust's names for the widths of numbers mean nothing to a validator.
        keywords.shift_remove("format");
        if let Some(Value::Object(properties)) = keywords.get_mut("properties") {
            properties.insert("<<".into(), json!({"$ref": "#/definitions/MergeKey"}));
        }
        if let Some(values) = keywords.get("additionalProperties").filter(|values| values.is_object()) {
            let values = json!({"anyOf": [values, {"type": "null"}]});
            keywords.insert("additionalProperties".into(), values);
            keywords.insert("properties".into(), json!({"<<": {"$ref": "#/definitions/MergeKey"}}));
        }

        let mut types: Vec<Value> = match keywords.get("type") {
            Some(Value::Array(types)) => types.clone(),
            one => one.cloned().into_iter().collect(),
        };
        let has = |name: &str| types.contains(&json!(name));
        let is_constrained = ["enum", "const", "pattern"].iter().any(|keyword| keywords.contains_key(*keyword));
        let added: &[&str] = if has("object") || has("array") {
            &["null"]
        } else if has("string") && !is_constrained {
            &["number", "boolean"]
        } else if types.iter().any(|name| name != "null") {
            return admit_other_spellings(schema);
        } else {
            return;
        };
        for name in added.iter().map(|name| json!(name)) {
            if !types.contains(&name) {
                types.push(name);
            }
        }
        keywords.insert("type".into(), types.into());
    }
}

/// Lets a number, boolean or word be a variable, and a word be written in any case.
fn admit_other_spellings(schema: &mut Schema) {
    let mut outer = Schema::default();
    for keyword in ["description", "default"] {
        schema.remove(keyword).map(|value| outer.insert(keyword.into(), value));
    }
    let listed = schema.get("enum").and_then(Value::as_array).into_iter().flatten();
    let words: Vec<_> = listed.chain(schema.get("const")).filter_map(Value::as_str).flat_map(spellings).collect();
    let mut forms = vec![schema.clone().to_value(), json!({"$ref": "#/definitions/Variable"})];
    if !words.is_empty() {
        forms.push(json!({"type": "string", "pattern": format!("^({})$", words.join("|"))}));
    }
    outer.insert("anyOf".into(), forms.into());
    *schema = outer;
}

/// Patterns for a word in any case. Serde's aliases do not reach the schema, so those of the engines are added here.
fn spellings(word: &str) -> Vec<String> {
    let alias = [("sqlite", "sqlite3"), ("postgres", "postgresql"), ("mysql", "mariadb")];
    let alias = alias.into_iter().find_map(|(name, alias)| (name == word).then_some(alias));
    let any_case = |letter: char| match letter {
        'a'..='z' | 'A'..='Z' => format!("[{}{}]", letter.to_ascii_lowercase(), letter.to_ascii_uppercase()),
        _ => letter.to_string(),
    };
    [word].into_iter().chain(alias).map(|word| word.chars().map(any_case).collect()).collect()
}

/// A variable fits every branch of a choice, so no choice can demand exactly one.
fn one_of_to_any_of(schema: &mut Schema) {
    transform_subschemas(&mut one_of_to_any_of, schema);
    schema.remove("oneOf").map(|branches| schema.insert("anyOf".into(), branches));
}

fn generate() -> Value {
    let settings = SchemaSettings::draft07();
    let mut schema = settings.into_generator().into_root_schema_for::<Config>();
    AsLoaded.transform(&mut schema);
    one_of_to_any_of(&mut schema);

    let mut schema = schema.to_value();
    schema["title"] = json!("gateway.yaml");
    schema["patternProperties"] = json!({"^x-": {"description": "Free, for YAML anchors."}});
    schema["properties"]["include"] = json!({
        "description": "Other config files to merge into this one, as paths or globs.",
        "type": ["array", "string", "null"],
        "items": {"type": "string"},
    });
    schema["definitions"]["MergeKey"] = json!({
        "description": "Takes the keys of an anchored map, or of a list of them.",
        "type": ["object", "array"],
    });
    schema["definitions"]["Variable"] = json!({"type": "string", "pattern": "\\$\\{.+\\}"});
    schema
}

#[test]
fn schema_file_is_current() {
    let generated = format!("{:#}\n", generate());
    if env::var_os("UPDATE_SCHEMA").is_some() {
        fs::write(PATH, &generated).unwrap();
    }
    let stored = fs::read_to_string(PATH).unwrap_or_default().replace("\r\n", "\n");
    assert!(stored == generated, "{PATH} is stale: run `UPDATE_SCHEMA=1 cargo test --lib schema`");
}
