//! What a DSN's settings mean, following libpq.

mod syntax;

use std::path::Path;
use std::str::FromStr;
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, Host, LoadBalanceHosts, SslMode, SslNegotiation, TargetSessionAttrs};

use crate::db::tls::{Identity, Roots, Verification};
use crate::db::{DbError, DbErrorKind};

const DEFAULT_CONNECT_TIMEOUT_SECONDS: u32 = 5;
/// Well below the idle limits of common load balancers and NAT gateways.
const DEFAULT_KEEPALIVE_SECONDS: u32 = 60;

pub struct Dsn {
    pub config: Config,
    /// The ways to connect, in the order to try them.
    pub ssl_modes: &'static [SslMode],
    pub verification: Verification,
    pub identity: Option<Identity>,
}

pub fn parse(dsn: &str, base_dir: &Path) -> Result<Dsn, DbError> {
    interpret(dsn, base_dir)
        .map_err(|cause| DbError::new(DbErrorKind::Misconfigured, format!("the PostgreSQL DSN is not valid: {cause}")))
}

fn interpret(dsn: &str, base_dir: &Path) -> Result<Dsn, String> {
    let mut options = Options { left: syntax::split(dsn)?, known: Vec::new() };
    let mut config = Config::new();
    set_addresses(&mut options, &mut config)?;
    set_login(&mut options, &mut config)?;
    set_timeouts(&mut options, &mut config)?;
    let (mut ssl_modes, verification) = tls_policy(&mut options, base_dir)?;
    let identity = match (options.text("sslcert"), options.text("sslkey")) {
        (Some(certificate), key) => {
            let key = base_dir.join(key.as_ref().unwrap_or(&certificate));
            Some(Identity { certificate: base_dir.join(certificate), key })
        }
        (None, Some(_)) => return Err("sslkey needs sslcert".into()),
        (None, None) => None,
    };
    let negotiations = [("postgres", SslNegotiation::Postgres), ("direct", SslNegotiation::Direct)];
    config.ssl_negotiation(options.choice("sslnegotiation", &negotiations)?.unwrap_or(SslNegotiation::Postgres));
    if config.get_ssl_negotiation() == SslNegotiation::Direct && ssl_modes != [SslMode::Require] {
        return Err("sslnegotiation=direct needs sslmode=require or stricter".into());
    }
    // libpq never uses TLS on a Unix socket.
    if !config.get_hosts().iter().any(|host| matches!(host, Host::Tcp(_))) {
        ssl_modes = &[SslMode::Disable];
    }
    options.finish()?;
    Ok(Dsn { config, ssl_modes, verification, identity })
}

fn set_addresses(options: &mut Options, config: &mut Config) -> Result<(), String> {
    let addresses = options.text("hostaddr");
    for address in addresses.iter().flat_map(|list| list.split(',')) {
        config.hostaddr(address.parse().map_err(|_| "hostaddr must be an IP address")?);
    }
    for host in options.text("host").or(addresses).unwrap_or_default().split(',') {
        if host.contains('@') && !host.starts_with('/') {
            return Err("the host holds an @".into());
        }
        config.host(if host.is_empty() { default_host() } else { host });
    }
    for port in options.text("port").unwrap_or_default().split(',') {
        let number = if port.is_empty() { Some(5432) } else { port.parse().ok().filter(|&port| port != 0) };
        config.port(number.ok_or("the port must be from 1 to 65535; in a URL, write / in a password as %2F")?);
    }
    let hosts = config.get_hosts().len();
    if ![1, hosts].contains(&config.get_ports().len()) || ![0, hosts].contains(&config.get_hostaddrs().len()) {
        return Err("the lists of hosts, addresses and ports differ in length".into());
    }
    let targets = [
        ("any", TargetSessionAttrs::Any),
        ("read-write", TargetSessionAttrs::ReadWrite),
        ("read-only", TargetSessionAttrs::ReadOnly),
    ];
    config.target_session_attrs(options.choice("target_session_attrs", &targets)?.unwrap_or(TargetSessionAttrs::Any));
    let orders = [("disable", LoadBalanceHosts::Disable), ("random", LoadBalanceHosts::Random)];
    config.load_balance_hosts(options.choice("load_balance_hosts", &orders)?.unwrap_or(LoadBalanceHosts::Disable));
    Ok(())
}

/// Where the usual builds of PostgreSQL put their socket.
fn default_host() -> &'static str {
    let folders = ["/var/run/postgresql", "/tmp"];
    folders.into_iter().find(|folder| cfg!(unix) && Path::new(folder).is_dir()).unwrap_or("localhost")
}

