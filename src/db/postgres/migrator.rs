//! Applies migrations under an advisory lock, each in one transaction with its record.

use std::time::Duration;

use tokio_postgres::error::SqlState;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};

use super::connect::{Connection, SESSION_SETTINGS};
use super::errors;
use super::script::{self, Part, Role};
use crate::db::backend::Migrator;
use crate::db::{AppliedMigration, DbError, DbErrorKind, Migration};

const LOCK_KEY: i64 = i64::from_be_bytes(*b"querygat");
const LOCK_POLL: Duration = Duration::from_millis(100);

pub struct PostgresMigrator {
    connection: Connection,
    /// Qualified and quoted, since a script may change the search path.
    table: String,
}

impl PostgresMigrator {
    pub async fn start(connection: Connection) -> Result<Self, DbError> {
        const LOCK: &str = "select pg_try_advisory_lock($1)";
        const CREATE: &str =
            "create table querygate_migrations (name text primary key, checksum text not null, applied_at timestamptz)";
        let client = &connection.client;
        // Waiting inside the server would hold a snapshot, and deadlock with the holder's `create index concurrently`.
        while !client.query_typed_one(LOCK, &[(&LOCK_KEY, Type::INT8)]).await?.try_get::<_, bool>(0)? {
            tokio::time::sleep(LOCK_POLL).await;
        }
        let table = loop {
            match find_table(client).await? {
                Some(table) => break table,
                None => client.batch_execute(CREATE).await?,
            }
        };
        Ok(Self { connection, table })
    }

    async fn run_in_transaction(&mut self, migration: &Migration, parts: &[Part<'_>]) -> Result<(), DbError> {
        self.connection.client.batch_execute("begin").await?;
        // First, while the role is still the one that may write the record.
        self.record(migration).await?;
        for part in parts {
            match self.connection.client.batch_execute(part.sql).await {
                Ok(()) => {}
                Err(cause) if needs_no_transaction(&cause) && parts.len() == 1 => {
                    self.connection.client.batch_execute("rollback").await?;
                    self.connection.client.batch_execute(part.sql).await.map_err(|cause| failure(&cause, part))?;
                    return self.record(migration).await;
                }
                Err(cause) => return Err(failure(&cause, part)),
            }
        }
        Ok(self.connection.client.batch_execute("commit").await?)
    }
}

impl Migrator for PostgresMigrator {
    async fn applied(&mut self) -> Result<Vec<AppliedMigration>, DbError> {
        Ok(read_records(&self.connection.client, &self.table).await?)
    }

    async fn apply(&mut self, migration: &Migration) -> Result<(), DbError> {
        let result = self.run_in_transaction(migration, &work(&migration.script)?).await;
        // What one script sets must not reach the next, which on another day runs on a new connection.
        let undo = if result.is_err() { "rollback; " } else { "" };
        let reset =
            format!("{undo}reset session authorization; reset role; reset all; discard temp; {SESSION_SETTINGS}");
        let was_reset = self.connection.client.batch_execute(&reset).await;
        result.and(was_reset.map_err(DbError::from))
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
