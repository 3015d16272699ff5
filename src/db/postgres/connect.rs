//! Opens one connection, and stops what runs on it.

use std::time::Duration;

use deadpool_postgres::ClientWrapper;
use tokio::time::timeout;
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::dsn::Dsn;
use super::{cancel, errors};
use crate::db::tls::{self, Verification};
use crate::db::{Access, DbError, DbErrorKind};

/// Fixes the text forms that are read and written, whatever the server's defaults.
pub const SESSION_SETTINGS: &str = "set timezone = 'UTC'; set datestyle = 'ISO'; set intervalstyle = 'postgres'; \
    set extra_float_digits = 3; set bytea_output = 'hex'; set standard_conforming_strings = on";

const CANCEL_PATIENCE: Duration = Duration::from_secs(3);
const CANCEL_INTERVAL: Duration = Duration::from_millis(200);

pub struct Connector {
    dsn: Dsn,
    behind_pooler: bool,
}

/// Dropping it closes the socket.
pub struct Connection {
    pub client: ClientWrapper,
    /// Nothing may outlive a transaction.
    pub behind_pooler: bool,
    tls: MakeRustlsConnect,
}

impl Connector {
    pub fn new(dsn: Dsn, behind_pooler: bool) -> Self {
        Self { dsn, behind_pooler }
    }

    /// Cancels until the server falls idle, because it ignores a cancel that overtakes its statement.
    /// One may still be on its way afterwards, so the connection must not be used again.
    pub async fn stop_statement(&self, connection: &Connection) {
        let token = connection.client.cancel_token();
        let insist = async {
            loop {
                if self.behind_pooler {
                    cancel::through_pooler(&token, &self.dsn.config, &connection.tls).await;
                } else if token.cancel_query(connection.tls.clone()).await.is_err() {
                    break;
                }
                if timeout(CANCEL_INTERVAL, connection.client.check_connection()).await.is_ok() {
                    break;
                }
            }
        };
        if timeout(CANCEL_PATIENCE, insist).await.is_err() {
            tracing::warn!("PostgreSQL did not stop a cancelled statement; closing its connection");
        }
    }

    pub async fn connect(&self, access: Access) -> Result<Connection, DbError> {
        let config = &self.dsn.config;
        let Some(&per_host) = config.get_connect_timeout() else { return self.set_up(access).await };
        // The driver's own timeout covers only the TCP handshake, not a server that accepts and stays silent.
        let limit = per_host.saturating_mul(config.get_hosts().len().try_into().unwrap_or(u32::MAX));
        timeout(limit, self.set_up(access)).await.unwrap_or_else(|_| {
            let message = format!("the server did not answer within {} s (connect_timeout)", limit.as_secs());
            Err(DbError::new(DbErrorKind::Unreachable, message))
        })
    }

    async fn set_up(&self, access: Access) -> Result<Connection, DbError> {
        let connection = self.log_in().await?;
        if self.behind_pooler {
            return Ok(connection);
        }
        let guard = if access == Access::Read { "; set default_transaction_read_only = on" } else { "" };
        connection.client.batch_execute(&format!("{SESSION_SETTINGS}{guard}")).await?;
        Ok(connection)
    }

    async fn log_in(&self) -> Result<Connection, DbError> {
        let tls = self.tls()?;
        let mut refusal: Option<DbError> = None;
        for &mode in self.dsn.ssl_modes {
            let error = match self.dsn.config.clone().ssl_mode(mode).connect(tls.clone()).await {
                Ok((client, socket)) => {
                    let task = tokio::spawn(async move {
                        if let Err(error) = socket.await {
                            tracing::debug!("a PostgreSQL connection ended: {}", DbError::from(error));
                        }
                    });
                    let client = ClientWrapper::new(client, task);
                    return Ok(Connection { client, behind_pooler: self.behind_pooler, tls });
                }
                Err(error) => errors::of_connecting(&error),
            };
            match &mut refusal {
                // Only a refusal can depend on whether TLS is used.
                _ if error.kind != DbErrorKind::Misconfigured => return Err(error),
                Some(first) if first.message == error.message => {}
                Some(first) => {
                    let how = if mode == SslMode::Disable { "without" } else { "with" };
                    first.message = format!("{}; and {how} TLS: {}", first.message, error.message);
                }
                None => refusal = Some(error),
            }
        }
        Err(refusal.unwrap_or_else(|| DbError::new(DbErrorKind::Misconfigured, "the DSN leaves no way to connect")))
    }

    fn tls(&self) -> Result<MakeRustlsConnect, DbError> {
        let mut config = match self.dsn.ssl_modes {
            [SslMode::Disable] => tls::client_config(&Verification::None, None)?,
            _ => tls::client_config(&self.dsn.verification, self.dsn.identity.as_ref())?,
        };
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok(MakeRustlsConnect::new(config))
    }
}
