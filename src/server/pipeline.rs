//! What happens to every request, in order.

use std::net::IpAddr;

use bytes::Bytes;
use http::header::{ALLOW, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{HeaderValue, Method, Response};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use serde_json::json;

use super::request_id::X_REQUEST_ID;
use super::{Gateway, info};
use crate::compile::{Handler, RouteTable, Service, Snapshot};
use crate::error::{Code, Error};
use crate::output::{Body, JSON};
use crate::request::Request;

type BoxError = Box<dyn std::error::Error + Send + Sync>;

impl Gateway {
    pub async fn handle<B>(&self, request: http::Request<B>, peer: IpAddr) -> Response<Body>
    where
        B: http_body::Body<Error: Into<BoxError>>,
    {
        // Loaded once, so that a reload never changes a request halfway.
        let snapshot = self.snapshot.load_full();
        let (head, body) = request.into_parts();
        let id = self.request_ids.of(&head.headers);
        let id_text = id.to_str().unwrap_or_default();
        let outcome = answer(&snapshot, &head, body, peer, id_text).await;
        let mut response = outcome.unwrap_or_else(|error| refusal(error, id_text));
        response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        response.headers_mut().insert(X_REQUEST_ID, id);
        response
    }
}

async fn answer<B>(snapshot: &Snapshot, head: &Parts, body: B, ip: IpAddr, id: &str) -> Result<Response<Body>, Error>
where
    B: http_body::Body<Error: Into<BoxError>>,
{
    let limits = snapshot.blueprint.limits;
    if head.uri.path_and_query().is_some_and(|url| url.as_str().len() > limits.url) {
        let message = format!("The URL is longer than the limit of {} (server.limits.url).", size(limits.url));
        return Err(Error::new(Code::UrlTooLong, message));
    }
    let found = snapshot.routes.find(&head.method, head.uri.path()).ok_or_else(|| no_route(&snapshot.routes, head))?;
    let body = read_body(body, limits.body).await?;
    let request = Request { id, ip, head, path_values: &found.values, body: &body, list_limit: limits.list_items };
    match &found.route.handler {
        Handler::Endpoint(endpoint) => endpoint.answer(&request).await,
        Handler::Service(Service::Health) => Ok(Body::json(&json!({"status": "ok"}))),
        Handler::Service(Service::Version) => {
            Ok(Body::json(&json!({"name": "querygate", "version": env!("CARGO_PKG_VERSION")})))
        }
        Handler::Service(Service::Info) => Ok(Body::json(&info::endpoints(snapshot))),
    }
}

fn size(bytes: usize) -> crate::config::ByteSize {
    crate::config::ByteSize(bytes)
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

async fn read_body<B>(body: B, limit: usize) -> Result<Bytes, Error>
where
    B: http_body::Body<Error: Into<BoxError>>,
{
    let too_large = || {
        Error::new(
            Code::BodyTooLarge,
            format!("The body is larger than the limit of {} (server.limits.body).", size(limit)),
        )
    };
    if body.is_end_stream() {
        return Ok(Bytes::new());
    }
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    match Limited::new(body, limit).collect().await {
        Ok(collected) => Ok(collected.to_bytes()),
        Err(error) if error.is::<LengthLimitError>() => Err(too_large()),
        Err(_) => Err(Error::new(Code::InvalidRequest, "The body did not arrive whole.")),
    }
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
