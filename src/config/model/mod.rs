//! The keys of `gateway.yaml`. The doc comments here become the descriptions in the JSON Schema.

#[macro_use]
mod inherited;
mod api;
mod auth;
mod db;
mod group;
mod log;
mod openapi;
mod param;
mod server;
mod step;
mod table;
mod union;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

pub use api::*;
pub use auth::*;
pub use db::*;
pub use group::*;
pub use inherited::*;
pub use log::*;
pub use openapi::*;
pub use param::*;
pub use server::*;
pub use step::*;
pub use table::*;
pub use union::*;

/// A Querygate configuration.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Config {
    /// Where and how the gateway listens.
    #[serde(default)]
    pub server: Server,
    /// The log files.
    #[serde(default)]
    pub log: Log,
    /// The credentials that are accepted. With this section, every route needs one unless `allow` says otherwise.
    pub auth: Option<Auth>,
    /// A limit on all requests together with any lower one, probes aside.
    pub rate_limit: Option<RateLimit>,
    /// The heading of the OpenAPI document.
    #[serde(default)]
    pub openapi: OpenApi,
    /// Parameter definitions that apply wherever an endpoint uses the name.
    #[serde(default)]
    pub params: IndexMap<String, Param>,
    /// The databases to serve.
    pub dbs: Vec<Db>,
    /// Queries of any databases, paged as one list.
    #[serde(default)]
    pub unions: Vec<Union>,
}

impl Config {
    pub fn inherited(&self) -> Inherited<'_> {
        let (allow, rate_limit, format, timeout, output, unknown_params, big_numbers) = Default::default();
        Inherited {
            allow,
            rate_limit,
            format,
            timeout,
            output,
            unknown_params,
            big_numbers,
            hide: &[],
            params: &self.params,
        }
    }
}
