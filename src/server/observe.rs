//! Wraps the pipeline with what every response gets, whatever its route: an id, compression, metrics and a log line.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use http::header::{CONTENT_LENGTH, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, Method, Response};
use http_body::Body as _;

use super::gateway::Generation;
use super::intake::BoxError;
use super::metrics::UNMATCHED;
use super::pipeline::{self, Facts};
use super::request_id::X_REQUEST_ID;
use super::{Gateway, compression};
use crate::config::AccessLog;
use crate::error::Error;
use crate::output::Body;
use crate::request::Caller;

/// The status that is recorded, as nginx does, when the client goes away before its response has ended.
const CLIENT_GONE: u16 = 499;

/// One request, counted and logged exactly once: when it ends, or else when it is dropped.
struct Record {
    generation: Arc<Generation>,
    id: HeaderValue,
    method: &'static str,
    facts: Facts,
    /// None once it has been recorded.
    started: Option<Instant>,
}

impl Gateway {
    pub async fn handle<B>(&self, request: http::Request<B>, peer: IpAddr) -> Response<Body>
    where
        B: http_body::Body<Error: Into<BoxError>>,
    {
        let (head, body) = request.into_parts();
        let mut record = Record {
            // Loaded once, so that a reload never changes a request halfway.
            generation: self.current.load_full(),
            id: self.request_ids.of(&head.headers),
            method: label(&head.method),
            facts: Facts { ip: peer, route: None, caller: Caller::default() },
            started: Some(Instant::now()),
        };
        let (snapshot, id) = (&record.generation.snapshot, record.id.to_str().unwrap_or_default());
        let mut response = pipeline::respond(self, snapshot, &head, body, id, &mut record.facts).await;
        response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        if snapshot.blueprint.server.gzip != Some(false) {
            compression::negotiate(&head.headers, &mut response);
        }
        if head.method == Method::HEAD {
            drop_body(&mut response);
        }
        record.follow(&mut response);
        response
    }
}

impl Record {
    fn follow(mut self, response: &mut Response<Body>) {
        let status = response.status().as_u16();
        if response.body().is_streamed() {
            response.headers_mut().insert(X_REQUEST_ID, self.id.clone());
            response.body_mut().on_stream_end(move |ending| match ending {
                Ok(rows) => self.end(status, rows),
                Err(error) => self.abort(error),
            });
        } else {
            self.end(status, response.body().rows());
            response.headers_mut().insert(X_REQUEST_ID, std::mem::replace(&mut self.id, HeaderValue::from_static("")));
        }
    }

    fn abort(&mut self, error: &Error) {
        // A database's complaint about a 4xx may quote the caller's values.
        let cause = error.status.is_server_error().then(|| error.cause.as_ref().unwrap_or(&error.message).as_str());
        let request_id = self.id.to_str().unwrap_or_default();
        tracing::error!(request_id, code = error.code.name(), cause, "a response was aborted midway");
        self.end(error.status.as_u16(), 0);
    }

    fn end(&mut self, status: u16, rows: u64) {
        let Some(started) = self.started.take() else { return };
        let elapsed = started.elapsed();
        self.generation.meters.of(self.facts.route.as_ref()).count(self.method, status, elapsed, rows);
        let is_logged = match self.generation.snapshot.blueprint.log.access {
            AccessLog::All => true,
            AccessLog::Failures => status >= 400,
            AccessLog::Off => false,
        };
        if is_logged {
            tracing::info!(
                target: "access",
                request_id = self.id.to_str().unwrap_or_default(),
                method = self.method,
                route = self.facts.route.as_deref().unwrap_or(UNMATCHED),
                status,
                duration_ms = elapsed.as_micros() as f64 / 1e3,
                rows,
                ip = %self.facts.ip,
                caller = self.facts.caller.name(),
                "request"
            );
        }
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        if self.started.is_some() {
            self.end(if std::thread::panicking() { 500 } else { CLIENT_GONE }, 0);
        }
    }
}

/// A caller can make up methods, and labels must be few.
fn label(method: &Method) -> &'static str {
    let known = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];
    known.into_iter().find(|name| *name == method.as_str()).unwrap_or("OTHER")
}

fn drop_body(response: &mut Response<Body>) {
    let body = std::mem::replace(response.body_mut(), Body::whole(Bytes::new()));
    if let Some(length @ 1..) = body.size_hint().exact() {
        response.headers_mut().insert(CONTENT_LENGTH, length.into());
    }
}
