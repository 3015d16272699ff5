//! `/ready`, `/metrics` and `/admin/reload`.

use std::sync::Arc;

use http::Response;

use super::Gateway;
use crate::compile::Snapshot;
use crate::error::Error;
use crate::output::Body;

pub async fn ready(gateway: &Gateway, snapshot: &Arc<Snapshot>) -> Result<Response<Body>, Error> {
    unimplemented!()
}
pub fn metrics(gateway: &Gateway, snapshot: &Snapshot) -> Result<Response<Body>, Error> {
    unimplemented!()
}
pub async fn reload(gateway: &Gateway) -> Result<Response<Body>, Error> {
    unimplemented!()
}
