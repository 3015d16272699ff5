//! The table `querygate_audit` on each engine. Records outlive releases: a column may be added if it can be null, and
//! none is ever renamed, retyped or removed.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::{Access, Database, DbError, DbSettings, Flow, RowSink, SessionPlan};
use crate::sql::{Cell, Column, Engine, Statement, Value, Verb};

pub const NAME: &str = "querygate_audit";

pub const COLUMNS: [&str; 11] = [
    "id",
    "time",
    "request_id",
    "caller",
    "address",
    "method",
    "route",
    "operation",
    "rows_affected",
    "outcome",
    "error_code",
];

/// The most characters of text that every engine's columns hold.
pub const LONGEST_TEXT: usize = 255;

/// Default privileges may open each new table to the callers' roles, so those are revoked; row security with no policy
/// holds against a later `grant … on all tables`. The loser of a race to create it gets one of the three errors.
const POSTGRES: &str = "do $$
    declare
        grantee text;
    begin
        create table querygate_audit (
            id uuid primary key, time timestamptz not null, request_id text not null, caller text,
            address text not null, method text not null, route text not null, operation text not null,
            rows_affected bigint, outcome text not null, error_code text
        );
        alter table querygate_audit enable row level security;
        for grantee in
            select distinct case a.grantee when 0 then 'public' else a.grantee::regrole::text end
            from pg_class c, aclexplode(c.relacl) a
            where c.oid = 'querygate_audit'::regclass and a.grantee <> c.relowner
        loop
            execute 'revoke all on querygate_audit from ' || grantee;
        end loop;
    exception when duplicate_table or duplicate_object or unique_violation then
        null;
    end $$";

/// A `timestamp` would end in 2038, so the time is a `datetime` in UTC.
const MYSQL: &str = "create table if not exists querygate_audit (
        id char(36) primary key, time datetime(6) not null, request_id varchar(255) not null, caller varchar(255),
        address varchar(255) not null, method varchar(255) not null, route varchar(255) not null,
        operation varchar(255) not null, rows_affected bigint, outcome varchar(255) not null, error_code varchar(255)
    ) engine = InnoDB character set utf8mb4 collate utf8mb4_bin";

const SQLITE: &str = "create table if not exists querygate_audit (
        id text primary key, time text not null, request_id text not null, caller text,
        address text not null, method text not null, route text not null, operation text not null,
        rows_affected integer, outcome text not null, error_code text
    ) without rowid";

/// Does nothing if the table exists, also when another process creates it at the same moment.
pub async fn create(database: &Database) -> Result<(), DbError> {
    let sql = match database.settings.engine {
        Engine::Postgres => POSTGRES,
        Engine::MySql => MYSQL,
        Engine::Sqlite => SQLITE,
    };
    let attempt = || async {
        // Not behind the requests, except on SQLite, which has only one writer.
        let settings = DbSettings { replicas: Vec::new(), ..database.settings.with_one_connection() };
        let own = (settings.engine != Engine::Sqlite).then(|| Database::open(&settings)).transpose()?;
        let mut session = own.as_ref().unwrap_or(database).session(&SessionPlan::new(Access::Write, false)).await?;
        let result = session.run(Statement { sql: sql.to_owned(), values: Vec::new(), verb: Verb::Other }, ()).await;
        session.finish(result.map(drop)).await
    };
    database.beside_pools(attempt).await
}

/// As text, which no session's or DSN's time zone can shift.
pub fn time(engine: Engine, time: Timestamp) -> Value {
    let zone = if engine == Engine::MySql { "" } else { "+00:00" };
    Value::Text(format!("{}{zone}", time.strftime("%Y-%m-%dT%H:%M:%S%.6f")))
}

/// Whether DDL or a procedure can commit the transaction that it runs in.
pub fn may_commit_early(engine: Engine) -> bool {
    engine == Engine::MySql
}

/// Whether a rollback is known to undo every write, which a MyISAM or Aria table would prevent.
pub async fn rolls_back_fully(database: &Database) -> bool {
    const PATIENCE: Duration = Duration::from_secs(10);
    const LASTING: &str = "select 1 from information_schema.tables t join information_schema.engines e using (engine) \
        where t.table_schema = database() and e.transactions <> 'YES' limit 1";
    database.settings.engine != Engine::MySql
        || matches!(tokio::time::timeout(PATIENCE, database.ask(LASTING, HasRows(false))).await, Ok(Ok(HasRows(false))))
}

struct HasRows(bool);

impl RowSink for HasRows {
    fn begin(&mut self, _: &Arc<[Column]>) {}

    fn cell(&mut self, _: usize, _: Cell<'_>) {}

    fn end_row(&mut self) -> Flow {
        self.0 = true;
        Flow::Continue
    }

    async fn flush(&mut self) -> bool {
        true
    }
}
