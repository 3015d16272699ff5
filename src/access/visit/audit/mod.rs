//! The audit log: a record of every write, kept in the database that was written to.

mod entry;
mod id;
mod search;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;

pub use self::entry::Entry;
use super::DbRules;
use crate::db::audit_table::{self, COLUMNS, NAME};
use crate::db::{Access, Database, DbError, DbErrorKind, SessionPlan};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::sql::{Catalog, Engine, Statement, Table};

/// How many records of failed writes may wait for the database. Further ones go to the log.
const BACKLOG: usize = 1024;

pub struct AuditLog {
    database: Arc<Database>,
    /// Qualified and quoted, since a session's context may change the search path.
    table: String,
    insert_sql: String,
    /// Gives a `started` record its outcome.
    settle_sql: String,
    backlog: Arc<Semaphore>,
    search_timeout: Duration,
    rolls_back_fully: bool,
}

impl AuditLog {
    /// Creates the table if it is missing and `may_change`.
    pub async fn open(
        database: &Arc<Database>,
        rules: &DbRules,
        catalog: &Catalog,
        may_change: bool,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, DbError> {
        let mut report = |error: Diagnostic| diagnostics.push(error.at(rules.place.key("audit").key_span()));
        let mut table = catalog.table(None, NAME).cloned();
        if table.is_none() && may_change {
            match create(database).await {
                Ok(created) => table = Some(created),
                Err(error) if is_passing(&error) => return Err(error),
                Err(error) => report(Diagnostic::error(format!("cannot create the table `{NAME}`: {error}"))),
            }
        }
        if let Some(table) = &table
            && let Some(missing) = COLUMNS.iter().find(|column| table.column(column).is_none())
        {
            let error = Diagnostic::error(format!("the table `{NAME}` has no column `{missing}`"));
            report(error.help("rename that table, and the gateway creates its own"));
        }

        let engine = database.settings.engine;
        let quote = |name: &str| engine.dialect().quote(name);
        let table = table.map_or(NAME.to_owned(), |table| format!("{}.{}", quote(&table.schema), quote(&table.name)));
        let values: Vec<_> = (1..=COLUMNS.len()).map(|number| placeholder(engine, number)).collect();
        let insert_sql = format!("insert into {table} ({}) values ({})", COLUMNS.join(", "), values.join(", "));
        let [rows, outcome, code, id] = [1, 2, 3, 4].map(|number| placeholder(engine, number));
        let settle_sql = format!(
            "update {table} set rows_affected = {rows}, outcome = {outcome}, error_code = {code} \
             where id = {id} and outcome = 'started'"
        );
        let backlog = Arc::new(Semaphore::new(BACKLOG));
        Ok(Self {
            database: database.clone(),
            table,
            insert_sql,
            settle_sql,
            backlog,
            search_timeout: rules.timeout,
            rolls_back_fully: audit_table::rolls_back_fully(database).await,
        })
    }

    fn engine(&self) -> Engine {
        self.database.settings.engine
    }
}

async fn create(database: &Database) -> Result<Table, DbError> {
    commit_alone(database, audit_table::create(database.settings.engine)).await?;
    let catalog = database.inspector().await?.catalog().await?;
    let unseen = || DbError::new(DbErrorKind::MissingTable, "the DSN's user cannot see it");
    catalog.table(None, NAME).cloned().ok_or_else(unseen)
}

async fn commit_alone(database: &Database, statement: Statement) -> Result<(), DbError> {
    let mut session = database.session(&SessionPlan::new(Access::Write, false)).await?;
    let result = session.run(statement, ()).await;
    session.finish(result.map(drop)).await
}

/// Whether the same statement may well succeed later.
fn is_passing(error: &DbError) -> bool {
    use DbErrorKind::{Busy, Deadlock, Timeout, Unreachable};
    matches!(error.kind, Unreachable | Busy | Timeout | Deadlock)
}

fn placeholder(engine: Engine, number: usize) -> String {
    let mut sql = String::new();
    engine.dialect().write_placeholder(&mut sql, number);
    sql
}
