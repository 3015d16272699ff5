//! Querygate compiles `gateway.yaml` against live databases and serves the result over HTTP.

#[doc(hidden)]
pub mod cli;
mod compile;
mod config;
mod db;
mod diagnostic;
mod endpoint;
mod error;
mod output;
mod request;
mod server;
mod sql;
mod template;
