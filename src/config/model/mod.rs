//! The keys of `gateway.yaml`. The doc comments here become the descriptions in the JSON Schema.

#[macro_use]
mod inherited;
mod api;
mod db;
mod param;
mod server;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

pub use api::*;
pub use db::*;
pub use inherited::*;
pub use param::*;
pub use server::*;

/// A Querygate configuration.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Config {
    /// Where and how the gateway listens.
    #[serde(default)]
    pub server: Server,
    /// Parameter definitions that apply wherever an endpoint uses the name.
    #[serde(default)]
    pub params: IndexMap<String, Param>,
    /// The databases to serve.
    pub dbs: Vec<Db>,
}

impl Config {
    pub fn inherited(&self) -> Inherited<'_> {
        let (format, timeout, output, unknown_params, big_numbers) = Default::default();
        Inherited { format, timeout, output, unknown_params, big_numbers, hide: &[], params: &self.params }
    }
}
