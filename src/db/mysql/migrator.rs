//! Applies migrations under a lock. DDL commits by itself here, so each is recorded as unfinished before it runs.

use std::sync::Arc;

use mysql_async::Conn;
use mysql_async::prelude::Queryable;

use super::connect::{Connector, Role};
use super::lexer::quote_name;
use super::{errors, position, script};
use crate::db::backend::Migrator;
use crate::db::{AppliedMigration, DbError, DbErrorKind, Migration};

/// Locks are server-wide, and their names have at most 64 characters.
const TAKE_LOCK: &str = "select get_lock(concat('querygate_migrations.', left(sha2(database(), 256), 40)), 60)";

pub struct MySqlMigrator {
    connector: Arc<Connector>,
    /// Holds the lock.
    conn: Conn,
    /// With its database, since a script may `use` another.
    table: String,
}

impl MySqlMigrator {
    pub async fn lock(connector: Arc<Connector>) -> Result<Self, DbError> {
        let no_database = || DbError::new(DbErrorKind::Misconfigured, "migrations need a DSN that names a database");
        let table = format!("{}.querygate_migrations", quote_name(connector.database().ok_or_else(no_database)?));
        let mut conn = connector.connect(Role::Migrator).await?.conn;
        loop {
            match conn.query_first::<Option<bool>, _>(TAKE_LOCK).await?.flatten() {
                Some(true) => break,
                Some(false) => tracing::info!("waiting for another process to finish its migrations"),
                None => return Err(DbError::new(DbErrorKind::Other, "the server refused the migration lock")),
            }
        }
        // Looking first lets a user who may not create tables start on a database that is up to date.
        if records(&mut conn).await.is_err() {
            conn.query_drop(format!(
                "create table if not exists {table} (name varchar(255) primary key, checksum char(64) not null, \
                 applied_at timestamp null) character set utf8mb4 collate utf8mb4_bin"
            ))
            .await?;
        }
        Ok(Self { connector, conn, table })
    }

    /// Runs the script, and marks it finished in the transaction of its last statements.
    async fn run(&self, conn: &mut Conn, migration: &Migration, effects: &mut Effects) -> Result<(), DbError> {
        conn.query_drop("set autocommit = 0").await?;
        let mut pieces = script::pieces(&migration.script).into_iter();
        while let Some(mut range) = pieces.next() {
            loop {
                let sql = &migration.script[range.clone()];
                let Err(error) = conn.query_drop(sql).await else {
                    effects.has_changed_rows |= script::changes_rows(sql);
                    effects.note_commit(!script::is_transactional(sql));
                    break;
                };
                let is_syntax = errors::code(&error) == Some(errors::SYNTAX);
                let error = errors::in_sql(error, sql);
                // The body of a trigger or a procedure holds semicolons. The server, which runs nothing that it cannot
                // parse, tells when a statement stops short.
                let stops_short =
                    is_syntax && position::quotation(&error.message).is_some_and(|(near, _)| near.is_empty());
                if stops_short
                    && migration.script[range.end..].starts_with(';')
                    && let Some(next) = pieces.next()
                {
                    range.end = next.end;
                    continue;
                }
                // DDL commits what came before it even if it then fails.
                effects
                    .note_commit(!is_syntax && !script::is_transactional(sql) && has_earlier(migration, range.start));
                return Err(DbError { position: Some(range.start + error.position.unwrap_or(0)), ..error });
            }
        }
        conn.query_drop("unlock tables").await?;
        let finish = format!("update {} set applied_at = now() where name = ?", self.table);
        conn.exec_drop(finish, (&migration.name,)).await?;
        Ok(conn.query_drop("commit").await?)
    }
}

/// What a script has done that a rollback may not undo.
#[derive(Default)]
struct Effects {
    has_changed_rows: bool,
    may_have_committed: bool,
    /// Running the script again would then change them twice, where repeated DDL only fails.
    may_have_committed_rows: bool,
}

impl Effects {
    fn note_commit(&mut self, commits: bool) {
        self.may_have_committed |= commits;
        self.may_have_committed_rows |= commits && self.has_changed_rows;
    }
}

fn has_earlier(migration: &Migration, offset: usize) -> bool {
    script::pieces(&migration.script).first().is_some_and(|first| first.start < offset)
}

impl Migrator for MySqlMigrator {
    async fn applied(&mut self) -> Result<Vec<AppliedMigration>, DbError> {
        records(&mut self.conn).await
    }

    async fn apply(&mut self, migration: &Migration) -> Result<(), DbError> {
        // A connection of its own keeps one script's settings from the next.
        let mut conn = self.connector.connect(Role::Migrator).await?.conn;
        let start = format!("insert into {} (name, checksum, applied_at) values (?, ?, null)", self.table);
        self.conn.exec_drop(start, (&migration.name, &migration.checksum)).await?;

        let mut effects = Effects::default();
        let Err(mut error) = self.run(&mut conn, migration, &mut effects).await else { return Ok(()) };
        // After a broken connection nobody knows how far the script came, and the unfinished record says so.
        if conn.query_drop("rollback").await.is_ok() {
            // The rollback warns of tables without transactions.
            effects.has_changed_rows = true;
            effects.note_commit(conn.get_warnings() > 0);
            let _ = conn.disconnect().await;
            let forget = format!("delete from {} where name = ? and applied_at is null", self.table);
            if !effects.may_have_committed_rows
                && let Err(failure) = self.conn.exec_drop(forget, (&migration.name,)).await
            {
                tracing::warn!("{} stays recorded as unfinished: {}", migration.name, DbError::from(failure));
            }
        }
        if effects.may_have_committed {
            error.message += "; MySQL cannot roll back DDL, so earlier statements of the file may have taken effect";
        }
        Err(error)
    }

    async fn record(&mut self, migration: &Migration) -> Result<(), DbError> {
        let sql = format!("replace into {} (name, checksum, applied_at) values (?, ?, now())", self.table);
        Ok(self.conn.exec_drop(sql, (&migration.name, &migration.checksum)).await?)
    }
}

pub async fn read_applied(connector: &Connector) -> Result<Vec<AppliedMigration>, DbError> {
    match records(&mut connector.connect(Role::Reader).await?.conn).await {
        Err(error) if error.kind == DbErrorKind::MissingTable => Ok(Vec::new()),
        records => records,
    }
}

async fn records(conn: &mut Conn) -> Result<Vec<AppliedMigration>, DbError> {
    let sql = "select name, checksum, applied_at is not null from querygate_migrations order by name";
    let foreign = |_| DbError::new(DbErrorKind::Other, "querygate_migrations holds a row that is not a migration");
    let rows = conn.query(sql).await?.into_iter().map(mysql_async::from_row_opt);
    rows.map(|row| row.map(|(name, checksum, finished)| AppliedMigration { name, checksum, finished }).map_err(foreign))
        .collect()
}
