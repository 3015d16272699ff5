//! Accepts connections up to their limit, and lets them finish when it is time to stop.

mod activity;
mod connection;
mod http2;
mod socket;

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use self::connection::Connection;
use super::Gateway;

const RETRY_INTERVAL: Duration = Duration::from_millis(100);
const WARNING_INTERVAL: Duration = Duration::from_secs(60);

/// Serves until `stop` ends, then until the requests in flight have ended or `server.shutdown.timeout` has passed.
/// Whether it speaks TLS is settled by the gateway's snapshot at the start.
pub async fn serve(listener: TcpListener, gateway: Arc<Gateway>, stop: impl Future<Output = ()>) {
    let mut tls = gateway.snapshot().serving.tls.clone();
    let (closing, _) = watch::channel(false);
    let mut connections = JoinSet::new();
    let mut last_warning = None::<Instant>;
    let mut warn = |message: std::fmt::Arguments| {
        if last_warning.is_none_or(|last| last.elapsed() > WARNING_INTERVAL) {
            last_warning = Some(Instant::now());
            tracing::warn!("{message}");
        }
    };
    let mut stop = pin!(stop);
    loop {
        gateway.totals.connections.store(connections.len() as u64, Ordering::Relaxed);
        let limit = gateway.snapshot().blueprint.server.limits.connections();
        let is_full = connections.len() >= limit;
        if is_full {
            warn(format_args!("{limit} connections are open (server.limits.connections), so new ones wait"));
        }
        let accepted = tokio::select! {
            biased;
            () = &mut stop => break,
            Some(_) = connections.join_next() => continue,
            // A reload may raise the limit.
            () = sleep(RETRY_INTERVAL), if is_full => continue,
            accepted = listener.accept(), if !is_full => accepted,
        };
        match accepted {
            Ok((stream, peer)) => {
                let snapshot = gateway.snapshot();
                tls = tls.map(|last| snapshot.serving.tls.clone().unwrap_or(last));
                let connection = Connection::new(gateway.clone(), peer.ip().to_canonical());
                connections.spawn(connection.serve(stream, tls.clone(), closing.subscribe()));
            }
            Err(error) => {
                // Usually out of file descriptors, which only time can mend.
                warn(format_args!("cannot accept a connection: {error}"));
                sleep(RETRY_INTERVAL).await;
            }
        }
    }
    drop(listener);
    closing.send_replace(true);
    let patience = gateway.snapshot().blueprint.server.shutdown.timeout();
    if timeout(patience, async { while connections.join_next().await.is_some() {} }).await.is_err() {
        tracing::warn!(connections = connections.len(), "closing connections that have not finished in time");
        connections.shutdown().await;
    }
}
