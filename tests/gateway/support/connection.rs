//! Direct SQL, through each engine's text protocol, so that nothing is shared with the gateway's decoders.

use std::sync::LazyLock;

use mysql_async::prelude::Queryable;
use rusqlite::types::ValueRef;
use tokio::runtime::Runtime;
use tokio_postgres::{NoTls, SimpleQueryMessage};

use super::database::Engine;
use super::wait::PATIENCE;

static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap());

/// Each value as the engine prints it; `None` is NULL.
pub type Rows = Vec<Vec<Option<String>>>;

/// One session, which can hold a transaction or a lock.
pub struct Connection(Option<Driver>);

enum Driver {
    Sqlite(rusqlite::Connection),
    Postgres(tokio_postgres::Client),
    Mysql(mysql_async::Conn),
}

impl Connection {
    pub(super) fn open(engine: Engine, dsn: &str) -> Result<Self, String> {
        let driver = match engine {
            Engine::Sqlite => {
                let connection = rusqlite::Connection::open(dsn).map_err(describe)?;
                connection.busy_timeout(PATIENCE).map_err(describe)?;
                Driver::Sqlite(connection)
            }
            Engine::Postgres => {
                let (client, driver) = RUNTIME.block_on(tokio_postgres::connect(dsn, NoTls)).map_err(describe)?;
                RUNTIME.spawn(driver);
                Driver::Postgres(client)
            }
            Engine::Mysql => {
                let options = mysql_async::Opts::from_url(dsn).map_err(describe)?;
                let options = mysql_async::OptsBuilder::from_opts(options).prefer_socket(false);
                Driver::Mysql(RUNTIME.block_on(mysql_async::Conn::new(options)).map_err(describe)?)
            }
        };
        Ok(Self(Some(driver)))
    }

    /// Runs one statement or several.
    #[track_caller]
    pub fn exec(&mut self, sql: &str) {
        self.rows(sql);
    }

    #[track_caller]
    pub fn rows(&mut self, sql: &str) -> Rows {
        match self.try_rows(sql) {
            Ok(rows) => rows,
            Err(cause) => panic!("{cause}\nin: {sql:.2000}"),
        }
    }

    /// The rows of all the statements in `sql`, or the engine's error.
    pub fn try_rows(&mut self, sql: &str) -> Result<Rows, String> {
        match self.0.as_mut().unwrap() {
            Driver::Sqlite(connection) => sqlite_rows(connection, sql).map_err(describe),
            Driver::Postgres(client) => RUNTIME.block_on(postgres_rows(client, sql)).map_err(describe),
            Driver::Mysql(connection) => RUNTIME.block_on(mysql_rows(connection, sql)).map_err(describe),
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // mysql_async says goodbye in a task.
        let _runtime = RUNTIME.enter();
        self.0.take();
    }
}

fn describe(error: impl std::fmt::Debug) -> String {
    format!("{error:?}")
}

fn sqlite_rows(connection: &rusqlite::Connection, sql: &str) -> rusqlite::Result<Rows> {
    use rusqlite::fallible_iterator::FallibleIterator;

    let text = |value: ValueRef| match value {
        ValueRef::Null => None,
        ValueRef::Integer(number) => Some(number.to_string()),
        ValueRef::Real(number) => Some(number.to_string()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Some(String::from_utf8_lossy(bytes).into_owned()),
    };
    let mut all = Rows::new();
    let mut statements = rusqlite::Batch::new(connection, sql);
    while let Some(mut statement) = statements.next()? {
        let width = statement.column_count();
        let mut rows = statement.raw_query();
        while let Some(row) = rows.next()? {
            all.push((0..width).map(|index| text(row.get_ref_unwrap(index))).collect());
        }
    }
    Ok(all)
}

async fn postgres_rows(client: &tokio_postgres::Client, sql: &str) -> Result<Rows, tokio_postgres::Error> {
    let rows = client.simple_query(sql).await?.into_iter().filter_map(|message| match message {
        SimpleQueryMessage::Row(row) => Some((0..row.len()).map(|index| row.get(index).map(str::to_owned)).collect()),
        _ => None,
    });
    Ok(rows.collect())
}

async fn mysql_rows(connection: &mut mysql_async::Conn, sql: &str) -> mysql_async::Result<Rows> {
    let text = |value| match value {
        mysql_async::Value::Bytes(bytes) => Some(String::from_utf8_lossy(&bytes).into_owned()),
        _ => None,
    };
    let mut all = Rows::new();
    let mut results = connection.query_iter(sql).await?;
    while !results.is_empty() {
        all.extend(results.map(|row| row.unwrap().into_iter().map(text).collect()).await?);
    }
    // A later statement's error is only reported here.
    results.drop_result().await?;
    Ok(all)
}
