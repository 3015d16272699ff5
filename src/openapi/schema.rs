//! JSON Schemas as plain JSON, and their way into utoipa's document.
//!
//! utoipa's own schema types drop the words that they do not model, and round large bounds. So a schema passes through
//! them as one opaque extension, which is unpacked once the document is JSON.

use serde_json::{Map, Value, json};
use utoipa::openapi::path::{ParameterBuilder, ParameterIn};
use utoipa::openapi::request_body::{RequestBody, RequestBodyBuilder};
use utoipa::openapi::schema::SchemaType;
use utoipa::openapi::{Content, Header, HeaderBuilder, ObjectBuilder, RefOr, Required, ResponseBuilder, Schema};

pub const JSON: &str = "application/json";

const PACKED: &str = "x-packed-schema";

pub fn pack(schema: Value) -> RefOr<Schema> {
    let extensions = [(PACKED, schema)].into_iter().collect();
    ObjectBuilder::new().schema_type(SchemaType::AnyValue).extensions(Some(extensions)).into()
}

pub fn unpack_all(document: &mut Value) {
    match document {
        Value::Object(members) => match members.remove(PACKED) {
            Some(schema) => *document = schema,
            None => members.values_mut().for_each(unpack_all),
        },
        Value::Array(items) => items.iter_mut().for_each(unpack_all),
        _ => {}
    }
}

pub fn content(schema: Value) -> Content {
    Content::new(Some(pack(schema)))
}

pub fn response(description: &str, media_type: &str, schema: Value) -> ResponseBuilder {
    ResponseBuilder::new().description(description).content(media_type, content(schema))
}

pub fn json_body(schema: Value, is_required: bool) -> RequestBody {
    RequestBodyBuilder::new().required(Some(required(is_required))).content(JSON, content(schema)).build()
}

pub fn parameter(name: &str, place: ParameterIn, is_required: bool) -> ParameterBuilder {
    ParameterBuilder::new().name(name).parameter_in(place).required(required(is_required))
}

fn required(is_required: bool) -> Required {
    if is_required { Required::True } else { Required::False }
}

pub fn of_type(name: &str) -> Value {
    json!({"type": name})
}

pub fn words(words: &[&str]) -> Value {
    json!({"type": "string", "enum": words})
}

pub fn integer() -> Value {
    json!({"type": "integer", "format": "int64"})
}

pub fn header(description: &str, schema: Value) -> Header {
    HeaderBuilder::new().description(Some(description)).schema(Some(pack(schema))).build()
}

pub fn list(item: Value) -> Value {
    json!({"type": "array", "items": item})
}

/// From each property's name, its schema, and whether it is required.
pub fn object<N: Into<String>>(properties: impl IntoIterator<Item = (N, Value, bool)>) -> Value {
    let (mut schemas, mut required) = (Map::new(), Vec::new());
    for (name, schema, is_required) in properties {
        let name = name.into();
        required.extend(is_required.then(|| name.clone()));
        schemas.insert(name, schema);
    }
    let mut object = json!({"type": "object", "properties": schemas});
    if !required.is_empty() {
        object["required"] = required.into();
    }
    object
}

/// An object that always has all of these.
pub fn record<'a>(properties: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    object(properties.into_iter().map(|(name, schema)| (name, schema, true)))
}

/// Says that members of any name may follow, without which generators make a type that holds nothing.
pub fn any_object() -> Value {
    json!({"type": "object", "additionalProperties": true})
}

pub fn any_of(schemas: impl IntoIterator<Item = Value>) -> Value {
    let mut distinct = Vec::new();
    for schema in schemas {
        if !distinct.contains(&schema) {
            distinct.push(schema);
        }
    }
    if distinct.len() == 1 { distinct.swap_remove(0) } else { json!({"anyOf": distinct}) }
}

pub fn or_null(mut schema: Value) -> Value {
    for (word, addition) in [("anyOf", of_type("null")), ("enum", Value::Null), ("type", "null".into())] {
        match schema.get_mut(word) {
            Some(Value::Array(all)) if !all.contains(&addition) => all.push(addition),
            Some(one @ Value::String(_)) => *one = json!([one, addition]),
            _ => {}
        }
    }
    schema
}

pub fn described(mut schema: Value, description: Option<&str>) -> Value {
    if let Some(description) = description {
        schema["description"] = description.into();
    }
    schema
}
