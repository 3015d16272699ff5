//! An endpoint's parameters: in the path, the query string, the headers and the body.

use indexmap::IndexMap;
use serde_json::{Value, json};
use utoipa::openapi::path::{self, ParameterIn};
use utoipa::openapi::request_body::RequestBody;

use super::schema::{self, JSON, any_of, described, list, object, of_type, or_null};
use super::values;
use crate::config::{JsonType, Param};
use crate::endpoint::{Endpoint, Parameter, Shape};
use crate::request::Context;
use crate::sql::SqlType;

/// A parameter, with what is left of its dotted name inside the object that holds it.
type Member<'a> = (&'a str, &'a Parameter);

/// Where in a body an object stands.
#[derive(Clone, Copy)]
struct Scope {
    /// A field of an item is never required, since it may be given once at the top instead.
    in_item: bool,
    takes_unknown: bool,
}

/// A parameter that travels as text: in the path, the query string or a header.
pub fn outside_body(endpoint: &Endpoint, parameter: &Parameter, name: &str, place: ParameterIn) -> path::Parameter {
    let is_required = parameter.required || place == ParameterIn::Path;
    let builder = schema::parameter(name, place, is_required).description(description(parameter, false));
    let schema = value(endpoint, parameter, false);
    match (&parameter.shape, &parameter.ty, &parameter.definition.example) {
        (Shape::Scalar | Shape::Flag, SqlType::Json | SqlType::Composite(_), _) => {
            builder.content(JSON, schema::content(schema))
        }
        (_, _, example) => builder.schema(Some(schema::pack(schema))).example(example.clone()),
    }
    .build()
}

/// The headers that the SQL reads.
pub fn headers(endpoint: &Endpoint) -> impl Iterator<Item = path::Parameter> {
    let by_header = endpoint.parameters.all.iter().filter_map(|parameter| match &parameter.context {
        Some(Context::Header(header)) => Some((header, parameter)),
        _ => None,
    });
    by_header.collect::<IndexMap<_, _>>().into_iter().map(|(header, parameter)| {
        let name = parameter.name.strip_prefix("header.").unwrap_or(header.as_str());
        outside_body(endpoint, parameter, name, ParameterIn::Header)
    })
}

/// None when a body would have nothing to hold.
pub fn body(endpoint: &Endpoint, parameters: &[&Parameter]) -> Option<RequestBody> {
    let whole = endpoint.parameters.all.iter().find(|parameter| parameter.context == Some(Context::Body));
    if parameters.is_empty() {
        return whole.map(|whole| schema::json_body(json!({}), whole.required));
    }
    let scope = Scope { in_item: false, takes_unknown: endpoint.parameters.ignore_unknown || whole.is_some() };
    let members = parameters.iter().map(|parameter| (parameter.name.as_str(), *parameter));
    let is_required = parameters.iter().copied().chain(whole).any(|parameter| parameter.required);
    Some(schema::json_body(nested(endpoint, members.collect(), scope), is_required))
}

/// An object in which `a.b` is the member `b` of the member `a`.
fn nested(endpoint: &Endpoint, members: Vec<Member>, scope: Scope) -> Value {
    let mut by_key = IndexMap::<&str, (Option<&Parameter>, Vec<Member>)>::new();
    for (name, parameter) in members {
        match name.split_once('.') {
            Some((key, rest)) => by_key.entry(key).or_default().1.push((rest, parameter)),
            None => by_key.entry(name).or_default().0 = Some(parameter),
        }
    }
    let mut schema = object(by_key.into_iter().map(|(key, (own, children))| {
        let is_required = !scope.in_item && children.iter().map(|child| child.1).chain(own).any(|one| one.required);
        let schema = match own {
            Some(own) if children.is_empty() => member(endpoint, own),
            _ => {
                let takes_unknown = scope.takes_unknown || own.is_some_and(|own| own.shape != Shape::Flag);
                let parent = nested(endpoint, children, Scope { takes_unknown, ..scope });
                if is_required { parent } else { or_null(parent) }
            }
        };
        (key, described(schema, own.and_then(|own| description(own, scope.in_item)).as_deref()), is_required)
    }));
    if !scope.takes_unknown {
        schema["additionalProperties"] = false.into();
    }
    schema
}

/// A parameter as a member of a JSON body, where it can also be null.
fn member(endpoint: &Endpoint, parameter: &Parameter) -> Value {
    let mut schema = value(endpoint, parameter, endpoint.presentation.quote_big_numbers);
    let refuses_null = match parameter.shape {
        // For these, null counts as absent.
        Shape::Choice | Shape::Rows(_) => parameter.required,
        _ => parameter.definition.required == Some(true),
    };
    if !refuses_null {
        schema = or_null(schema);
    } else if schema.get("type").is_none() {
        schema["not"] = of_type("null");
    }
    match parameter.definition.absent_if.as_ref().filter(|absent| !absent.is_empty() && !parameter.required) {
        Some(absent) => any_of([schema, json!({"enum": absent})]),
        None => schema,
    }
}

