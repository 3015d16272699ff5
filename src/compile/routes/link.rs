//! Fills the route table from the compiled databases, and refuses paths that are taken.

use std::sync::Arc;

use http::Method;

use super::{Handler, Route, RouteTable, builtin, variable};
use crate::compile::draft::{Draft, in_endpoint};
use crate::compile::union::UnionDraft;
use crate::compile::{Blueprint, CompiledDb};
use crate::config::{self, Kind, Place};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::{Endpoint, Union};
use crate::request::Context;

/// First segments under which no custom path may stand.
const RESERVED: [&str; 13] = [
    "query",
    "command",
    "union",
    "meta",
    "admin",
    "mcp",
    "health",
    "ready",
    "info",
    "version",
    "metrics",
    "openapi.json",
    "docs",
];

impl RouteTable {
    pub fn new(blueprint: &Blueprint, dbs: &[Arc<CompiledDb>], diagnostics: &mut Diagnostics) -> Self {
        let mut table = Self::default();
        let builtin = builtin::services(&blueprint.gate)
            .chain(blueprint.dbs.iter().flat_map(|db| builtin::admin(db, &blueprint.gate)));
        diagnostics.extend(builtin.filter_map(|route| table.add(route).err()));
        for db in dbs {
            let Some(source) = blueprint.dbs.iter().find(|other| other.name == db.name) else { continue };
            let table_routes = source.tables.routes(db.live.as_ref().map(|live| &live.tables));
            diagnostics.extend(table_routes.into_iter().filter_map(|route| table.add(route).err()));
            for (draft, endpoint) in source.drafts.iter().zip(&db.endpoints).filter(|(draft, _)| draft.is_served()) {
                let outcome = table.add_endpoint(endpoint, draft, blueprint);
                diagnostics.extend(outcome.err().map(|error| in_endpoint(error, &endpoint.name)));
            }
        }
        for draft in &blueprint.unions {
            let Some(union) = draft.link(dbs, diagnostics) else { continue };
            diagnostics.extend(table.add_union(Arc::new(union), draft, blueprint).err());
        }
        if !table.claims("/") {
            diagnostics.extend(table.add(builtin::home()).err());
        }
        table
    }

    fn add_endpoint(
        &mut self,
        endpoint: &Arc<Endpoint>,
        draft: &Draft,
        blueprint: &Blueprint,
    ) -> Result<(), Diagnostic> {
        let (prefix, usual_methods) = match endpoint.kind {
            Kind::Query => ("query", vec![Method::GET, Method::POST]),
            Kind::Command => ("command", vec![Method::POST]),
        };
        let stated = draft.method.map(|method| vec![http_method(method)]);
        let route = |pattern: &str, methods: Vec<Method>| {
            if endpoint.kind == Kind::Command && methods.contains(&Method::GET) {
                return Err(Diagnostic::error(
                    "a command cannot be served on GET, which browsers and crawlers send unasked",
                )
                .at(draft.place.key("method").span())
                .help("use POST, PUT, PATCH or DELETE"));
            }
            Ok(Route {
                pattern: tidy(pattern),
                methods,
                policy: endpoint.policy.clone(),
                handler: Handler::Endpoint(endpoint.clone()),
            })
        };
        // With no other path to apply to, `method` is one more way to call the usual one.
        let extra = stated
            .iter()
            .flatten()
            .filter(|method| draft.path.is_none() && draft.mounted.is_none() && !usual_methods.contains(method));
        let methods = usual_methods.iter().chain(extra).cloned().collect();
        self.add(route(&format!("/{prefix}/{}", endpoint.name), methods)?)
            .map_err(|error| error.at(draft.place.key("name").span()))?;
        if let Some((path, by_suffix)) = &draft.mounted {
            let by_suffix = (!by_suffix.is_empty()).then(|| by_suffix.iter().copied().map(http_method).collect());
            let methods = stated.clone().or(by_suffix).unwrap_or_else(|| usual_methods[..1].to_vec());
            self.add_custom(route(path, methods)?, &draft.place.key("name"), blueprint)?;
        }
        let Some(path) = &draft.path else { return Ok(()) };
        self.add_custom(route(path, stated.unwrap_or(usual_methods))?, &draft.place.key("path"), blueprint)
    }

    fn add_union(&mut self, union: Arc<Union>, draft: &UnionDraft, blueprint: &Blueprint) -> Result<(), Diagnostic> {
        let route = |pattern: &str| Route {
            pattern: tidy(pattern),
            methods: vec![Method::GET, Method::POST],
            policy: union.front.policy.clone(),
            handler: Handler::Union(union.clone()),
        };
        self.add(route(&format!("/{}", union.front.name)))?;
        draft.path.as_ref().map_or(Ok(()), |path| self.add_custom(route(path), &draft.place.key("path"), blueprint))
    }

    fn add_custom(&mut self, route: Route, place: &Place, blueprint: &Blueprint) -> Result<(), Diagnostic> {
        check_path(&route, blueprint).and_then(|()| self.add(route)).map_err(|error| error.at(place.span()))
    }

    fn add(&mut self, route: Route) -> Result<(), Diagnostic> {
        let pattern = route.pattern.clone();
        self.insert(route)
            .map_err(|other| Diagnostic::error(format!("the path `{pattern}` collides with the route {other}")))
    }
}

fn tidy(path: &str) -> Arc<str> {
    path.strip_suffix('/').filter(|rest| !rest.is_empty()).unwrap_or(path).into()
}

fn http_method(method: config::Method) -> Method {
    match method {
        config::Method::Get => Method::GET,
        config::Method::Post => Method::POST,
        config::Method::Put => Method::PUT,
        config::Method::Patch => Method::PATCH,
        config::Method::Delete => Method::DELETE,
    }
}

fn check_path(route: &Route, blueprint: &Blueprint) -> Result<(), Diagnostic> {
    let Some(path) = route.pattern.strip_prefix('/') else { return Err(Diagnostic::error("a path starts with `/`")) };
    let segments: Vec<_> = path.split('/').collect();
    let is_malformed = |segment: &&&str| {
        let text = variable(segment).unwrap_or(segment);
        text.contains(['{', '}', '?', '#', '*'])
            || text.starts_with(':')
            || (text.trim_matches('.').is_empty() && !path.is_empty())
    };
    if let Some(segment) = segments.iter().find(is_malformed) {
        return Err(Diagnostic::error(format!("`{segment}` cannot be a segment of a path"))
            .help("a segment is plain text, or all one `{name}`"));
    }
    let reserved = match segments.as_slice() {
        [first, ..] if RESERVED.contains(first) => Some(format!("/{first}")),
        ["api", db, ..] if blueprint.dbs.iter().any(|other| other.name == *db) => Some(format!("/api/{db}")),
        _ => None,
    };
    if let Some(prefix) = reserved {
        return Err(Diagnostic::error(format!("`{prefix}` is reserved for the gateway's own routes")));
    }
    let Some(endpoint) = route.endpoint() else { return Ok(()) };
    let reads_all = endpoint.parameters.all.iter().any(|parameter| parameter.context == Some(Context::Params));
    let names = || endpoint.parameters.of_caller().map(|parameter| parameter.name.as_str());
    for (index, name) in route.variables().enumerate() {
        if !reads_all && !endpoint.parameters.by_name.contains_key(name) {
            return Err(Diagnostic::error(format!("the SQL has no parameter `{name}`")).suggest(name, names()));
        }
        if route.variables().take(index).any(|earlier| earlier == name) {
            return Err(Diagnostic::error(format!("the path has `{{{name}}}` twice")));
        }
    }
    Ok(())
}
