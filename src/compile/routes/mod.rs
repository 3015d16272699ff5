//! The route table: which handler answers which method and path.

mod builtin;
mod facts;
mod fingerprint;
mod link;

use std::borrow::Cow;
use std::sync::Arc;

use http::Method;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

pub use self::facts::RecentFacts;
use crate::access::Policy;
use crate::endpoint::{Endpoint, Union};
use crate::table::TableRoute;

/// All but RFC 3986's unreserved characters.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub struct Route {
    /// The path, with `{name}` for each variable.
    pub pattern: Arc<str>,
    pub methods: Vec<Method>,
    pub policy: Policy,
    pub handler: Handler,
}

#[derive(Clone)]
pub enum Handler {
    Endpoint(Arc<Endpoint>),
    Union(Arc<Union>),
    Table(TableRoute),
    Service(Service),
    /// With the db's name.
    Admin(AdminAction, String),
}

#[derive(Clone)]
pub enum Service {
    Health,
    Ready,
    Info,
    DbMeta(Arc<RecentFacts>),
    TableMeta,
    Version,
    Metrics,
    OpenApi,
    /// Swagger UI's page and its files.
    Docs,
    /// `/`, which leads to the docs.
    Home,
    Reload,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AdminAction {
    AuditRecords,
    AuditStats,
    Console,
}

#[derive(Default)]
pub struct RouteTable {
    routes: Vec<Route>,
    /// A router for each method, so that `GET /books/{id}` and `PUT /books/{isbn}` can both exist.
    routers: Vec<(Method, matchit::Router<usize>)>,
}

pub struct Match<'a> {
    pub route: &'a Route,
    /// The pattern's variables, still percent-encoded.
    pub values: Vec<(String, String)>,
}

impl RouteTable {
    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    pub fn find(&self, method: &Method, path: &str) -> Option<Match<'_>> {
        let method = if method == Method::HEAD { &Method::GET } else { method };
        let (_, router) = self.routers.iter().find(|(other, _)| other == method)?;
        let path = normalized(path);
        let found = router.at(&path).ok()?;
        let values = found.params.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        Some(Match { route: &self.routes[*found.value], values })
    }

    pub fn methods_at(&self, path: &str) -> Vec<&Method> {
        let path = normalized(path);
        self.routers.iter().filter(|(_, router)| router.at(&path).is_ok()).map(|(method, _)| method).collect()
    }

    /// Whether some route answers this path with any method.
    fn claims(&self, path: &str) -> bool {
        !self.methods_at(path).is_empty()
    }

    /// The error is the pattern of the route that it collides with.
    fn insert(&mut self, route: Route) -> Result<(), String> {
        let segments = route.pattern.split('/').map(|segment| match variable(segment) {
            Some(_) => segment.to_owned(),
            None => normalized_segment(segment),
        });
        let pattern = segments.collect::<Vec<_>>().join("/");
        let (index, methods) = (self.routes.len(), route.methods.clone());
        self.routes.push(route);
        for method in methods {
            let position = self.routers.iter().position(|(other, _)| *other == method).unwrap_or_else(|| {
                self.routers.push((method.clone(), matchit::Router::new()));
                self.routers.len() - 1
            });
            self.routers[position].1.insert(&pattern, index).map_err(|error| match error {
                matchit::InsertError::Conflict { with } => format!("{method} {with}"),
                other => other.to_string(),
            })?;
        }
        Ok(())
    }
}

impl Route {
    /// The endpoint that callers see here: a named one, or a union's front.
    pub fn endpoint(&self) -> Option<&Endpoint> {
        match &self.handler {
            Handler::Endpoint(endpoint) => Some(endpoint),
            Handler::Union(union) => Some(&union.front),
            _ => None,
        }
    }

    /// Whether it reads or writes the db of this name.
    pub fn uses_db(&self, name: &str) -> bool {
        match &self.handler {
            Handler::Endpoint(endpoint) => endpoint.name.db == name,
            Handler::Union(union) => union.sources.iter().any(|(_, source)| source.name.db == name),
            Handler::Table(_) => self.pattern.split('/').nth(2) == Some(name),
            Handler::Admin(_, db) => db == name,
            Handler::Service(_) => false,
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.pattern.split('/').filter_map(variable)
    }
}

fn variable(segment: &str) -> Option<&str> {
    segment.strip_prefix('{')?.strip_suffix('}')
}

/// One spelling for paths that differ only in their escapes or a trailing slash.
fn normalized(path: &str) -> Cow<'_, str> {
    let path = path.strip_suffix('/').filter(|rest| !rest.is_empty()).unwrap_or(path);
    if path.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/-._~,".contains(&byte)) {
        return path.into();
    }
    path.split('/').map(normalized_segment).collect::<Vec<_>>().join("/").into()
}

/// A bare comma stays apart from an escaped one, since it separates the parts of a key.
fn normalized_segment(segment: &str) -> String {
    let part = |part: &str| percent_encode(&Cow::from(percent_decode_str(part)), ESCAPED).to_string();
    segment.split(',').map(part).collect::<Vec<_>>().join(",")
}
