//! `querygate serve`

mod logging;
mod rotation;
mod signals;

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::time::{sleep, timeout};

use self::logging::Logging;
pub(super) use self::logging::check_log_path;
use self::signals::{Hangups, Stops};
use super::{Failed, print_line, report};
use crate::access::has_open_audit_records;
use crate::compile::{Blueprint, Purpose, Snapshot};
use crate::config::Server;
use crate::db::Access;
use crate::diagnostic::Diagnostic;
use crate::server::{self, Follower, Gateway, Sources};

/// For the databases to stop the statements of requests that were cut off.
const CANCEL_TIMEOUT: Duration = Duration::from_millis(500);
/// For the audit records of those requests. One that takes longer goes to the log.
const AUDIT_TIMEOUT: Duration = Duration::from_secs(2);
/// For closing the databases and writing out the log, once the last request has ended.
const EXIT_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(clap::Args, Default, PartialEq)]
pub struct Args {
    /// The address to listen on, in place of `server.addr`.
    #[arg(long)]
    addr: Option<String>,
    /// The port to listen on, in place of `server.port`; 0 picks a free one.
    #[arg(long)]
    port: Option<u16>,
    /// Do not reload when a file changes. SIGHUP and `POST /admin/reload` still do.
    #[arg(long)]
    no_watch: bool,
}

/// The settings that only a restart can change.
#[derive(PartialEq)]
struct Binding {
    addr: String,
    port: u16,
    tls: bool,
}

/// What `serve` itself takes from the config.
struct Process {
    args: Args,
    binding: Binding,
    local: SocketAddr,
    logging: Logging,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    let no_signals = |error| Diagnostic::error(format!("cannot listen for signals: {error}"));
    let (mut stops, hangups) = (Stops::listen().map_err(no_signals)?, Hangups::listen().map_err(no_signals)?);
    let sources = Sources::new(config);
    let (blueprint, mut diagnostics) = sources.read();
    let Some(blueprint) = blueprint else { return report(&diagnostics) };
    let logging = Logging::start();
    diagnostics.extend(logging.configure(&blueprint).err());
    let binding = Binding::new(&args, &blueprint.server);
    let snapshot = tokio::select! {
        snapshot = Snapshot::compile(blueprint, None, Purpose::Start, &mut diagnostics) => snapshot,
        () = stops.next() => {
            exit_within(EXIT_TIMEOUT);
            return Ok(());
        }
    };
    report(&diagnostics)?;
    let gateway = Gateway::start(snapshot.ok_or(Failed)?, sources);

    let (listener, local) = binding.listen().await?;
    warn_if_open(&gateway.snapshot().blueprint, local);
    let _log_writer = logging.stop_blocking();
    let scheme = binding.scheme();
    let is_watching = !args.no_watch;
    gateway.set_follower(Process { args, binding, local, logging });
    if is_watching {
        gateway.watch();
    }
    tokio::spawn(reload_on(hangups, gateway.clone()));
    print_line(format_args!("API   {scheme}://{local}\nDocs  {scheme}://{local}/docs"));

    let (close, closing) = tokio::sync::oneshot::channel();
    tokio::select! {
        () = server::serve(listener, gateway.clone(), async { drop(closing.await) }) => {}
        () = async {
            stops.next().await;
            tokio::select! {
                () = stops.next() => return,
                () = drain(&gateway) => drop(close.send(())),
            }
            stops.next().await;
        } => tracing::warn!("told to stop again, so not waiting for requests"),
    }
    exit_within(EXIT_TIMEOUT);
    drop(timeout(AUDIT_TIMEOUT, audit_at_rest()).await);
    drop(timeout(CANCEL_TIMEOUT, pools_at_rest(&gateway)).await);
    tracing::info!("stopped");
    // The runtime ends next. That drops the last tasks that hold the snapshot, and so closes the databases.
    Ok(())
}

impl Follower for Process {
    fn objection(&self, blueprint: &Blueprint) -> Option<Diagnostic> {
        self.logging.objection(blueprint)
    }

    fn follow(&self, blueprint: &Blueprint) {
        let Self { args, binding, local, logging } = self;
        if let Err(error) = logging.configure(blueprint) {
            tracing::error!("{}", error.message);
        }
        if Binding::new(args, &blueprint.server) != *binding {
            let scheme = binding.scheme();
            tracing::warn!(
                "a change to server.addr, server.port or server.tls needs a restart; still serving {scheme}://{local}"
            );
        }
        warn_if_open(blueprint, *local);
    }
}

impl Binding {
    fn new(args: &Args, server: &Server) -> Self {
        let addr = args.addr.as_deref().unwrap_or(server.addr()).to_owned();
        Self { addr, port: args.port.unwrap_or(server.port()), tls: server.tls }
    }

    fn scheme(&self) -> &'static str {
        if self.tls { "https" } else { "http" }
    }

    async fn listen(&self) -> Result<(TcpListener, SocketAddr), Diagnostic> {
        let Self { addr, port, .. } = self;
        let cannot_listen = |error| Diagnostic::error(format!("cannot listen on {addr}:{port}: {error}"));
        let listener = TcpListener::bind((addr.trim_matches(['[', ']']), *port)).await.map_err(cannot_listen)?;
        let local = listener.local_addr().map_err(cannot_listen)?;
        Ok((listener, local))
    }
}

fn warn_if_open(blueprint: &Blueprint, local: SocketAddr) {
    if !local.ip().to_canonical().is_loopback() && !blueprint.gate.has_auth() {
        tracing::warn!("there is no `auth`, so anyone who can reach {local} can call every route");
    }
}

async fn reload_on(mut hangups: Hangups, gateway: Arc<Gateway>) {
    loop {
        hangups.next().await;
        drop(gateway.reload().await);
    }
}

/// Ends when it is time to stop accepting connections.
async fn drain(gateway: &Gateway) {
    tracing::info!("stopping");
    gateway.begin_draining();
    let delay = gateway.snapshot().blueprint.server.shutdown.delay();
    sleep(delay).await;
}

async fn audit_at_rest() {
    while has_open_audit_records() {
        sleep(Duration::from_millis(10)).await;
    }
}

async fn pools_at_rest(gateway: &Gateway) {
    let snapshot = gateway.snapshot();
    let is_busy = |access| snapshot.dbs.iter().any(|db| db.database.pool_status(access).in_use > 0);
    while is_busy(Access::Read) || is_busy(Access::Write) {
        sleep(Duration::from_millis(10)).await;
    }
}

/// Ends the process even if a database or the log's reader hangs.
fn exit_within(limit: Duration) {
    std::thread::spawn(move || {
        std::thread::sleep(limit);
        std::process::exit(0);
    });
}
