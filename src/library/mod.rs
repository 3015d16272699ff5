//! The public API. Whatever is here has to keep working, so it is small and hides every inner type.

mod identity;

use std::convert::Infallible;
use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use http::{Request, Response};

pub use identity::Identity;

use crate::compile::{Purpose, Snapshot};
use crate::diagnostic::Diagnostics;
use crate::output::Body;
use crate::request::PathPrefix;
use crate::server::{self, Sources};

/// A compiled config, as a tower service. Clones share their routes and their connections.
#[derive(Clone)]
pub struct Gateway {
    inner: Arc<server::Gateway>,
    prefix: Option<PathPrefix>,
}

/// The address that a request came from, as a request extension.
///
/// Rate limits, `trusted_proxies` and `{request.ip}` read it. Without it, all requests come from `0.0.0.0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PeerAddress(pub IpAddr);

/// Why a config was not loaded. It displays as `querygate check` would report it.
pub struct LoadError(Diagnostics);

impl Gateway {
    /// Reads the config, applies its migrations and compiles it, as `querygate serve` does. Needs a Tokio runtime.
    ///
    /// Warnings go to `tracing`. A database that is unreachable is not an error: its routes answer 503 until it is back.
    pub async fn load(config: impl AsRef<Path>) -> Result<Self, LoadError> {
        let sources = Sources::new(config.as_ref());
        let (blueprint, mut diagnostics) = sources.read();
        let snapshot = match blueprint {
            Some(blueprint) => Snapshot::compile(blueprint, None, Purpose::Start, &mut diagnostics).await,
            None => None,
        };
        let Some(snapshot) = snapshot else { return Err(LoadError(diagnostics)) };
        if diagnostics.iter().next().is_some() {
            tracing::warn!("the config has warnings\n{diagnostics}");
        }
        Ok(Self { inner: server::Gateway::start(snapshot, sources), prefix: None })
    }

    /// Says under which path the service is mounted, so that its links start there.
    ///
    /// The router must take the prefix off each request, as axum's `nest_service` does.
    #[must_use]
    pub fn mounted_at(self, prefix: &str) -> Self {
        let prefix = Some(prefix.trim_matches('/')).filter(|prefix| !prefix.is_empty());
        Self { prefix: prefix.map(|prefix| PathPrefix(format!("/{prefix}").into())), ..self }
    }

    /// Reads the config again. After an error, the old routes keep serving.
    pub async fn reload(&self) -> Result<(), LoadError> {
        self.inner.reload().await.map(drop).map_err(LoadError)
    }

    /// Reloads whenever one of the config's files changes, until the last clone is dropped. Call it once.
    pub fn watch(&self) {
        self.inner.watch();
    }
}

impl<B> tower_service::Service<Request<B>> for Gateway
where
    B: http_body::Body<Data: Send, Error: Into<Box<dyn std::error::Error + Send + Sync>>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = Pin<Box<dyn Future<Output = Result<Response<Body>, Infallible>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, mut request: Request<B>) -> Self::Future {
        let extensions = request.extensions_mut();
        let peer = extensions.get().map_or(Ipv4Addr::UNSPECIFIED.into(), |PeerAddress(address)| address.to_canonical());
        if let Some(identity) = extensions.remove::<Identity>() {
            extensions.insert(identity.into_caller());
        }
        if let Some(prefix) = &self.prefix {
            extensions.insert(prefix.clone());
        }
        let inner = self.inner.clone();
        Box::pin(async move { Ok(inner.handle(request, peer).await) })
    }
}

impl fmt::Debug for Gateway {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Gateway").finish_non_exhaustive()
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// As `Display`, since a `main` that returns the error prints this, and the source files may hold secrets.
impl fmt::Debug for LoadError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for LoadError {}
