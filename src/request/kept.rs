//! A copy of a request, for work that goes on after its handler has started to stream.

use std::net::IpAddr;

use http::request::Parts;

use super::{Caller, Request};

pub struct KeptRequest {
    id: String,
    ip: IpAddr,
    caller: Caller,
    head: Parts,
    prefix: String,
    route: String,
    path_values: Vec<(String, String)>,
    body: Vec<u8>,
    list_limit: usize,
}

impl KeptRequest {
    pub fn new(request: &Request) -> Self {
        Self {
            id: request.id.to_owned(),
            ip: request.ip,
            caller: request.caller.clone(),
            head: request.head.clone(),
            prefix: request.prefix.to_owned(),
            route: request.route.to_owned(),
            path_values: request.path_values.to_vec(),
            body: request.body.to_vec(),
            list_limit: request.list_limit,
        }
    }

    pub fn as_request(&self) -> Request<'_> {
        let Self { id, ip, caller, head, prefix, route, path_values, body, list_limit } = self;
        Request { id, ip: *ip, caller, head, prefix, route, path_values, body, list_limit: *list_limit }
    }
}
