//! Reads a DSN: a `mysql://` or `mariadb://` URL, or the form of Go's driver.
//!
//! A mistyped DSN can put its password anywhere, so messages quote only an option's name, or a near miss of one.

use std::path::PathBuf;
use std::time::Duration;

use jiff::SignedDuration;
use jiff::tz::TimeZone;
use percent_encoding::percent_decode_str;

use super::tls::{SslMode, TlsSettings};

const DEFAULT_HOST: &str = "127.0.0.1";
const DEFAULT_PORT: u16 = 3306;
const DEFAULT_CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const FORMS: &str = "write mysql://user:password@host:3306/database or user:password@tcp(host:3306)/database";
const MAIN_OPTIONS: [&str; 11] = [
    "ssl-mode",
    "ssl-ca",
    "ssl-cert",
    "ssl-key",
    "tls",
    "timeout",
    "socket",
    "charset",
    "collation",
    "loc",
    "parseTime",
];

#[derive(Clone, Debug, PartialEq)]
pub enum Address {
    Tcp(String, u16),
    Socket(PathBuf),
}

pub struct Dsn {
    pub address: Address,
    pub user: String,
    pub password: String,
    pub database: Option<String>,
    pub tls: TlsSettings,
    pub connect_timeout: Duration,
    /// Go's `loc`: the zone of the database's wall-clock times.
    pub zone: Option<TimeZone>,
    pub collation: Option<String>,
    pub cleartext_password: bool,
}

pub fn parse(text: &str) -> Result<Dsn, String> {
    let text = text.trim();
    let url = text
        .split_once("://")
        .filter(|(scheme, _)| ["mysql", "mariadb"].iter().any(|known| scheme.eq_ignore_ascii_case(known)));
    let dsn = match url {
        // golang-migrate and others put a scheme before Go's form.
        Some((_, rest)) if rest.contains("@tcp(") || rest.contains("@unix(") => parse_go(rest),
        Some((_, rest)) => parse_url(rest),
        None => parse_go(text),
    }?;
    dsn.tls.validate()?;
    Ok(dsn)
}

fn parse_url(text: &str) -> Result<Dsn, String> {
    // An `@` may stand in a password or in an option's value. The one that ends the credentials precedes the host.
    let is_option_value = |at: usize| {
        let after_credentials = text[..at].rsplit('@').next().unwrap_or_default();
        after_credentials.split_once('?').is_some_and(|(path, options)| path.contains('/') && options.contains('='))
    };
    let (credentials, rest) = match text.rmatch_indices('@').find(|&(at, _)| !is_option_value(at)) {
        Some((at, _)) => (&text[..at], &text[at + 1..]),
        None => ("", text),
    };
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (location, options) = rest.split_once('?').unwrap_or((rest, ""));
    let (host, database) = location.split_once('/').unwrap_or((location, ""));
    let address = match unescape(host)? {
        path if path.starts_with('/') => Address::Socket(path.into()),
        host => tcp_address(&host)?,
    };
    Dsn::new(address, unescape(user)?, unescape(password)?, database, options)
}

fn parse_go(text: &str) -> Result<Dsn, String> {
    let malformed = || format!("the DSN is not one for MySQL: {FORMS}");
    let network_start = ["tcp(", "tcp4(", "tcp6(", "unix("]
        .iter()
        .filter_map(|network| {
            text.rfind(&format!("@{network}")).map(|at| at + 1).or_else(|| text.starts_with(network).then_some(0))
        })
        .max()
        .or_else(|| ["@/", "@tcp/"].iter().filter_map(|bare| text.rfind(bare)).max().map(|at| at + 1))
        .or_else(|| text.starts_with('/').then_some(0))
        .ok_or_else(malformed)?;
    let (credentials, rest) = text.split_at(network_start);
    let credentials = credentials.strip_suffix('@').unwrap_or(credentials);
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (address, rest) = match rest.strip_prefix('/').or_else(|| rest.strip_prefix("tcp/")) {
        Some(rest) => (tcp_address("")?, rest),
        None => {
            let (network, rest) = rest.split_once('(').ok_or_else(malformed)?;
            let (address, rest) = rest.split_once(")/").ok_or_else(malformed)?;
            (if network == "unix" { Address::Socket(address.into()) } else { tcp_address(address)? }, rest)
        }
    };
    let (database, options) = rest.split_once('?').unwrap_or((rest, ""));
    Dsn::new(address, user.to_owned(), password.to_owned(), database, options)
}

fn tcp_address(text: &str) -> Result<Address, String> {
    let malformed = || format!("the DSN's host or port is not valid: {FORMS}");
    let (host, port) = match text.strip_prefix('[') {
        Some(bracketed) => {
            let (host, rest) = bracketed.split_once(']').ok_or_else(malformed)?;
            (host, rest.strip_prefix(':').unwrap_or(rest))
        }
        None => text.split_once(':').unwrap_or((text, "")),
    };
    if !host.chars().all(|c| c.is_alphanumeric() || "-._:%".contains(c)) {
        return Err(malformed());
    }
    let port = if port.is_empty() { DEFAULT_PORT } else { port.parse().map_err(|_| malformed())? };
    Ok(Address::Tcp(if host.is_empty() { DEFAULT_HOST } else { host }.to_owned(), port))
}

