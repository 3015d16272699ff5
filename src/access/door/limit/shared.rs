//! Counters that instances share in Redis.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Client, Script};
use tokio::sync::Mutex;

use super::{Bucket, Limit, Quota, Subject};
use crate::access::{DoorState, sha256};
use crate::config::Place;
use crate::diagnostic::Diagnostic;

/// The longest that Redis can hold up a request, once to connect and once to count.
const TIMEOUT: Duration = Duration::from_millis(500);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// The algorithm of the local counters, on Redis's clock in microseconds. A key holds the time when its bucket is
/// full again, and expires then. Each key gives the requests left, or at a refusal the wait as a negative number.
static COUNT: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local clock = redis.call('TIME')
        local now = clock[1] * 1000000 + clock[2]
        local outcomes = {}
        for i, key in ipairs(KEYS) do
          local interval, burst = tonumber(ARGV[2 * i - 1]), tonumber(ARGV[2 * i])
          local debt = math.max((tonumber(redis.call('GET', key)) or now) - now, 0) + interval
          local room = interval * burst - debt
          if room < 0 then
            outcomes[i] = room
            break
          end
          redis.call('SET', key, string.format('%.0f', now + debt), 'PX', string.format('%.0f', debt / 1000 + 1))
          outcomes[i] = math.floor(room / interval)
        end
        return outcomes",
    )
});

/// The config's view of Redis.
pub struct Redis {
    url: String,
    client: Client,
    link: OnceLock<Arc<RedisLink>>,
}

/// The connection, across reloads.
pub struct RedisLink {
    client: Client,
    connection: ArcSwapOption<MultiplexedConnection>,
    /// Held while connecting. It has the time of the last attempt.
    connecting: Arc<Mutex<Option<Instant>>>,
    is_down: AtomicBool,
}

impl Redis {
    pub fn read(url: &str, server: &Place) -> Result<Self, Diagnostic> {
        let client = Client::open(url).map_err(|_| {
            Diagnostic::error("this is not a Redis URL")
                .at(server.key("redis").span())
                .help("write it like `redis://host:6379/0`, or with `rediss://` for TLS")
        })?;
        Ok(Self { url: url.to_owned(), client, link: OnceLock::new() })
    }

    /// None if Redis does not answer, or there is nothing to count.
    pub async fn count(&self, door: &DoorState, limits: &[Option<&Limit>], subject: &Subject<'_>) -> Option<Quota> {
        limits.iter().flatten().next()?;
        let link = self.link.get_or_init(|| door.redis.get(&self.url, || RedisLink::new(self.client.clone())));
        let mut connection = link.connection().await?;
        let mut call = COUNT.prepare_invoke();
        for limit in limits.iter().flatten() {
            let interval = u64::try_from(limit.interval.as_micros()).unwrap_or(u64::MAX).max(1);
            call.key(key(limit, subject)).arg(interval).arg(limit.burst.get());
        }
        let outcomes: Vec<i64> = link.watch(call.invoke_async(&mut connection)).await?;
        if link.is_down.load(Ordering::Relaxed) && link.is_down.swap(false, Ordering::Relaxed) {
            tracing::info!("Redis is back, and rate limits are shared again");
        }
        Quota::tightest(limits.iter().flatten().zip(outcomes).map(|(limit, outcome)| match u32::try_from(outcome) {
            Ok(remaining) => limit.passed(remaining),
            Err(_) => limit.refused(Duration::from_micros(outcome.unsigned_abs())),
        }))
    }
}

impl RedisLink {
    fn new(client: Client) -> Self {
        let (connection, connecting, is_down) = Default::default();
        Self { client, connection, connecting, is_down }
    }

    /// Requests wait for the first connection only; during an outage it is retried behind them.
    async fn connection(self: &Arc<Self>) -> Option<MultiplexedConnection> {
        let current = || self.connection.load().as_deref().cloned();
        if let Some(connection) = current() {
            return Some(connection);
        }
        let is_down = self.is_down.load(Ordering::Relaxed);
        let connecting = self.connecting.clone();
        let mut last = if is_down { connecting.try_lock_owned().ok()? } else { connecting.lock_owned().await };
        if current().is_none() && last.is_none_or(|last| last.elapsed() >= RETRY_INTERVAL) {
            let link = self.clone();
            let attempt = tokio::spawn(async move {
                let config = AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
                let connection = link.watch(link.client.get_multiplexed_async_connection_with_config(&config)).await;
                link.connection.store(connection.map(Arc::new));
                *last = Some(Instant::now());
            });
            if !is_down {
                attempt.await.ok()?;
            }
        }
        current()
    }

    /// Gives up the connection if `work` fails or is slow, and says so once for each outage.
    async fn watch<T>(&self, work: impl Future<Output = redis::RedisResult<T>>) -> Option<T> {
        let cause = match tokio::time::timeout(TIMEOUT, work).await {
            Ok(Ok(value)) => return Some(value),
            Ok(Err(error)) => error.to_string(),
            Err(_) => format!("no answer in {TIMEOUT:?}"),
        };
        self.connection.store(None);
        if !self.is_down.swap(true, Ordering::Relaxed) {
            tracing::warn!(?cause, "Redis is unavailable, so this instance counts rate limits by itself");
        }
        None
    }
}

/// Of one length whatever the caller's name, which it does not give away.
fn key(limit: &Limit, subject: &Subject) -> String {
    let text = match limit.bucket(subject) {
        Bucket::Caller(name) => format!("{}\ncaller {name}", limit.id),
        Bucket::Network(network) => format!("{}\nnetwork {network}", limit.id),
        Bucket::Route(route) => format!("{}\nroute {route}", limit.id),
    };
    format!("querygate:limit:{:.32}", hex::encode(sha256(text.as_bytes())))
}
