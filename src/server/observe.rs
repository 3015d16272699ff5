//! Wraps the pipeline with what every response gets, whatever its route.

use std::net::IpAddr;

use http::header::X_CONTENT_TYPE_OPTIONS;
use http::{HeaderValue, Response};

use super::Gateway;
use super::intake::BoxError;
use super::pipeline::{self, Facts};
use super::request_id::X_REQUEST_ID;
use crate::output::Body;
use crate::request::Caller;

impl Gateway {
    pub async fn handle<B>(&self, request: http::Request<B>, peer: IpAddr) -> Response<Body>
    where
        B: http_body::Body<Error: Into<BoxError>>,
    {
        // Loaded once, so that a reload never changes a request halfway.
        let snapshot = self.snapshot.load_full();
        let (head, body) = request.into_parts();
        let id = self.request_ids.of(&head.headers);
        let mut facts = Facts { ip: peer, route: None, caller: Caller::default() };
        let mut response =
            pipeline::respond(self, &snapshot, &head, body, id.to_str().unwrap_or_default(), &mut facts).await;
        response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        response.headers_mut().insert(X_REQUEST_ID, id);
        response
    }
}
