//! The options `format`, `show`, `hide` and `output`.
//!
//! Each changes the shape of the response, and OpenAPI cannot make a schema depend on a parameter. As ordinary
//! parameters they would make every response's schema either false or useless. So an operation lists them under
//! `x-options`, which generators pass over and the page at `/docs` offers.

use serde_json::{Value, json};
use utoipa::openapi::RefOr;
use utoipa::openapi::extensions::Extensions;
use utoipa::openapi::path::ParameterIn;

use super::Shared;
use super::schema::{self, words};
use crate::endpoint::Endpoint;

/// `has_rows` is false for a command that gives none, which has no keys to recase or pick.
pub fn extension(endpoint: &Endpoint, has_rows: bool, shared: &mut Shared) -> Extensions {
    let text = || schema::of_type("string");
    let outputs = words(&["json", "array", "compact", "meta", "summary", "csv", "ndjson"]);
    let options = [
        ("output", "Answers in another shape than the one below.", outputs),
        ("format", "Recases the keys.", words(&["lowerCamel", "upperCamel", "underscore"])),
        ("show", "Keeps only these keys, separated by commas.", text()),
        ("hide", "Leaves out these keys, separated by commas.", text()),
    ];
    let offered = options.into_iter().filter(|(name, ..)| has_rows || *name == "output");
    let references = offered.map(|(name, description, schema)| {
        let name = if endpoint.parameters.by_name.contains_key(name) { format!("_{name}") } else { name.to_owned() };
        let parameter = schema::parameter(&name, ParameterIn::Query, false).description(Some(description));
        let reference = json!({"$ref": format!("#/components/parameters/{name}")});
        shared.components.parameters.insert(name, RefOr::T(parameter.schema(Some(schema::pack(schema))).build()));
        reference
    });
    [("x-options", references.collect::<Value>())].into_iter().collect()
}
