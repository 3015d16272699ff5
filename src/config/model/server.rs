//! The `server` section.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Account, Cors};
use crate::config::{ByteSize, Interval};

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Server {
    /// The address or host name to listen on. Default: 127.0.0.1.
    pub addr: Option<String>,
    /// The port to listen on; 0 picks a free one. Default: 8899.
    pub port: Option<u16>,
    /// Serves HTTPS, with `cert-file` and `key-file`.
    #[serde(default)]
    pub tls: bool,
    /// A PEM file with the server's certificate, followed by its chain.
    #[serde(rename = "cert-file")]
    pub cert_file: Option<PathBuf>,
    /// A PEM file with the certificate's private key.
    #[serde(rename = "key-file")]
    pub key_file: Option<PathBuf>,
    /// Compresses large responses for clients that accept gzip. Default: true.
    pub gzip: Option<bool>,
    /// Logs the SQL of each statement, without its values.
    #[serde(default)]
    pub debug: bool,
    /// The largest requests that are accepted.
    #[serde(default)]
    pub limits: Limits,
    /// How long a slow client is waited for.
    #[serde(default)]
    pub timeouts: Timeouts,
    /// How the gateway stops on SIGTERM or SIGINT.
    #[serde(default)]
    pub shutdown: Shutdown,
    /// A Redis URL. Instances that name the same one share their rate-limit counters.
    pub redis: Option<String>,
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
    /// The number of open client connections. Default: 4096.
    pub connections: Option<NonZeroUsize>,
    /// The size of all the large request bodies that are held at one time. Default: four times `body`.
    pub bodies: Option<ByteSize>,
}

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Timeouts {
    /// For the TLS handshake, and for a request's headers once they have begun. Default: 10s.
    pub header: Option<Interval>,
    /// For a request's whole body. Default: 30s.
    pub body: Option<Interval>,
    /// For a client to take the next part of a response. Default: 30s.
    pub send: Option<Interval>,
    /// For the next request on an open connection. Default: 75s.
    pub idle: Option<Interval>,
}

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Shutdown {
    /// How long to go on serving with `/ready` at 503, so that a load balancer can notice. Default: 0s.
    pub delay: Option<Interval>,
    /// How long requests in flight then get to finish. Default: 8s.
    pub timeout: Option<Interval>,
}

impl Server {
    pub fn addr(&self) -> &str {
        self.addr.as_deref().unwrap_or("127.0.0.1")
    }

    pub fn port(&self) -> u16 {
        self.port.unwrap_or(8899)
    }
}

impl Limits {
    pub fn connections(&self) -> usize {
        self.connections.map_or(4096, NonZeroUsize::get)
    }
}

impl Timeouts {
    pub fn header(&self) -> Duration {
        or_seconds(self.header, 10)
    }

    pub fn body(&self) -> Duration {
        or_seconds(self.body, 30)
    }

    pub fn send(&self) -> Duration {
        or_seconds(self.send, 30)
    }

    pub fn idle(&self) -> Duration {
        or_seconds(self.idle, 75)
    }
}

impl Shutdown {
    pub fn delay(&self) -> Duration {
        or_seconds(self.delay, 0)
    }

    pub fn timeout(&self) -> Duration {
        or_seconds(self.timeout, 8)
    }
}

fn or_seconds(stated: Option<Interval>, default: u64) -> Duration {
    stated.map_or(Duration::from_secs(default), |interval| interval.0)
}