fn unescape(text: &str) -> Result<String, String> {
    let decoded = percent_decode_str(text).decode_utf8();
    decoded.map(Into::into).map_err(|_| "the DSN has a % escape that is not UTF-8: write a literal % as %25".into())
}

impl Dsn {
    fn new(address: Address, user: String, password: String, database: &str, options: &str) -> Result<Self, String> {
        let mut dsn = Self {
            address,
            user,
            password,
            database: Some(unescape(database)?).filter(|name| !name.is_empty()),
            tls: TlsSettings::default(),
            connect_timeout: DEFAULT_CONNECT_TIMEOUT,
            zone: None,
            collation: None,
            cleartext_password: false,
        };
        for option in options.split('&').filter(|option| !option.is_empty()) {
            let (name, value) = option.split_once('=').ok_or("each option of the DSN must read name=value")?;
            dsn.set_option(name, unescape(value)?)?;
        }
        Ok(dsn)
    }

    fn set_option(&mut self, name: &str, value: String) -> Result<(), String> {
        let expected = |what: &str| format!("the DSN option `{name}` must be {what}");
        let lowercase = value.to_ascii_lowercase();
        let flag = || match lowercase.as_str() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err(expected("true or false")),
        };
        match name.to_ascii_lowercase().replace(['-', '_'], "").as_str() {
            "user" => self.user = value,
            "password" => self.password = value,
            "socket" => self.address = Address::Socket(value.into()),
            "sslmode" => {
                self.tls.mode = Some(match lowercase.replace('-', "_").as_str() {
                    "disabled" => SslMode::Disabled,
                    "preferred" => SslMode::Preferred,
                    "required" => SslMode::Required,
                    "verify_ca" => SslMode::VerifyCa,
                    "verify_identity" => SslMode::VerifyIdentity,
                    _ => return Err(expected("DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY")),
                });
            }
            "tls" => {
                self.tls.mode = Some(match lowercase.as_str() {
                    "false" | "0" => SslMode::Disabled,
                    "preferred" => SslMode::Preferred,
                    "skip-verify" => SslMode::Required,
                    "true" | "1" => SslMode::VerifyIdentity,
                    _ => return Err(expected("true, false, skip-verify or preferred; name a private CA with ssl-ca")),
                });
            }
            "sslca" => self.tls.ca = Some(value.into()),
            "sslcert" => self.tls.cert = Some(value.into()),
            "sslkey" => self.tls.key = Some(value.into()),
            "timeout" | "connecttimeout" => {
                let timeout = duration(&value).ok_or_else(|| expected("a duration such as 5s"))?;
                self.connect_timeout = if timeout.is_zero() { DEFAULT_CONNECT_TIMEOUT } else { timeout };
            }
            "loc" if lowercase == "local" => self.zone = Some(TimeZone::system()),
            "loc" => {
                let zone = TimeZone::get(&value);
                self.zone = Some(zone.map_err(|_| expected("Local, UTC or a zone such as Asia%2FShanghai"))?);
            }
            "charset" if lowercase.starts_with("utf8") => {}
            "charset" => return Err(expected("utf8mb4; the server converts to each column's own character set")),
            "collation" => {
                // The connection is always utf8mb4, which has a twin of each utf8 collation.
                let rules = ["utf8mb4_", "utf8mb3_", "utf8_"].iter().find_map(|set| lowercase.strip_prefix(set));
                let rules = rules.filter(|rules| rules.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_'));
                self.collation = Some(format!("utf8mb4_{}", rules.ok_or_else(|| expected("a utf8mb4 collation"))?));
            }
            "allowcleartextpasswords" => self.cleartext_password = flag()?,
            // These tune Go's driver. The gateway's behaviour in each matter is fixed.
            "parsetime"
            | "multistatements"
            | "interpolateparams"
            | "clientfoundrows"
            | "allownativepasswords"
            | "checkconnliveness" => drop(flag()?),
            "readtimeout" | "writetimeout" => drop(duration(&value).ok_or_else(|| expected("a duration such as 5s"))?),
            "maxallowedpacket" => drop(value.parse::<u64>().map_err(|_| expected("a number"))?),
            _ => return Err(unknown_option(name)),
        }
        Ok(())
    }
}

fn unknown_option(name: &str) -> String {
    let options = MAIN_OPTIONS.join(", ");
    match MAIN_OPTIONS.iter().any(|option| strsim::osa_distance(option, name) <= 1) {
        true => format!("the DSN option `{name}` is not known; the options are {options}"),
        false => format!("the DSN has an unknown option; the options are {options}"),
    }
}

/// Bare seconds, or Go's `1m30s`.
fn duration(text: &str) -> Option<Duration> {
    match text.parse::<u32>() {
        Ok(seconds) => Some(Duration::from_secs(seconds.into())),
        Err(_) => text.parse::<SignedDuration>().ok()?.try_into().ok(),
    }
}

#[cfg(test)]
mod tests;
