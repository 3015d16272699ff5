//! Querygate compiles `gateway.yaml` against live databases and serves the result over HTTP.
//!
//! As a library it gives a [`Gateway`]: a tower service that an application mounts beside its own routes, behind its own
//! middleware. That middleware can say who is calling by adding an [`Identity`] to the request.
//!
//! ```no_run
//! # async fn app() -> Result<axum::Router, querygate::LoadError> {
//! let gateway = querygate::Gateway::load("gateway.yaml").await?.mounted_at("/data");
//! gateway.watch();
//! Ok(axum::Router::new().nest_service("/data", gateway))
//! # }
//! ```

#![warn(missing_docs)]

mod access;
#[doc(hidden)]
pub mod cli;
mod compile;
mod config;
mod db;
mod diagnostic;
mod endpoint;
mod error;
mod library;
mod openapi;
mod output;
mod request;
mod server;
mod sql;
mod table;
mod template;

pub use library::{Gateway, Identity, LoadError, PeerAddress};
pub use output::Body;
