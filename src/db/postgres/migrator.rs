//! Applies migrations under an advisory lock, each in one transaction with its record.

use std::time::Duration;

use tokio_postgres::error::SqlState;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error, SimpleQueryMessage};

use super::connect::{Connection, Connector, SESSION_SETTINGS};
use super::script::{self, Part, Role};
use super::{errors, pooler};
use crate::db::backend::Migrator;
use crate::db::{Access, AppliedMigration, DbError, DbErrorKind, Migration};

const LOCK_KEY: i64 = i64::from_be_bytes(*b"querygat");
const LOCK_POLL: Duration = Duration::from_millis(100);

pub struct PostgresMigrator {
    connection: Connection,
    /// Behind a pooler, a lock lasts only as long as a transaction, and so needs a connection of its own.
    _lock_holder: Option<Connection>,
    /// Qualified and quoted, since a script may change the search path.
    table: String,
}

impl PostgresMigrator {
    pub async fn start(connector: &Connector) -> Result<Self, DbError> {
        const CREATE: &str =
            "create table querygate_migrations (name text primary key, checksum text not null, applied_at timestamptz)";
        let connection = connector.connect(Access::Write).await?;
        let lock_holder = if connection.behind_pooler { Some(connector.connect(Access::Write).await?) } else { None };
        let client = &connection.client;
        // Waiting inside the server would hold a snapshot, and deadlock with the holder's `create index concurrently`.
        while !try_lock(lock_holder.as_ref().unwrap_or(&connection)).await? {
            tokio::time::sleep(LOCK_POLL).await;
        }
        let table = loop {
            match find_table(client).await? {
                Some(table) => break table,
                None => client.batch_execute(CREATE).await?,
            }
        };
        Ok(Self { connection, _lock_holder: lock_holder, table })
    }

    /// Ends the transaction with `ending`. What one script sets must not reach the next, which on another day runs on a
    /// new connection; nor a pooler's next client, so both go in one message.
    async fn end(&self, ending: &str) -> Result<(), DbError> {
        let settings = if self.connection.behind_pooler { "set client_encoding = 'UTF8'" } else { SESSION_SETTINGS };
        let sql = format!("{ending}; reset session authorization; reset role; reset all; discard temp; {settings}");
        Ok(self.connection.client.batch_execute(&sql).await?)
    }

    async fn run_in_transaction(&mut self, migration: &Migration, parts: &[Part<'_>]) -> Result<(), DbError> {
        let begin = if self.connection.behind_pooler { pooler::begin("begin") } else { "begin".to_owned() };
        self.connection.client.batch_execute(&begin).await?;
        // First, while the role is still the one that may write the record.
        self.record(migration).await?;
        for part in parts {
            match self.connection.client.batch_execute(part.sql).await {
                Ok(()) => {}
                Err(cause) if needs_no_transaction(&cause) && parts.len() == 1 => {
                    self.connection.client.batch_execute("rollback").await?;
                    self.connection.client.batch_execute(part.sql).await.map_err(|cause| failure(&cause, part))?;
                    self.record(migration).await?;
                    return self.end("").await;
                }
                Err(cause) => return Err(failure(&cause, part)),
            }
        }
        self.end("commit").await
    }
}

impl Migrator for PostgresMigrator {
    async fn applied(&mut self) -> Result<Vec<AppliedMigration>, DbError> {
        Ok(read_records(&self.connection.client, &self.table).await?)
    }

    async fn apply(&mut self, migration: &Migration) -> Result<(), DbError> {
        let result = self.run_in_transaction(migration, &work(&migration.script)?).await;
        let undone = if result.is_err() { self.end("rollback").await } else { Ok(()) };
        result.and(undone)
    }

    async fn record(&mut self, migration: &Migration) -> Result<(), DbError> {
        let sql = format!(
            "insert into {} (name, checksum, applied_at) values ($1, $2, now()) \
            on conflict (name) do update set checksum = excluded.checksum, applied_at = excluded.applied_at",
            self.table
        );
        let values = [(&migration.name as _, Type::TEXT), (&migration.checksum as _, Type::TEXT)];
        self.connection.client.execute_typed(&sql, &values).await?;
        Ok(())
    }
}

async fn try_lock(connection: &Connection) -> Result<bool, Error> {
    let sql = match connection.behind_pooler {
        false => format!("select pg_try_advisory_lock({LOCK_KEY})"),
        // At this level a transaction holds no snapshot between statements.
        true => format!(
            "begin isolation level read committed; set local idle_in_transaction_session_timeout = 0; \
            select pg_try_advisory_xact_lock({LOCK_KEY})"
        ),
    };
    let answers = connection.client.simple_query(&sql).await?;
    let locked = answers.iter().any(|answer| matches!(answer, SimpleQueryMessage::Row(row) if row.get(0) == Some("t")));
    if connection.behind_pooler && !locked {
        connection.client.batch_execute("rollback").await?;
    }
    Ok(locked)
}

/// The statements to run. A script's own `begin` and `commit` are left out: all of it is one transaction anyway.
fn work(script: &str) -> Result<Vec<Part<'_>>, DbError> {
    let mut parts = Vec::new();
    for part in script::split(script) {
        let refusal = match part.role() {
            Role::Work => {
                parts.push(part);
                continue;
            }
            Role::Bracket => continue,
            Role::Abort => "a migration runs in one transaction with its record, and cannot end that without a commit",
            Role::ClientCopy => "a migration cannot copy from stdin or to stdout; use insert (pg_dump --inserts)",
        };
        return Err(DbError { position: Some(part.offset), ..DbError::new(DbErrorKind::Other, refusal) });
    }
    Ok(parts)
}

/// `create index concurrently`, `vacuum`, and procedures that commit.
fn needs_no_transaction(cause: &Error) -> bool {
    matches!(cause.code(), Some(&SqlState::ACTIVE_SQL_TRANSACTION | &SqlState::INVALID_TRANSACTION_TERMINATION))
}

fn failure(cause: &Error, part: &Part) -> DbError {
    let mut error = errors::in_sql(cause, part.sql);
    error.position = Some(part.offset + error.position.unwrap_or(0));
    if needs_no_transaction(cause) {
        error.message.push_str("; put this statement alone in a migration file, which then runs outside a transaction");
    }
    error
}

pub async fn applied_so_far(client: &Client) -> Result<Vec<AppliedMigration>, DbError> {
    match find_table(client).await? {
        Some(table) => Ok(read_records(client, &table).await?),
        None => Ok(Vec::new()),
    }
}

async fn find_table(client: &Client) -> Result<Option<String>, Error> {
    const FIND: &str = "select relnamespace::regnamespace::text || '.querygate_migrations' \
        from pg_class where oid = to_regclass('querygate_migrations')";
    client.query_typed_opt(FIND, &[]).await?.map(|row| row.try_get(0)).transpose()
}

async fn read_records(client: &Client, table: &str) -> Result<Vec<AppliedMigration>, Error> {
    let sql = format!("select name, checksum, applied_at is not null from {table} order by name collate \"C\"");
    let rows = client.query_typed(&sql, &[]).await?;
    let record = |row: &tokio_postgres::Row| {
        Ok(AppliedMigration { name: row.try_get(0)?, checksum: row.try_get(1)?, finished: row.try_get(2)? })
    };
    rows.iter().map(record).collect()
}
