//! The audit log: a record of every write, kept in the database that was written to.

mod entry;
mod id;
mod search;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::sync::Semaphore;

pub use self::entry::{Entry, has_open_audit_records};
use super::DbRules;
use crate::config::Place;
use crate::db::audit_table::{self, COLUMNS, NAME};
use crate::db::{Access, Database, DbError, DbErrorKind, SessionPlan};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::sql::{Catalog, Engine, Statement, Table};

/// How many records of failed writes may wait for the database. Further ones go to the log.
const BACKLOG: usize = 1024;

pub struct AuditLog {
    database: Arc<Database>,
    place: Place,
    /// Empty while the table is missing.
    sql: OnceLock<TableSql>,
    backlog: Arc<Semaphore>,
    search_timeout: Duration,
    rolls_back_fully: bool,
}

struct TableSql {
    /// Qualified and quoted, since a session's context may change the search path.
    table: String,
    insert: String,
    /// Gives a `started` record its outcome.
    settle: String,
}

impl AuditLog {
    /// Changes nothing in the database.
    pub async fn open(
        database: &Arc<Database>,
        rules: &DbRules,
        catalog: &Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let log = Self {
            database: database.clone(),
            place: rules.place.key("audit"),
            sql: OnceLock::new(),
            backlog: Arc::new(Semaphore::new(BACKLOG)),
            search_timeout: rules.timeout,
            rolls_back_fully: audit_table::rolls_back_fully(database).await,
        };
        if let Some(table) = catalog.table(None, NAME) {
            log.adopt(table, diagnostics);
        }
        log
    }

    /// Does nothing if the table was there. Fails only when the database is down or busy.
    pub async fn create_table(&self, diagnostics: &mut Diagnostics) -> Result<(), DbError> {
        if self.sql.get().is_some() {
            return Ok(());
        }
        match create(&self.database).await {
            Ok(table) => self.adopt(&table, diagnostics),
            Err(error) if is_passing(&error) => return Err(error),
            Err(error) => diagnostics.push(
                Diagnostic::error(format!("cannot create the table `{NAME}`: {error}")).at(self.place.key_span()),
            ),
        }
        Ok(())
    }

    fn adopt(&self, table: &Table, diagnostics: &mut Diagnostics) {
        if let Some(missing) = COLUMNS.iter().find(|column| table.column(column).is_none()) {
            let error = Diagnostic::error(format!("the table `{NAME}` has no column `{missing}`"));
            diagnostics
                .push(error.at(self.place.key_span()).help("rename that table, and the gateway creates its own"));
        }
        let quote = |name: &str| self.engine().dialect().quote(name);
        self.sql
            .get_or_init(|| TableSql::new(self.engine(), format!("{}.{}", quote(&table.schema), quote(&table.name))));
    }

    fn sql(&self) -> &TableSql {
        self.sql.get_or_init(|| TableSql::new(self.engine(), NAME.to_owned()))
    }

    fn engine(&self) -> Engine {
        self.database.settings.engine
    }
}

impl TableSql {
    fn new(engine: Engine, table: String) -> Self {
        let values: Vec<_> = (1..=COLUMNS.len()).map(|number| placeholder(engine, number)).collect();
        let insert = format!("insert into {table} ({}) values ({})", COLUMNS.join(", "), values.join(", "));
        let [rows, outcome, code, id] = [1, 2, 3, 4].map(|number| placeholder(engine, number));
        let settle = format!(
            "update {table} set rows_affected = {rows}, outcome = {outcome}, error_code = {code} \
             where id = {id} and outcome = 'started'"
        );
        Self { table, insert, settle }
    }
}

async fn create(database: &Database) -> Result<Table, DbError> {
    audit_table::create(database).await?;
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