fn set_login(options: &mut Options, config: &mut Config) -> Result<(), String> {
    if let Some(user) = options.text("user") {
        config.user(user);
    }
    if let Some(password) = options.text("password") {
        config.password(password);
    }
    if let Some(database) = options.text("dbname") {
        config.dbname(database);
    }
    if let Some(server_options) = options.text("options") {
        config.options(server_options);
    }
    let fallback = options.text("fallback_application_name").unwrap_or_else(|| "querygate".to_owned());
    config.application_name(options.text("application_name").unwrap_or(fallback));
    let bindings = [
        ("disable", ChannelBinding::Disable),
        ("prefer", ChannelBinding::Prefer),
        ("require", ChannelBinding::Require),
    ];
    config.channel_binding(options.choice("channel_binding", &bindings)?.unwrap_or(ChannelBinding::Prefer));
    // These values ask for nothing but what happens anyway.
    options.choice("client_encoding", &[("utf8", ()), ("utf-8", ()), ("auto", ())])?;
    options.choice("gssencmode", &[("disable", ()), ("prefer", ())])?;
    options.choice("sslsni", &[("1", ())])?;
    Ok(())
}

fn set_timeouts(options: &mut Options, config: &mut Config) -> Result<(), String> {
    let seconds = |count: u32| Duration::from_secs(count.into());
    let positive = |count: &u32| *count > 0;
    let connect_timeout = options.number("connect_timeout")?.unwrap_or(DEFAULT_CONNECT_TIMEOUT_SECONDS);
    if connect_timeout > 0 {
        config.connect_timeout(seconds(connect_timeout));
    }
    config.keepalives(options.number::<u32>("keepalives")? != Some(0));
    let idle = options.number("keepalives_idle")?.filter(positive).unwrap_or(DEFAULT_KEEPALIVE_SECONDS);
    config.keepalives_idle(seconds(idle));
    if let Some(interval) = options.number("keepalives_interval")?.filter(positive) {
        config.keepalives_interval(seconds(interval));
    }
    if let Some(count) = options.number("keepalives_count")?.filter(positive) {
        config.keepalives_retries(count);
    }
    if let Some(milliseconds) = options.number("tcp_user_timeout")?.filter(positive) {
        config.tcp_user_timeout(Duration::from_millis(milliseconds.into()));
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

fn tls_policy(options: &mut Options, base_dir: &Path) -> Result<(&'static [SslMode], Verification), String> {
    let modes = [
        ("disable", Mode::Disable),
        ("allow", Mode::Allow),
        ("prefer", Mode::Prefer),
        ("require", Mode::Require),
        ("verify-ca", Mode::VerifyCa),
        ("verify-full", Mode::VerifyFull),
    ];
    let roots = match options.text("sslrootcert").as_deref() {
        Some("system") => Some(Roots::System),
        Some(path) => Some(Roots::File(base_dir.join(path))),
        None => {
            let usual = std::env::home_dir().map(|home| home.join(".postgresql/root.crt"));
            usual.filter(|path| path.is_file()).map(Roots::File)
        }
    };
    let default = if roots == Some(Roots::System) { Mode::VerifyFull } else { Mode::Prefer };
    let mode = options.choice("sslmode", &modes)?.unwrap_or(default);
    let verification = match (mode, roots) {
        (Mode::VerifyFull, Some(roots)) => Verification::Full(roots),
        (_, Some(Roots::System)) => return Err("sslrootcert=system needs sslmode=verify-full".into()),
        (Mode::VerifyCa | Mode::VerifyFull, None) => {
            return Err("this sslmode needs sslrootcert: a PEM file, or `system` for the public authorities".into());
        }
        (Mode::Disable, _) | (_, None) => Verification::None,
        (_, Some(roots)) => Verification::Authority(roots),
    };
    let attempts: &[SslMode] = match mode {
        Mode::Disable => &[SslMode::Disable],
        Mode::Allow => &[SslMode::Disable, SslMode::Require],
        Mode::Prefer => &[SslMode::Prefer, SslMode::Disable],
        Mode::Require | Mode::VerifyCa | Mode::VerifyFull => &[SslMode::Require],
    };
    Ok((attempts, verification))
}

/// The settings not yet used. Messages name only known keys, since any other text may be part of a password.
struct Options {
    left: syntax::Settings,
    known: Vec<&'static str>,
}

impl Options {
    fn text(&mut self, key: &'static str) -> Option<String> {
        self.known.push(key);
        self.left.remove(key).filter(|value| !value.is_empty())
    }

    fn number<T: FromStr>(&mut self, key: &'static str) -> Result<Option<T>, String> {
        self.text(key).map(|value| value.parse().map_err(|_| format!("{key} must be a whole number"))).transpose()
    }

    fn choice<T: Copy>(&mut self, key: &'static str, choices: &[(&str, T)]) -> Result<Option<T>, String> {
        let Some(value) = self.text(key) else { return Ok(None) };
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&value));
        chosen.map(|&(_, choice)| Some(choice)).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            format!("{key} must be one of {}", names.join(", "))
        })
    }

    fn finish(mut self) -> Result<(), String> {
        let Some(unknown) = self.left.keys().next() else { return Ok(()) };
        let distance = |key: &&str| strsim::damerau_levenshtein(key, unknown);
        if let Some(nearest) = self.known.iter().copied().min_by_key(distance).filter(|key| distance(key) <= 2) {
            return Err(format!("it has an unknown option; did you mean {nearest}?"));
        }
        self.known.sort_unstable();
        Err(format!("it has an unknown option; the options are {}", self.known.join(", ")))
    }
}

#[cfg(test)]
mod tests;
