//! `querygate serve`

use std::io::IsTerminal;
use std::path::Path;

use tokio::net::TcpListener;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::{Failed, print_line, report};
use crate::compile::{Blueprint, Purpose, Snapshot};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::server::{self, Gateway};

#[derive(clap::Args, Default, PartialEq)]
pub struct Args {
    /// The address to listen on, in place of `server.addr`.
    #[arg(long)]
    addr: Option<String>,
    /// The port to listen on, in place of `server.port`; 0 picks a free one.
    #[arg(long)]
    port: Option<u16>,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    let mut diagnostics = Diagnostics::default();
    let Some(blueprint) = Blueprint::read(config, &mut diagnostics).0 else { return report(&diagnostics) };
    start_logging(blueprint.server.debug);
    let addr = args.addr.or(blueprint.server.addr.clone()).unwrap_or_else(|| "127.0.0.1".into());
    let port = args.port.or(blueprint.server.port).unwrap_or(8899);
    let snapshot = Snapshot::compile(blueprint, None, Purpose::Start, &mut diagnostics).await;
    report(&diagnostics)?;
    let gateway = Gateway::start(snapshot.ok_or(Failed)?);

    let cannot_listen = |error| Diagnostic::error(format!("cannot listen on {addr}:{port}: {error}"));
    let listener = TcpListener::bind((addr.trim_matches(['[', ']']), port)).await.map_err(cannot_listen)?;
    let local = listener.local_addr().map_err(cannot_listen)?;
    if !local.ip().is_loopback() {
        tracing::warn!("there is no `auth`, so anyone who can reach {local} can call every route");
    }
    print_line(format_args!("API   http://{local}"));
    server::serve(listener, gateway).await;
    Ok(())
}

fn start_logging(with_sql: bool) {
    let targets =
        Targets::new().with_default(Level::INFO).with_target("sql", if with_sql { Level::DEBUG } else { Level::INFO });
    let output =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_ansi(std::io::stderr().is_terminal());
    tracing_subscriber::registry().with(output.with_target(false)).with(targets).init();
}
