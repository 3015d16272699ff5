//! What happens to every request, in order.

use std::net::IpAddr;
use std::sync::Arc;

use http::header::ALLOW;
use http::request::Parts;
use http::{HeaderValue, Method, Response};

use super::intake::{self, BoxError};
use super::{Gateway, dispatch};
use crate::compile::{RouteTable, Snapshot};
use crate::config::ByteSize;
use crate::error::{Code, Error};
use crate::output::{Body, JSON};
use crate::request::{Caller, PathPrefix, Request};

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
    answer(gateway, snapshot, head, body, id, facts).await.unwrap_or_else(|error| refusal(error, id))
}

async fn answer<B>(
    gateway: &Gateway,
    snapshot: &Arc<Snapshot>,
    head: &Parts,
    body: B,
    id: &str,
    facts: &mut Facts,
) -> Result<Response<Body>, Error>
where
    B: http_body::Body<Error: Into<BoxError>>,
{
    let limits = snapshot.blueprint.limits;
    if head.uri.path_and_query().is_some_and(|url| url.as_str().len() > limits.url) {
        let message = format!("The URL is longer than the limit of {} (server.limits.url).", ByteSize(limits.url));
        return Err(Error::new(Code::UrlTooLong, message));
    }
    let found = snapshot.routes.find(&head.method, head.uri.path()).ok_or_else(|| no_route(&snapshot.routes, head))?;
    facts.route = Some(found.route.pattern.clone());
    let body = intake::read(body, snapshot).await?;
    let request = Request {
        id,
        ip: facts.ip,
        caller: &facts.caller,
        head,
        prefix: head.extensions.get::<PathPrefix>().map_or("", |prefix| &prefix.0),
        route: &found.route.pattern,
        path_values: &found.values,
        body: &body,
        list_limit: limits.list_items,
    };
    dispatch::to_handler(gateway, snapshot, &found.route.handler, &request).await
}

fn no_route(routes: &RouteTable, head: &Parts) -> Error {
    let path = head.uri.path();
    let methods: Vec<_> = routes.methods_at(path).into_iter().map(Method::as_str).collect();
    if let (false, Ok(allow)) = (methods.is_empty(), HeaderValue::try_from(methods.join(", "))) {
        let message = format!("This path takes only {}.", methods.join(" or "));
        return Error::new(Code::MethodNotAllowed, message).with_header(ALLOW, allow);
    }
    let other_kind = [("/query/", "command"), ("/command/", "query")].into_iter().find_map(|(prefix, other)| {
        let found = routes.find(&Method::POST, &format!("/{other}/{}", path.strip_prefix(prefix)?))?;
        Some(format!("This endpoint is a {other}; call it at {}.", found.route.pattern))
    });
    Error::new(
        Code::NotFound,
        other_kind.unwrap_or_else(|| "No route has this path; /info lists the endpoints.".into()),
    )
}

/// The one place where an error becomes a response.
fn refusal(mut error: Error, request_id: &str) -> Response<Body> {
    // A database's complaint about a 4xx may quote the caller's values, which do not belong in a log.
    if error.status.is_server_error() {
        let cause = error.cause.as_ref().unwrap_or(&error.message);
        tracing::error!(request_id, code = error.code.name(), ?cause, "a request failed");
    }
    let mut response = Body::whole(error.body()).typed(JSON);
    *response.status_mut() = error.status;
    response.headers_mut().extend(error.headers.drain(..));
    response
}
