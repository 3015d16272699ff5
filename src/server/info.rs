//! `/info`: the endpoints, with their parameters and columns.

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::compile::{Route, Snapshot};
use crate::config::Kind;
use crate::endpoint::{Endpoint, Parameter, Shape};
use crate::output::recase;
use crate::request::Caller;

pub fn endpoints(snapshot: &Snapshot, caller: &Caller) -> Value {
    let mut endpoints = IndexMap::<_, (&Endpoint, Vec<&Route>)>::new();
    for route in snapshot.routes.routes().iter().filter(|route| route.policy.permits(caller)) {
        if let Some(endpoint) = route.endpoint() {
            endpoints.entry(&endpoint.name).or_insert((endpoint, Vec::new())).1.push(route);
        }
    }
    json!({"result": endpoints.values().map(|(endpoint, routes)| describe(endpoint, routes)).collect::<Vec<_>>()})
}

fn describe(endpoint: &Endpoint, routes: &[&Route]) -> Value {
    let parameters = || endpoint.parameters.of_caller().filter(|parameter| !parameter.only_in_items);
    let routes = routes.iter().map(|route| {
        json!({"path": route.pattern, "methods": route.methods.iter().map(http::Method::as_str).collect::<Vec<_>>()})
    });
    let columns = endpoint.columns.iter().flatten().map(|column| {
        json!({"name": recase(&column.name, endpoint.presentation.format), "type": column.ty.json_type(), "nullable": column.nullable})
    });
    json!({
        "db": Some(&endpoint.name.db).filter(|db| !db.is_empty()),
        "group": endpoint.name.group,
        "api": endpoint.name.api,
        "params": parameters().map(|parameter| &parameter.name).collect::<Vec<_>>(),
        "kind": if endpoint.kind == Kind::Query { "query" } else { "command" },
        "description": endpoint.description,
        "routes": routes.collect::<Vec<_>>(),
        "parameters": parameters().map(|parameter| describe_parameter(parameter, endpoint)).collect::<Vec<_>>(),
        "columns": columns.collect::<Vec<_>>(),
    })
}

fn describe_parameter(parameter: &Parameter, endpoint: &Endpoint) -> Value {
    let mut described = json!({"name": parameter.name, "type": parameter.json_type(), "required": parameter.required});
    match &parameter.shape {
        Shape::List => described["items"] = json!({"type": parameter.ty.json_type()}),
        Shape::Choice => described["choices"] = parameter.choices().collect(),
        Shape::Rows(fields) => {
            described["fields"] =
                fields.iter().map(|&field| describe_parameter(&endpoint.parameters.all[field], endpoint)).collect();
        }
        Shape::Flag | Shape::Scalar => {}
    }
    if let Some(description) = &parameter.definition.description {
        described["description"] = json!(description);
    }
    described
}
