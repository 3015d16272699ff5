//! Querygate compiles `gateway.yaml` against live databases and serves the result over HTTP.

mod compile;
mod config;
mod db;
mod diagnostic;
mod sql;
