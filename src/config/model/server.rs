//! The `server` section.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::config::ByteSize;

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Server {
    /// The address or host name to listen on. Default: 127.0.0.1.
    pub addr: Option<String>,
    /// The port to listen on; 0 picks a free one. Default: 8899.
    pub port: Option<u16>,
    /// Logs the SQL of each statement, without its values.
    #[serde(default)]
    pub debug: bool,
    /// The largest requests that are accepted.
    #[serde(default)]
    pub limits: Limits,
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Limits {
    /// The size of a request's body. Default: 8MiB.
    pub body: Option<ByteSize>,
    /// The length of a request's path and query string. Default: 16KiB.
    pub url: Option<ByteSize>,
    /// The number of items in one list. Default: 10000.
    pub list_items: Option<usize>,
}
