//! Applies each migration and its record in one transaction.
//!
//! SQLite has no lock that outlasts a transaction, so each one checks again that no other process got there first.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization, TransactionOperation};
use rusqlite::{Batch, OptionalExtension};

use super::connect::{Link, Role};
use super::execute::{first_word, skip_trivia};
use super::store::Store;
use super::worker::Worker;
use super::{authorizer, errors};
use crate::db::backend::Migrator;
use crate::db::{AppliedMigration, DbError, DbErrorKind, Migration};

const TABLE: &str = "querygate_migrations";
const CREATE: &str =
    "create table if not exists querygate_migrations (name text primary key, checksum text not null, applied_at text)";
const LIST: &str = "select name, checksum, applied_at is not null from querygate_migrations order by name";
const CHECKSUM: &str = "select checksum from querygate_migrations where name = ?1 and applied_at is not null";
const RECORD: &str = "
    insert or replace into querygate_migrations (name, checksum, applied_at)
    values (?1, ?2, strftime('%Y-%m-%dT%H:%M:%SZ', 'now'))";

pub struct SqliteMigrator(Worker);

impl SqliteMigrator {
    pub async fn connect(store: Arc<Store>) -> Result<Self, DbError> {
        let worker = Worker::spawn(store, Role::Migrator)?;
        worker
            .call(|link| {
                if has_table(link)? {
                    return Ok(());
                }
                link.prepare_to_write()?;
                in_transaction(link, |link| link.control(CREATE))
            })
            .await?;
        Ok(Self(worker))
    }
}

impl Migrator for SqliteMigrator {
    async fn applied(&mut self) -> Result<Vec<AppliedMigration>, DbError> {
        self.0.call(|link| applied(link)).await
    }

    async fn apply(&mut self, migration: &Migration) -> Result<(), DbError> {
        let migration = migration.clone();
        self.0.call(move |link| apply(link, &migration)).await
    }

    async fn record(&mut self, migration: &Migration) -> Result<(), DbError> {
        let migration = migration.clone();
        self.0.call(move |link| link.prepare_to_write().and_then(|()| record(link, &migration))).await
    }
}

pub fn applied(link: &Link) -> Result<Vec<AppliedMigration>, DbError> {
    if !has_table(link)? {
        return Ok(Vec::new());
    }
    let mut list = link.connection.prepare(LIST)?;
    let rows = list.query_map([], |row| {
        Ok(AppliedMigration { name: row.get(0)?, checksum: row.get(1)?, finished: row.get(2)? })
    })?;
    Ok(rows.collect::<Result<_, _>>()?)
}

fn has_table(link: &Link) -> Result<bool, DbError> {
    Ok(link.connection.prepare("select 1 from sqlite_schema where name = ?1")?.exists([TABLE])?)
}

fn record(link: &Link, migration: &Migration) -> Result<(), DbError> {
    link.connection.execute(RECORD, [&migration.name, &migration.checksum])?;
    Ok(())
}

fn in_transaction<T>(link: &Link, work: impl FnOnce(&Link) -> Result<T, DbError>) -> Result<T, DbError> {
    link.control("begin immediate")?;
    let result = work(link).and_then(|value| link.control("commit").map(|()| value));
    link.roll_back()?;
    result
}

