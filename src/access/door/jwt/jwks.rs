//! Keeps an identity provider's published keys current, and keeps the last good ones while it is down.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use http::StatusCode;
use serde::Deserialize;
use tokio::sync::{Mutex, OwnedMutexGuard};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use url::{Host, Url};

use super::keys::Key;
use crate::access::DoorState;
use crate::config::{Interval, Place};
use crate::diagnostic::Diagnostic;
use crate::error::{Code, Error};

const DEFAULT_REFRESH: Duration = Duration::from_secs(600);
const SHORTEST_REFRESH: Duration = Duration::from_secs(1);
/// The least time between two fetches that callers can cause, with unknown keys or during an outage.
const COOL_DOWN: Duration = Duration::from_secs(10);
const TIMEOUT: Duration = Duration::from_secs(5);
const SIZE_LIMIT: u64 = 1 << 20;

/// The config's view of the provider.
pub struct Provider {
    url: Url,
    refresh: Duration,
    /// Keys from before then are fetched again, so that a reload ends the trust in a withdrawn one.
    read_at: Instant,
    jwks: OnceLock<Arc<Jwks>>,
}

/// What is known of the provider, across reloads.
#[derive(Default)]
pub struct Jwks {
    latest: ArcSwapOption<Fetched>,
    /// Held during a fetch. It has the time when an unknown key last caused one.
    fetching: Arc<Mutex<Option<Instant>>>,
}

/// The state after a fetch.
pub struct Fetched {
    /// None until a fetch succeeds.
    keys: Option<Arc<[Key]>>,
    /// Goes up with each success, which ends the trust in tokens that older keys vouched for.
    pub version: u64,
    asked_at: Instant,
    at: Instant,
    failed: bool,
}

impl Provider {
    pub fn read(url: &str, refresh: Option<Interval>, place: &Place) -> Result<Self, Diagnostic> {
        let url = safe_url(url, "jwks_url", place)?;
        let refresh = refresh.map_or(DEFAULT_REFRESH, |refresh| refresh.0);
        if refresh < SHORTEST_REFRESH {
            return Err(Diagnostic::error("`jwks_refresh` must be 1s or more").at(place.key("jwks_refresh").span()));
        }
        Ok(Self { url, refresh, read_at: Instant::now(), jwks: OnceLock::new() })
    }

    fn jwks(&self, door: &DoorState) -> &Arc<Jwks> {
        self.jwks.get_or_init(|| door.jwks.get(self.url.as_str(), Jwks::default))
    }

    /// The keys, unless they are worth waiting for. Those that are due are renewed in the background.
    pub fn at_hand(&self, door: &DoorState) -> Option<Arc<Fetched>> {
        let jwks = self.jwks(door);
        let latest = jwks.latest.load_full().filter(|latest| latest.asked_at >= self.read_at)?;
        let age = latest.at.elapsed();
        if age < if latest.failed { self.cool_down() } else { self.refresh } {
            return Some(latest);
        }
        // After a quiet spell, the keys may have been withdrawn long ago.
        if latest.keys.is_none() || (!latest.failed && age > self.refresh * 2) {
            return None;
        }
        if let Ok(turn) = jwks.fetching.clone().try_lock_owned() {
            drop(self.fetch(jwks, turn));
        }
        Some(latest)
    }

    /// What `attempt` makes of the keys, with their version. If it finds nothing, newer keys are tried.
    pub async fn try_keys<T>(
        &self,
        door: &DoorState,
        attempt: impl Fn(&[Key]) -> Option<T>,
    ) -> Result<(Option<T>, u64), Error> {
        let (jwks, began) = (self.jwks(door), Instant::now());
        let at_hand = self.at_hand(door);
        if let Some(fetched) = &at_hand
            && let Some(found) = attempt(fetched.keys.as_deref().ok_or_else(no_keys)?)
        {
            return Ok((Some(found), fetched.version));
        }
        let mut turn = jwks.fetching.clone().lock_owned().await;
        let is_new =
            jwks.latest.load().as_ref().is_some_and(|latest| latest.at >= began && latest.asked_at >= self.read_at);
        let is_cooling = at_hand.is_some() && turn.is_some_and(|last| last.elapsed() < self.cool_down());
        if is_new || is_cooling {
            drop(turn);
        } else {
            if at_hand.is_some() {
                *turn = Some(Instant::now());
            }
            self.fetch(jwks, turn).await.map_err(Error::internal)?;
        }
        let latest = jwks.latest.load_full().ok_or_else(no_keys)?;
        let is_tried = at_hand.is_some_and(|tried| tried.version == latest.version);
        let keys = latest.keys.as_deref().ok_or_else(no_keys)?;
        Ok((if is_tried { None } else { attempt(keys) }, latest.version))
    }

