//! The `server` section.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Account, Cors};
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
    /// Which web pages may call the gateway from a browser.
    pub cors: Option<Cors>,
    /// The addresses and networks whose `X-Forwarded-*` headers are believed.
    #[serde(default)]
    pub trusted_proxies: Vec<String>,
    /// SqlMidway's switch: true closes every route, as an `auth` section does, with `accounts` as users.
    #[serde(default)]
    pub auth: bool,
    /// SqlMidway's users.
    #[serde(default)]
    pub accounts: Vec<Account>,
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
