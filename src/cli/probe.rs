//! `querygate probe`

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::time::Duration;

use ureq::tls::TlsConfig;

use super::{Failed, print_line};
use crate::config::Files;
use crate::diagnostic::{Diagnostic, Diagnostics};

const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Args {
    /// Ask `/ready`, which also needs every database, in place of `/health`.
    #[arg(long)]
    ready: bool,
    /// The gateway's port, in place of `server.port`.
    #[arg(long)]
    port: Option<u16>,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    // A gateway outlives a bad edit of its config, so the probe must not fail for one.
    let document = Files::new(config).load(&mut Diagnostics::default());
    let server = document.map(|document| document.config.server).unwrap_or_default();
    let ip = match server.addr().trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(ip) if ip.is_loopback() => ip,
        Ok(IpAddr::V6(_)) => Ipv6Addr::LOCALHOST.into(),
        _ => Ipv4Addr::LOCALHOST.into(),
    };
    let address = SocketAddr::new(ip, args.port.unwrap_or(server.port()));
    let path = if args.ready { "/ready" } else { "/health" };
    let url = |tls| format!("{}://{address}{path}", if tls { "https" } else { "http" });

    // `tls` may have been edited since the gateway started.
    let answer = get(&url(server.tls)).or_else(|error| match error {
        ureq::Error::Timeout(_) => Err(error),
        _ => get(&url(!server.tls)).map_err(|_| error),
    });
    let problem = match answer {
        Ok((200, body)) => {
            print_line(body);
            return Ok(());
        }
        Ok((status, body)) => format!("answered {status}: {body:.500}"),
        Err(error) => format!("did not answer: {error}"),
    };
    Err(Diagnostic::error(format!("{} {problem}", url(server.tls))).into())
}

fn get(url: &str) -> Result<(u16, String), ureq::Error> {
    let agent = ureq::Agent::config_builder()
        .proxy(None)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(TIMEOUT))
        // The certificate names the public host, not loopback, and the request holds no secret.
        .tls_config(TlsConfig::builder().disable_verification(true).build())
        .build()
        .new_agent();
    let mut response = agent.get(url).call()?;
    Ok((response.status().as_u16(), response.body_mut().read_to_string()?))
}
