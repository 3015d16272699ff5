//! Data and SQL that many tests share.

use std::io::Write;
use std::net::TcpStream;
use std::path::PathBuf;

use serde_json::Value;

use super::{Database, Engine, Gateway, eventually};

impl Database {
    /// Creates and fills the tables `author` and `book`.
    pub fn add_books(&self) {
        self.exec(
            "
            create table author (id <key>, name varchar(50) not null unique);
            create table book (
                id <key>,
                title varchar(50) not null,
                author_id integer,
                published integer,
                stock integer not null default 0 check (stock >= 0),
                in_print boolean,
                foreign key (author_id) references author (id)
            );
            insert into author (name) values ('Austen'), ('Conrad'), ('Melville');
            insert into book (title, author_id, published, stock, in_print) values
                ('Emma', 1, 1815, 3, true),
                ('Persuasion', 1, 1817, 0, false),
                ('Nostromo', 2, 1904, 7, true),
                ('Beowulf', null, null, 1, true)
            ",
        );
    }

    /// Creates the table `thousand`, whose column `n` holds 0 to 999.
    pub fn add_thousand(&self) {
        let rows: Vec<_> = (0..1000).map(|n| format!("({n})")).collect();
        self.exec(&format!(
            "create table thousand (n integer primary key); insert into thousand values {}",
            rows.join(",")
        ));
    }

    /// The names of its tables, in order.
    pub fn tables(&self) -> Vec<String> {
        self.column(self.engine.pick(
            "select name from sqlite_schema where type = 'table' and name not like 'sqlite%' order by 1",
            "select tablename from pg_tables where schemaname = 'public' order by 1",
            "select table_name from information_schema.tables where table_schema = database() order by 1",
        ))
    }
}

/// Work that lasts until it is cancelled. Closing the connection is not enough to end it.
pub struct Endless<'a>(pub &'a Database);

impl Endless<'_> {
    /// An integer expression.
    pub fn sql(&self) -> &'static str {
        self.0.engine.pick(
            "(with recursive forever (n) as (select 1 union all select n from forever) select count(*) from forever)",
            "(select 1 from pg_sleep(600))",
            "benchmark(10000000000, md5(rand()))",
        )
    }

    /// Sends a request that runs it, and waits until it runs. Dropping the socket hangs up.
    pub fn start(&self, gateway: &Gateway, method: &str, path: &str) -> TcpStream {
        let before = gateway.processor_time();
        let socket = gateway.begin(method, path);
        eventually(|| self.sessions().map_or_else(|| gateway.processor_time() > before + 20, |count| count > 0));
        socket
    }

    #[track_caller]
    pub fn assert_stops(&self, gateway: &Gateway) {
        eventually(|| self.sessions().map_or_else(|| gateway.is_idle(), |count| count == 0));
    }

    /// How many of the server's sessions are running it. SQLite works in the gateway's own threads.
    fn sessions(&self) -> Option<u32> {
        let sql = self.0.engine.pick(
            None,
            Some("select count(*) from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'"),
            Some(
                "select count(*) from information_schema.processlist
                 where db = database() and id <> connection_id() and command <> 'Prepare' and info like '%benchmark%'",
            ),
        )?;
        Some(self.0.value(sql).parse().unwrap())
    }
}

/// Loads the Chinook sample database from `CHINOOK_DIR`. Without that it says so, and returns false.
pub fn chinook(db: &Database) -> bool {
    let Some(folder) = std::env::var_os("CHINOOK_DIR").filter(|folder| !folder.is_empty()) else {
        // Unlike `eprintln!`, this is shown for a passing test.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        std::io::stderr().write_all(format!("NOT RUN: {test}, because CHINOOK_DIR is not set\n").as_bytes()).unwrap();
        return false;
    };
    let path = PathBuf::from(folder).join(format!("{}.sql", db.engine.name()));
    let script = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    // What comes before the first table creates a database of the script's own.
    let statements = &script[script.find("CREATE TABLE").unwrap()..];
    let mut connection = db.connect();
    match db.engine {
        Engine::Sqlite => connection.exec("pragma synchronous = off"),
        Engine::Mysql => connection.exec("set sql_mode = 'NO_BACKSLASH_ESCAPES'"),
        Engine::Postgres => {}
    }
    connection.exec(statements);
    true
}

/// Makes `7` and `7.00` equal, as they are to a JSON reader. SQLite keeps no trailing zeros.
pub fn numbers_as_floats(value: Value) -> Value {
    match value {
        Value::Number(number) => number.as_f64().into(),
        Value::Array(items) => items.into_iter().map(numbers_as_floats).collect(),
        Value::Object(fields) => fields.into_iter().map(|(key, value)| (key, numbers_as_floats(value))).collect(),
        other => other,
    }
}