fn value(endpoint: &Endpoint, parameter: &Parameter, quotes_big_numbers: bool) -> Value {
    let of_sql = values::input(&parameter.ty, quotes_big_numbers);
    let schema = match &parameter.shape {
        Shape::Flag | Shape::Scalar => of_sql,
        Shape::List => list(of_sql),
        Shape::Choice => json!({"type": "string", "enum": parameter.choices().collect::<Vec<_>>()}),
        Shape::Rows(fields) => {
            let fields = fields.iter().map(|&field| &endpoint.parameters.all[field]);
            // An array inside an item has its own description at the top, and may well refer back to this one.
            let fields = fields.filter(|field| !matches!(field.shape, Shape::Rows(_)));
            let scope = Scope { in_item: true, takes_unknown: endpoint.parameters.ignore_unknown };
            let item = nested(endpoint, fields.map(|field| (field.name.as_str(), field)).collect(), scope);
            json!({"type": "array", "items": item, "minItems": 1})
        }
    };
    let mut schema = with_words(schema, &parameter.definition);
    set(&mut schema, "format", parameter.is_secret.then_some("password"));
    schema
}

/// Adds the JSON Schema words of a definition to what was inferred.
pub fn with_words(mut schema: Value, definition: &Param) -> Value {
    if let (None, Some(declared)) = (schema.get("type"), definition.json_type) {
        schema["type"] = type_name(declared).into();
    }
    let item = schema.get_mut("items").map(Value::take);
    match (item, &definition.items) {
        (item, Some(words)) if item.is_some() || schema.get("type").is_none_or(|name| name == "array") => {
            let item = with_words(item.unwrap_or_else(|| json!({})), words);
            schema["items"] = described(item, words.description.as_deref());
        }
        // With no `items`, the words for one value apply to each item.
        (Some(mut item), _) => {
            constrain(&mut item, definition);
            schema["items"] = item;
        }
        (None, _) => constrain(&mut schema, definition),
    }
    let example = definition.example.as_ref().map(|example| fitted(example, &schema));
    let default = definition.default.as_ref().filter(|default| !default.is_null());
    let default = default.map(|default| fitted(default, &schema));
    set(&mut schema, "minItems", definition.min_items.filter(|least| *least > 0));
    set(&mut schema, "maxItems", definition.max_items);
    set(&mut schema, "examples", example.map(|example| vec![example]));
    // A default that `absent_if` names need not pass the other words, and validators insist that it does.
    let is_absent = |default: &Value| definition.absent_if.iter().flatten().any(|absent| absent == default);
    set(&mut schema, "default", default.filter(|default| !is_absent(default)));
    schema
}

fn constrain(schema: &mut Value, definition: &Param) {
    let allowed = definition.allowed.as_ref().map(|all| all.iter().map(|one| fitted(one, schema)).collect::<Vec<_>>());
    let column_length = schema["maxLength"].as_u64();
    set(schema, "format", definition.format.clone());
    set(schema, "enum", allowed);
    set(schema, "minimum", definition.minimum.clone());
    set(schema, "maximum", definition.maximum.clone());
    set(schema, "minLength", definition.min_length);
    set(schema, "maxLength", definition.max_length.map(|most| most as u64).into_iter().chain(column_length).min());
    set(schema, "pattern", definition.pattern.clone());
}

/// A value of the config in the schema's type, as the gateway converts it: `"5"` for an integer, `5` for a list.
fn fitted(literal: &Value, schema: &Value) -> Value {
    let name = schema["type"].as_str().or(schema["type"][0].as_str());
    match (name, literal) {
        (_, Value::Null) => Value::Null,
        (Some("array"), Value::Array(items)) => items.iter().map(|item| fitted(item, &schema["items"])).collect(),
        (Some("array"), _) => json!([fitted(literal, &schema["items"])]),
        (Some("string"), Value::Number(_) | Value::Bool(_)) => literal.to_string().into(),
        (Some("boolean"), Value::Number(number)) => (number.as_u64() != Some(0)).into(),
        (Some("integer" | "number" | "boolean"), Value::String(text)) => {
            let parsed = serde_json::from_str::<Value>(text).ok().filter(|value| !value.is_string());
            parsed.map_or_else(|| literal.clone(), |parsed| fitted(&parsed, schema))
        }
        _ => literal.clone(),
    }
}

fn set(schema: &mut Value, word: &str, value: Option<impl Into<Value>>) {
    if let Some(value) = value {
        schema[word] = value.into();
    }
}

fn description(parameter: &Parameter, in_item: bool) -> Option<String> {
    let absent: Vec<_> = parameter.definition.absent_if.iter().flatten().map(|value| format!("`{value}`")).collect();
    let sentences = [
        parameter.definition.description.clone(),
        (parameter.only_in_items && !in_item).then(|| "For the items that leave it out.".to_owned()),
        (!absent.is_empty()).then(|| format!("Counts as absent: {}.", absent.join(", "))),
    ];
    sentences.into_iter().flatten().reduce(|text, next| format!("{text}\n\n{next}"))
}

fn type_name(json_type: JsonType) -> &'static str {
    match json_type {
        JsonType::String => "string",
        JsonType::Integer => "integer",
        JsonType::Number => "number",
        JsonType::Boolean => "boolean",
        JsonType::Array => "array",
        JsonType::Object => "object",
    }
}
