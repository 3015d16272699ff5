//! Opens connections, and puts each into the state that the gateway relies on.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use futures_util::FutureExt;
use mysql_async::prelude::Queryable;
use mysql_async::{Conn, DriverError, Error, OptsBuilder};

use super::clock::Clock;
use super::columns::DeclaredTypes;
use super::dsn::{Address, Dsn};
use super::errors;
use super::tls::{self, SslMode};
use crate::db::{DbError, DbErrorKind, DbSettings};

const KEEPALIVE: Duration = Duration::from_secs(60);
const A_YEAR_IN_SECONDS: u64 = 31_536_000;

/// Modes under which the server would lex SQL, or hand back text, differently from what the gateway expects.
const UNWANTED_MODES: [&str; 3] = ["NO_BACKSLASH_ESCAPES", "PAD_CHAR_TO_FULL_LENGTH", "EMPTY_STRING_IS_NULL"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Reader,
    Writer,
    Migrator,
}

pub struct Connector {
    dsn: Dsn,
    base_dir: PathBuf,
    lock_wait: Duration,
    /// Under `PREFERRED`, the last connection found no TLS. Spares the server an aborted handshake each time.
    plain_only: AtomicBool,
    /// From the catalog that was read last. Replicas share their primary's.
    pub declared_types: Arc<ArcSwapOption<DeclaredTypes>>,
}

pub struct Connection {
    pub conn: Conn,
    pub clock: Arc<Clock>,
    pub mariadb: bool,
    /// Tells apart the servers behind one address, whose connection ids overlap.
    pub server: String,
    /// The server hangs up on a larger message.
    pub packet_limit: u64,
}

impl Connector {
    pub fn new(dsn: Dsn, settings: &DbSettings, declared_types: Arc<ArcSwapOption<DeclaredTypes>>) -> Self {
        Self {
            dsn,
            base_dir: settings.base_dir.clone(),
            lock_wait: settings.pool_wait,
            plain_only: AtomicBool::new(false),
            declared_types,
        }
    }

    pub fn database(&self) -> Option<&str> {
        self.dsn.database.as_deref()
    }

    pub async fn connect(&self, role: Role) -> Result<Connection, DbError> {
        // Boxed, or this rare and large future would be part of every request's.
        self.in_time(async {
            let conn = self.handshake().await?;
            self.set_up(conn, role).await.map_err(|error| self.failure(&error))
        })
        .boxed()
        .await
    }

    /// Ends another connection to `server`, with its statement and its transaction.
    pub async fn kill(&self, server: &str, id: u32) -> Result<(), DbError> {
        self.in_time(async {
            let mut conn = self.handshake().await?;
            let reached: Option<String> = conn.query_first("select concat(@@hostname, ':', @@port)").await?;
            if reached.as_deref() != Some(server) {
                return Err(DbError::new(DbErrorKind::Other, "the address now leads to another server"));
            }
            match conn.query_drop(format!("kill connection {id}")).await {
                Err(error) if errors::code(&error) != Some(errors::NO_SUCH_THREAD) => Err(error.into()),
                _ => Ok(()),
            }
        })
        .await
    }

    /// Bounds work that a healthy server does at once.
    pub async fn in_time<T>(&self, work: impl Future<Output = Result<T, DbError>>) -> Result<T, DbError> {
        let limit = self.dsn.connect_timeout;
        tokio::time::timeout(limit, work).await.unwrap_or_else(|_| {
            Err(DbError::new(DbErrorKind::Unreachable, format!("{} did not answer within {limit:?}", self.place())))
        })
    }

    async fn handshake(&self) -> Result<Conn, DbError> {
        let options = OptsBuilder::default()
            .user(Some(&self.dsn.user))
            .pass(Some(&self.dsn.password).filter(|password| !password.is_empty()))
            .db_name(self.database())
            .prefer_socket(false)
            .client_found_rows(true)
            .stmt_cache_size(0)
            .enable_cleartext_plugin(self.dsn.cleartext_password)
            .connect_attribute("program_name", "querygate");
        let connected = match &self.dsn.address {
            Address::Socket(path) => Conn::new(options.socket(Some(self.base_dir.join(path).to_string_lossy()))).await,
            Address::Tcp(host, port) => {
                self.over_tcp(options.ip_or_hostname(host).tcp_port(*port).tcp_keepalive(Some(KEEPALIVE))).await?
            }
        };
        connected.map_err(|error| {
            self.plain_only.store(false, Ordering::Relaxed);
            self.failure(&error)
        })
    }

