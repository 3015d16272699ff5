//! The table API, which speaks PostgREST's protocol: request grammar, then a plan with the policy applied, then SQL.

use http::{Response, StatusCode};

use crate::error::Error;
use crate::output::Body;
use crate::request::Request;

/// A db's listed tables, with their policies and relations.
pub struct TableApi {}

/// What one route of the table API does.
#[derive(Clone)]
pub struct TableRoute {}

impl TableRoute {
    pub async fn answer(&self, request: &Request<'_>) -> Result<Response<Body>, Error> {
        unimplemented!()
    }
}

/// Any error, as the table protocol tells it.
pub fn error_body(error: &Error) -> (StatusCode, Vec<u8>) {
    (error.status, error.body())
}
