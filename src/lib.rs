//! Querygate compiles `gateway.yaml` against live databases and serves the result over HTTP.

mod access;
#[doc(hidden)]
pub mod cli;
mod compile;
mod config;
mod db;
mod diagnostic;
mod endpoint;
mod error;
mod openapi;
mod output;
mod request;
mod server;
mod sql;
mod table;
mod template;
