//! What happens to every request, in order.

use std::fmt::Display;
use std::net::IpAddr;
use std::sync::Arc;

use http::header::{ALLOW, CONNECTION};
use http::request::Parts;
use http::{HeaderValue, Method, Response, StatusCode, Version};

use super::intake::{self, BoxError};
use super::{Gateway, dispatch};
use crate::access::{Quota, SignedIn, Subject};
use crate::compile::{Handler, Route, RouteTable, Snapshot};
use crate::config::{ByteSize, Kind};
use crate::error::{Code, Error};
use crate::output::{Body, JSON};
use crate::request::{Caller, Request};
use crate::table;

/// What the pipeline has learnt about a request, for the log and the metrics. It is filled in as the request goes,
/// so that it also describes one whose client hung up.
pub struct Facts {
    /// The peer's address, until the proxies' headers have been read.
    pub ip: IpAddr,
    /// The pattern of the route, if one matched.
    pub route: Option<Arc<str>>,
    pub caller: Caller,
}

pub async fn respond<B>(
    gateway: &Gateway,
    snapshot: &Arc<Snapshot>,
    head: &Parts,
    body: B,
    id: &str,
    facts: &mut Facts,
) -> Response<Body>
where
    B: http_body::Body<Error: Into<BoxError>>,
{
    let (gate, mut quota) = (&snapshot.blueprint.gate, None);
    let (is_empty, mut unread) = (body.is_end_stream(), Some(body));
    let outcome = answer(gateway, snapshot, head, &mut unread, id, facts, &mut quota).await;
    let mut response = outcome.unwrap_or_else(|error| refusal(error, &snapshot.routes, head, id));
    // hyper closes a connection whose body was left unread, and a client that is not told would send on it again.
    let is_cut = matches!(response.status(), StatusCode::PAYLOAD_TOO_LARGE | StatusCode::REQUEST_TIMEOUT);
    if head.version <= Version::HTTP_11 && !is_empty && (unread.is_some() || is_cut) {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    if response.status() == StatusCode::UNAUTHORIZED {
        gate.challenge(&head.headers, response.headers_mut());
    }
    if let Some(quota) = quota {
        quota.describe(response.headers_mut());
    }
    gate.cors.share(&head.headers, response.headers_mut());
    response
}

/// The only way to a handler. The body is not read until the request has passed every check.
async fn answer<B>(
    gateway: &Gateway,
    snapshot: &Arc<Snapshot>,
    head: &Parts,
    body: &mut Option<B>,
    id: &str,
    facts: &mut Facts,
    quota: &mut Option<Quota>,
) -> Result<Response<Body>, Error>
where
    B: http_body::Body<Error: Into<BoxError>>,
{
    let (gate, limits) = (&snapshot.blueprint.gate, snapshot.blueprint.limits);
    let arrival = gate.proxies.arrival(head, facts.ip);
    facts.ip = arrival.ip;
    if let Some(headers) = gate.cors.preflight(head)? {
        let mut response = Response::new(Body::whole(""));
        (*response.status_mut(), *response.headers_mut()) = (StatusCode::NO_CONTENT, headers);
        return Ok(response);
    }
    if head.uri.path_and_query().is_some_and(|url| url.as_str().len() > limits.url) {
        let message = format!("The URL is longer than the limit of {} (server.limits.url).", ByteSize(limits.url));
        return Err(Error::new(Code::UrlTooLong, message));
    }
    let found = snapshot.routes.find(&head.method, head.uri.path());
    let route = found.as_ref().map(|found| found.route);
    facts.route = route.map(|route| route.pattern.clone());
    // Before the credentials, so that a foreign page cannot spend the quota of the browser's user.
    if route.is_some_and(|route| is_write(route, &head.method)) {
        gate.cors.check_write(&arrival)?;
    }

    // A wrong credential is counted like none, and refused after that.
    let (signed_in, wrong_credential) = match gate.authenticate(&gateway.door, head, arrival.ip).await {
        Ok(signed_in) => (signed_in, None),
        Err(error) => (SignedIn::default(), Some(error)),
    };
    let caller = &signed_in.caller;
    facts.caller = caller.clone();
    let subject = Subject { caller, ip: arrival.ip, route: counted_as(route) };
    *quota = gate.count(&gateway.door, route.map(|route| &route.policy), &signed_in, subject).await;
    quota.map_or(Ok(()), Quota::check)?;
    wrong_credential.map_or(Ok(()), Err)?;
    let found = found.ok_or_else(|| no_route(&snapshot.routes, head, caller))?;
    gate.authorize(&found.route.policy, caller, &arrival)?;

    let body = intake::read(body.take().ok_or_else(|| Error::internal("the body was read twice"))?, snapshot).await?;
    let request = Request {
        id,
        ip: arrival.ip,
        caller,
        head,
        prefix: arrival.prefix(),
        route: &found.route.pattern,
        path_values: &found.values,
        body: &body,
        list_limit: limits.list_items,
    };
    dispatch::to_handler(gateway, snapshot, &found.route.handler, &request).await
}

fn is_write(route: &Route, method: &Method) -> bool {
    match &route.handler {
        Handler::Union(union) => union.sources.iter().any(|(_, source)| source.has_writing_guards()),
        Handler::Endpoint(endpoint) => endpoint.kind == Kind::Command || endpoint.has_writing_guards(),
        Handler::Table(_) | Handler::Service(_) | Handler::Admin(..) => !method.is_safe(),
    }
}

/// An endpoint is one route to a rate limit, however many paths it has.
fn counted_as(route: Option<&Route>) -> &(dyn Display + Sync) {
    let Some(route) = route else { return &"" };
    match route.endpoint() {
        Some(endpoint) => &endpoint.name,
        None => &route.pattern,
    }
}

/// Its hints name only routes that the caller may use.
fn no_route(routes: &RouteTable, head: &Parts, caller: &Caller) -> Error {
    let path = head.uri.path();
    let usable = |method: &Method, path: &str| {
        routes.find(method, path).map(|found| found.route).filter(|route| route.policy.permits(caller))
    };
    let methods = routes.methods_at(path).into_iter().filter(|method| usable(method, path).is_some());
    let methods: Vec<_> = methods.map(Method::as_str).collect();
    if let (false, Ok(allow)) = (methods.is_empty(), HeaderValue::try_from(methods.join(", "))) {
        let message = format!("This path takes only {}.", methods.join(" or "));
        return Error::new(Code::MethodNotAllowed, message).with_header(ALLOW, allow);
    }
    let other_kind = [("/query/", "command"), ("/command/", "query")].into_iter().find_map(|(prefix, other)| {
        let route = usable(&Method::POST, &format!("/{other}/{}", path.strip_prefix(prefix)?))?;
        Some(format!("This endpoint is a {other}; call it at {}.", route.pattern))
    });
    Error::new(
        Code::NotFound,
        other_kind.unwrap_or_else(|| "No route has this path; /info lists the endpoints.".into()),
    )
}

/// The one place where an error becomes a response.
fn refusal(mut error: Error, routes: &RouteTable, head: &Parts, request_id: &str) -> Response<Body> {
    // A database's complaint about a 4xx may quote the caller's values, which do not belong in a log.
    if error.status.is_server_error() {
        let cause = error.cause.as_ref().unwrap_or(&error.message).as_str();
        tracing::error!(request_id, code = error.code.name(), cause, "a request failed");
    }
    let (status, body) = match speaks_table_protocol(&error, routes, head) {
        true => table::error_body(&error),
        false => (error.status, error.body()),
    };
    let mut response = Body::whole(body).typed(JSON);
    *response.status_mut() = status;
    response.headers_mut().extend(error.headers.drain(..));
    response
}

/// All of `/api/` does, but for the custom paths there.
fn speaks_table_protocol(error: &Error, routes: &RouteTable, head: &Parts) -> bool {
    let path = head.uri.path();
    let is_custom = |method: &Method| {
        routes.find(method, path).is_some_and(|found| !matches!(found.route.handler, Handler::Table(_)))
    };
    path.starts_with("/api/")
        && !is_custom(&head.method)
        && !(error.code == Code::MethodNotAllowed && routes.methods_at(path).into_iter().any(is_custom))
}