fn apply(link: &mut Link, migration: &Migration) -> Result<(), DbError> {
    link.prepare_to_write()?;
    let wants_keys_off = Arc::new(AtomicBool::new(false));
    let noticed = wants_keys_off.clone();
    link.connection.authorizer(Some(move |context: AuthContext<'_>| authorize_script(context, &noticed)))?;

    // `pragma foreign_keys` does nothing inside a transaction, and rebuilding a table with the keys on would cascade
    // to its children. So a script is stopped where it asks for them to be off, and started over without them.
    link.control("pragma foreign_keys = on")?;
    let mut result = in_transaction(link, |link| apply_once(link, migration));
    if result.is_err() && wants_keys_off.load(Ordering::Relaxed) {
        link.control("pragma foreign_keys = off")?;
        result = in_transaction(link, |link| keeping_foreign_keys(link, || apply_once(link, migration)));
    }
    if result?.wants_vacuum
        && let Err(error) = link.control("vacuum")
    {
        tracing::warn!("{} is applied, but its VACUUM failed: {error}", migration.name);
    }
    Ok(())
}

fn authorize_script(context: AuthContext<'_>, wants_keys_off: &AtomicBool) -> Authorization {
    match context.action {
        _ if authorizer::is_trusted() => Authorization::Allow,
        AuthAction::Transaction { operation: TransactionOperation::Rollback } => Authorization::Deny,
        // The script is already in a transaction, which must last until it is recorded.
        AuthAction::Transaction { .. } => Authorization::Ignore,
        AuthAction::Pragma { pragma_name, pragma_value: Some(value) } => {
            let is_off = ["off", "0", "false", "no"].iter().any(|off| off.eq_ignore_ascii_case(value));
            match pragma_name.to_ascii_lowercase().as_str() {
                "foreign_keys" if is_off && !wants_keys_off.swap(true, Ordering::Relaxed) => Authorization::Deny,
                "foreign_keys" | "journal_mode" | "synchronous" | "locking_mode" => Authorization::Ignore,
                _ => Authorization::Allow,
            }
        }
        _ => Authorization::Allow,
    }
}

#[derive(Default)]
struct Applied {
    /// VACUUM cannot run in a transaction, so it follows the commit.
    wants_vacuum: bool,
}

fn apply_once(link: &Link, migration: &Migration) -> Result<Applied, DbError> {
    let recorded: Option<String> =
        link.connection.query_row(CHECKSUM, [&migration.name], |row| row.get(0)).optional()?;
    match recorded {
        Some(checksum) if checksum == migration.checksum => Ok(Applied::default()),
        Some(_) => Err(DbError::new(DbErrorKind::Other, "another process has applied a different file of this name")),
        None => {
            let applied = run_script(link, &migration.script)?;
            record(link, migration)?;
            Ok(applied)
        }
    }
}

fn run_script(link: &Link, script: &str) -> Result<Applied, DbError> {
    if let Some(position) = script.find('\0') {
        let error = DbError::new(DbErrorKind::Other, "the script holds a NUL character, where SQLite stops reading");
        return Err(DbError { position: Some(position), ..error });
    }
    let mut applied = Applied::default();
    let mut statements = Batch::new(&link.connection, script);
    let mut rest = script;
    loop {
        rest = skip_trivia(rest);
        let start = script.len() - rest.len();
        let placed = |mut error: DbError| {
            if error.kind == DbErrorKind::Denied {
                error.message = "a migration runs in one transaction, so it cannot use ROLLBACK".to_owned();
            }
            DbError { position: Some(start + error.position.unwrap_or(0)), ..error }
        };
        let mut statement = match statements.next() {
            Ok(Some(statement)) => statement,
            Ok(None) => return Ok(applied),
            Err(error) => return Err(placed(errors::in_sql(error, rest))),
        };
        if statement.parameter_count() > 0 {
            return Err(placed(DbError::new(DbErrorKind::Other, "a migration cannot have placeholders")));
        }
        if first_word(rest).eq_ignore_ascii_case("vacuum") {
            applied.wants_vacuum = true;
        } else {
            let mut rows = statement.raw_query();
            while rows.next().map_err(|error| placed(error.into()))?.is_some() {}
        }
        let text = statement.expanded_sql().unwrap_or_default();
        rest = rest.strip_prefix(skip_trivia(&text)).unwrap_or(rest);
    }
}

/// Fails if `work`, which runs with foreign keys off, leaves more rows without their parent than it found.
fn keeping_foreign_keys<T>(link: &Link, work: impl FnOnce() -> Result<T, DbError>) -> Result<T, DbError> {
    const ORPHANS: &str = r#"select count(*), max("table") from pragma_foreign_key_check"#;
    let orphans = || link.connection.query_row(ORPHANS, [], |row| <(i64, Option<String>)>::try_from(row));
    let before = orphans();
    let value = work()?;
    // A schema whose keys could not be checked before is not held against the script.
    let Ok((before, _)) = before else { return Ok(value) };
    match orphans()? {
        (after, Some(table)) if after > before => {
            let message = format!("FOREIGN KEY constraint failed: rows of {table} are left without their parent");
            Err(DbError::new(DbErrorKind::ForeignKey, message))
        }
        _ => Ok(value),
    }
}
