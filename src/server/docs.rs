//! `/openapi.json`, Swagger UI, and `/`.

use std::sync::Arc;

use http::Response;

use crate::compile::Snapshot;
use crate::error::Error;
use crate::output::Body;
use crate::request::Request;

pub async fn document(snapshot: &Arc<Snapshot>, request: &Request<'_>) -> Result<Response<Body>, Error> {
    unimplemented!()
}
pub fn swagger_ui(request: &Request) -> Result<Response<Body>, Error> {
    unimplemented!()
}
pub fn home(request: &Request) -> Result<Response<Body>, Error> {
    unimplemented!()
}
