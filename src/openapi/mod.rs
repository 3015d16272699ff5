//! Describes the route table as an OpenAPI 3.1 document.
//!
//! Each kind of handler has a module that turns one method of one route into an operation. What all operations have in
//! common is added here: the id, the errors and the ways to sign in.

mod admin;
mod endpoint;
mod errors;
mod heading;
mod inputs;
mod meta;
mod names;
mod options;
mod results;
mod schema;
mod security;
mod service;
mod table;
mod values;

use std::collections::HashMap;

use http::Method;
use indexmap::IndexMap;
use serde_json::Value;
use utoipa::openapi::path::{HttpMethod, Operation, OperationBuilder, ParameterIn};
use utoipa::openapi::tag::TagBuilder;
use utoipa::openapi::{Components, Paths, RefOr};

use self::names::Names;
use crate::compile::{Handler, Route, Snapshot};
use crate::request::Caller;

/// Whom a document is for.
#[derive(Clone, Copy)]
pub enum Reader<'a> {
    /// Whoever holds the config, and so may see everything.
    Operator,
    Caller(&'a Caller),
}

/// What the operations of one document share.
struct Shared<'a> {
    snapshot: &'a Snapshot,
    reader: Reader<'a>,
    names: Names,
    components: Components,
    /// With their descriptions.
    tags: IndexMap<String, Option<String>>,
}

/// Equal for callers who get the same document: the routes and the grants that apply depend on nothing else.
pub fn audience(caller: &Caller) -> String {
    let mut roles: Vec<_> = caller.roles().iter().collect();
    roles.sort();
    format!("{:?}", (caller.name().is_some(), roles))
}

pub fn document(snapshot: &Snapshot, reader: Reader) -> serde_json::Result<Value> {
    let names = Names::new(snapshot.routes.routes());
    let mut shared = Shared { snapshot, reader, names, components: Components::new(), tags: IndexMap::new() };
    let mut routes: Vec<_> = snapshot.routes.routes().iter().filter(|route| reader.may_use(route)).collect();
    routes.sort_by_key(|route| matches!(route.handler, Handler::Service(_) | Handler::Admin(..)));

    let (mut paths, mut first_of_form) = (Paths::new(), HashMap::new());
    for route in routes {
        // OpenAPI counts `/books/{id}` and `/books/{isbn}` as one path, which must have one spelling.
        let spelling: &Route = first_of_form.entry(form(&route.pattern)).or_insert(route);
        for (method, word) in route.methods.iter().filter_map(|method| Some((method, method_word(method)?))) {
            let Some(operation) = shared.operation(route, method) else { continue };
            let mut operation = operation.operation_id(shared.names.operation(route, method)).build();
            admin::add_audit_id(&mut operation, route, snapshot);
            errors::add(&mut operation, route, method, &mut shared);
            operation.security = security::requirements(&route.policy, &snapshot.blueprint.gate);
            respell_variables(&mut operation, route, spelling);
            paths.add_path_operation(&spelling.pattern, vec![word], operation);
        }
    }

    let Shared { mut components, tags, .. } = shared;
    components.add_security_schemes_from_iter(security::schemes(&snapshot.blueprint.gate));
    let tags =
        tags.into_iter().map(|(name, description)| TagBuilder::new().name(name).description(description).build());
    let document = heading::of(&snapshot.blueprint.openapi).paths(paths).components(Some(components)).tags(Some(tags));
    let mut document = serde_json::to_value(document.build())?;
    schema::unpack_all(&mut document);
    Ok(document)
}

impl Reader<'_> {
    fn may_use(self, route: &Route) -> bool {
        match self {
            Self::Operator => true,
            Self::Caller(caller) => route.policy.permits(caller),
        }
    }
}

impl<'a> Shared<'a> {
    /// None for a route that is of no use to the reader.
    fn operation(&mut self, route: &'a Route, method: &Method) -> Option<OperationBuilder> {
        match &route.handler {
            Handler::Endpoint(endpoint) => Some(endpoint::operation(endpoint, route, method, self)),
            Handler::Union(union) => Some(endpoint::union_operation(union, route, method, self)),
            Handler::Service(service) => Some(service::operation(service, route, self)),
            Handler::Admin(action, db) => Some(admin::operation(*action, db, self)),
            Handler::Table(table) => table::operation(table, route, self),
        }
    }

    /// Starts an operation under a tag.
    fn tagged(&mut self, tag: &str, description: Option<&str>) -> OperationBuilder {
        self.tags.entry(tag.to_owned()).or_insert_with(|| description.map(str::to_owned));
        OperationBuilder::new().tag(tag)
    }

    /// Lists a schema under a name, and gives a reference to it.
    fn named(&mut self, name: &str, schema: Value) -> Value {
        self.components.schemas.entry(name.to_owned()).or_insert_with(|| schema::pack(schema));
        serde_json::json!({"$ref": format!("#/components/schemas/{name}")})
    }
}

/// A pattern without the names of its variables.
fn form(pattern: &str) -> Vec<&str> {
    pattern.split('/').map(|segment| if segment.starts_with('{') { "{}" } else { segment }).collect()
}

fn respell_variables(operation: &mut Operation, route: &Route, spelling: &Route) {
    for parameter in operation.parameters.iter_mut().flatten() {
        if let RefOr::T(parameter) = parameter
            && parameter.parameter_in == ParameterIn::Path
            && let Some((_, name)) = route.variables().zip(spelling.variables()).find(|(own, _)| *own == parameter.name)
        {
            parameter.name = name.to_owned();
        }
    }
}

fn method_word(method: &Method) -> Option<HttpMethod> {
    Some(match *method {
        Method::GET => HttpMethod::Get,
        Method::POST => HttpMethod::Post,
        Method::PUT => HttpMethod::Put,
        Method::PATCH => HttpMethod::Patch,
        Method::DELETE => HttpMethod::Delete,
        _ => return None,
    })
}
