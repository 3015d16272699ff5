//! Tests of what a client cannot arrange over HTTP, such as which requests share a commit.

mod group_commit;
mod inspection;
mod migrations;
mod readers;
mod sessions;

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Sqlite;
use super::session::SqliteSession;
use crate::db::backend::{Backend, Migrator, Session};
use crate::db::{Access, DbError, DbErrorKind, DbSettings, Flow, Migration, Outcome, RowSink, SessionPlan};
use crate::sql::{Cell, Column, Engine, Statement, Verb};

const ENDLESS: &str = "with recursive n(i) as (select 1 union all select i + 1 from n) select i from n";

/// Gathers cells as text, and asks for a flush after each row.
#[derive(Debug, Default)]
struct Cells(Vec<String>);

impl RowSink for Cells {
    fn begin(&mut self, _: &Arc<[Column]>) {}

    fn cell(&mut self, _: usize, cell: Cell<'_>) {
        self.0.push(match cell {
            Cell::Integer(number) => number.to_string(),
            Cell::Text(text) => text.into_owned(),
            other => format!("{other:?}"),
        });
    }

    fn end_row(&mut self) -> Flow {
        Flow::Flush
    }
}

fn open(dsn: &str) -> Sqlite {
    with_readers(dsn, 1)
}

fn with_readers(dsn: &str, pool_size: usize) -> Sqlite {
    let pool_wait = Duration::from_secs(60);
    let settings = DbSettings {
        engine: Engine::Sqlite,
        dsn: dsn.into(),
        base_dir: ".".into(),
        pool_size,
        pool_wait,
        pgbouncer: false,
        replicas: Vec::new(),
    };
    Sqlite::open(&settings).unwrap()
}

async fn database(schema: &str) -> Sqlite {
    let db = open(":memory:");
    migrate(&db, "schema", schema).await.unwrap();
    db
}

async fn migrate(db: &Sqlite, name: &str, script: &str) -> Result<(), DbError> {
    let migration = Migration { name: name.into(), checksum: script.len().to_string(), script: script.into() };
    db.migrator().await?.apply(&migration).await
}

async fn begin(db: &Sqlite, access: Access) -> SqliteSession {
    db.session(&SessionPlan::new(access, true)).await.unwrap()
}

async fn run(session: &mut SqliteSession, sql: &str) -> Result<(Vec<String>, Outcome), DbError> {
    let statement = Statement { sql: sql.into(), values: Vec::new(), verb: Verb::Other };
    session.run(statement, Cells::default()).await.map(|(cells, outcome)| (cells.0, outcome))
}

async fn write(db: &Sqlite, sql: &str) -> Result<Outcome, DbErrorKind> {
    let mut session = db.session(&SessionPlan::new(Access::Write, false)).await.unwrap();
    run(&mut session, sql).await.map(|(_, outcome)| outcome).map_err(|error| error.kind)
}

async fn read(db: &Sqlite, sql: &str) -> Vec<String> {
    let mut session = db.session(&SessionPlan::new(Access::Read, false)).await.unwrap();
    run(&mut session, sql).await.unwrap().0
}

async fn until(condition: impl Fn() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(60), "the condition never held");
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
}