    async fn over_tcp(&self, plain: OptsBuilder) -> Result<Result<Conn, Error>, DbError> {
        let mode = self.dsn.tls.mode();
        if mode == SslMode::Disabled || self.plain_only.load(Ordering::Relaxed) {
            return Ok(Conn::new(plain).await);
        }
        let ssl = self.dsn.tls.driver_options(&self.base_dir);
        let ssl = ssl.map_err(|message| DbError::new(DbErrorKind::Misconfigured, message))?;
        Ok(match (mode, Conn::new(plain.clone().ssl_opts(ssl.clone())).await) {
            (SslMode::Preferred, Err(Error::Driver(DriverError::NoClientSslFlagFromServer))) => {
                self.plain_only.store(true, Ordering::Relaxed);
                Conn::new(plain).await
            }
            (SslMode::Preferred, Err(error)) if tls::handshake_error(&error).is_some() => Conn::new(plain).await,
            // The real name goes first, because some hosts route by it.
            (SslMode::VerifyCa, Err(error)) if tls::is_name_mismatch(&error) => {
                Conn::new(plain.ssl_opts(ssl.with_danger_tls_hostname_override(Some(tls::ANY_NAME)))).await
            }
            (_, connected) => connected,
        })
    }

    async fn set_up(&self, mut conn: Conn, role: Role) -> Result<Connection, Error> {
        let facts = "select version(), concat(@@hostname, ':', @@port), @@sql_mode, @@collation_database, \
                     @@max_allowed_packet";
        let (version, server, modes, database_collation, packet_limit): (String, String, String, String, u64) =
            conn.query_first(facts).await?.unwrap_or_default();

        // A user variable compares with a column only if their collations agree.
        let collation = self.dsn.collation.as_ref().unwrap_or(&database_collation);
        let collate = if collation.starts_with("utf8mb4_") { format!(" collate {collation}") } else { String::new() };
        let kept_modes = modes.split(',').filter(|mode| !mode.is_empty() && !UNWANTED_MODES.contains(mode));
        let modes = kept_modes.chain(["STRICT_ALL_TABLES"]).collect::<Vec<_>>().join(",");
        let mut sql = format!("set names utf8mb4{collate}, autocommit = 1, completion_type = 0, sql_mode = '{modes}'");
        // Or `group_concat` and MariaDB's `json_arrayagg` are cut short with only a warning.
        sql += ", group_concat_max_len = 1073741824";
        // Messages are parsed for names and places; and a slow reader is for the request's own timeout to judge.
        sql += ", lc_messages = 'en_US', net_write_timeout = 86400";
        if role == Role::Migrator {
            // The connection that holds the lock is idle for as long as a script runs.
            sql += &format!(", wait_timeout = {A_YEAR_IN_SECONDS}");
        } else {
            let seconds = (self.lock_wait.as_secs_f64().ceil() as u64).clamp(1, A_YEAR_IN_SECONDS);
            sql += &format!(", innodb_lock_wait_timeout = {seconds}, lock_wait_timeout = {seconds}");
        }
        if role == Role::Reader {
            sql += "; set session transaction isolation level repeatable read, read only";
        }
        conn.query_drop(sql).await?;

        let clock = Arc::new(Clock::install(&mut conn, self.dsn.zone.as_ref()).await?);
        Ok(Connection { conn, clock, mariadb: version.contains("MariaDB"), server, packet_limit })
    }

    fn failure(&self, error: &Error) -> DbError {
        let cause = errors::while_connecting(error);
        DbError::new(cause.kind, format!("cannot connect to {}: {}", self.place(), cause.message))
    }

    fn place(&self) -> String {
        match &self.dsn.address {
            Address::Tcp(host, port) if host.contains(':') => format!("MySQL at [{host}]:{port}"),
            Address::Tcp(host, port) => format!("MySQL at {host}:{port}"),
            Address::Socket(path) => format!("MySQL at {}", path.display()),
        }
    }
}