    fn cool_down(&self) -> Duration {
        COOL_DOWN.min(self.refresh)
    }

    /// Runs to its end, whether or not anyone waits.
    fn fetch(&self, jwks: &Arc<Jwks>, turn: OwnedMutexGuard<Option<Instant>>) -> tokio::task::JoinHandle<()> {
        let (jwks, url) = (jwks.clone(), self.url.clone());
        tokio::task::spawn_blocking(move || {
            let previous = jwks.latest.load_full();
            let (keys, version, had_failed) =
                previous.map(|previous| (previous.keys.clone(), previous.version, previous.failed)).unwrap_or_default();
            let asked_at = Instant::now();
            let downloaded = download(&url);
            match &downloaded {
                Ok(_) if had_failed => tracing::info!("the keys at auth.jwt.jwks_url can be fetched again"),
                Err(cause) if !had_failed => {
                    tracing::warn!(?cause, "cannot fetch auth.jwt.jwks_url; any keys fetched before stay in use");
                }
                _ => {}
            }
            let (failed, at) = (downloaded.is_err(), Instant::now());
            let fetched =
                Fetched { keys: downloaded.ok().or(keys), version: version + u64::from(!failed), asked_at, at, failed };
            jwks.latest.store(Some(Arc::new(fetched)));
            drop(turn);
        })
    }
}

/// Not a 401, which would make a client throw away a token that may be good.
fn no_keys() -> Error {
    let mut error = Error::new(Code::Internal, "The identity provider's keys cannot be fetched; try again later.");
    error.status = StatusCode::SERVICE_UNAVAILABLE;
    error
}

pub fn safe_url(text: &str, key: &str, place: &Place) -> Result<Url, Diagnostic> {
    let is_safe = |url: &Url| url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url));
    Url::parse(text).ok().filter(is_safe).ok_or_else(|| {
        Diagnostic::error(format!("`{key}` must be an https URL, or http on this machine")).at(place.key(key).span())
    })
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.is_loopback(),
        None => false,
    }
}

fn download(url: &Url) -> Result<Arc<[Key]>, String> {
    #[derive(Deserialize)]
    struct KeySet {
        keys: Vec<serde_json::Value>,
    }

    // A redirect could lead to plain http.
    let mut config = ureq::Agent::config_builder().timeout_global(Some(TIMEOUT)).max_redirects(0);
    if is_loopback(url) {
        config = config.proxy(None);
    }
    if url.scheme() == "https" {
        config = config.tls_config(TlsConfig::builder().root_certs(trusted_roots()).build());
    }
    let response = config.build().new_agent().get(url.as_str()).call().map_err(|error| error.to_string())?;
    if response.status() != StatusCode::OK {
        return Err(format!("the answer is {}", response.status()));
    }
    // The limit is on what comes out of decompression.
    let body = std::io::Read::take(response.into_body().into_reader(), SIZE_LIMIT);
    let set: KeySet = serde_json::from_reader(std::io::BufReader::new(body))
        .map_err(|error| format!("the answer is not a key set of at most 1 MiB: {error}"))?;
    Ok(set.keys.into_iter().filter_map(Key::published).collect())
}

/// The system's authorities, which include a company's own; the usual public ones where the system has none.
fn trusted_roots() -> RootCerts {
    let system = rustls_native_certs::load_native_certs().certs;
    let roots: Vec<_> = system.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
    if roots.is_empty() { RootCerts::WebPki } else { RootCerts::new_with_certs(&roots) }
}
