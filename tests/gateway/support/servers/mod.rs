//! The PostgreSQL and MariaDB servers: private ones started on first use, or those that the environment names.

mod mariadb;
mod pgbouncer;
mod postgres;

use std::net::TcpListener;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::connection::Connection;
use super::database::Engine;
use super::scratch::Process;
use super::wait::{eventually, poll};

const USER: &str = "tester";
const PASSWORD: &str = "s3cretTestPassword";

/// Where a server listens, and an account that may do anything there.
#[derive(Clone)]
pub struct Server {
    pub engine: Engine,
    pub host: String,
    pub port: u16,
    pub user: String,
    pub password: String,
}

impl Server {
    /// The URL of one of its databases, with no query string.
    pub fn url(&self, database: &str) -> String {
        let [user, password] = [&self.user, &self.password].map(|part| utf8_percent_encode(part, NON_ALPHANUMERIC));
        format!("{}://{user}:{password}@{}:{}/{database}", self.engine.name(), self.host, self.port)
    }

    #[track_caller]
    pub fn connect(&self, database: &str) -> Connection {
        Connection::open(self.engine, &self.url(database)).unwrap()
    }

    /// A connection from which databases can be created and dropped.
    pub(super) fn administer(&self) -> Result<Connection, String> {
        Connection::open(self.engine, &self.url(if self.engine == Engine::Postgres { "postgres" } else { "" }))
    }
}

/// A private server stops when this is dropped.
pub struct Running {
    pub server: Server,
    process: Option<Process>,
    /// What starts a private server, and the signal that ends it at once.
    launch: Option<(Command, &'static str)>,
}

impl Running {
    /// A PostgreSQL server for one test, small enough to copy.
    pub fn postgres() -> Self {
        postgres::start().unwrap_or_else(|cause| panic!("{cause}"))
    }

    /// A MariaDB server for one test.
    pub fn mariadb() -> Self {
        mariadb::start().unwrap_or_else(|cause| panic!("{cause}"))
    }

    /// The same, which reports this version as its own.
    pub fn mariadb_posing_as(version: &str) -> Self {
        let mut running = Self::mariadb();
        running.crash();
        running.launch.as_mut().unwrap().0.arg(format!("--version={version}"));
        running.restart();
        running
    }

    /// A streaming replica of a PostgreSQL server.
    pub fn replica_of(primary: &Server) -> Self {
        postgres::start_replica(primary).unwrap_or_else(|cause| panic!("{cause}"))
    }

    /// PgBouncer in transaction mode, which takes turns with two server connections for each database.
    pub fn pgbouncer(upstream: &Server) -> Self {
        pgbouncer::start(upstream).unwrap_or_else(|cause| panic!("{cause}"))
    }

    /// Whether it is thrown away when the tests end.
    pub fn is_private(&self) -> bool {
        self.launch.is_some()
    }

    /// Ends it with no chance to save anything.
    pub fn crash(&mut self) {
        drop(self.process.take().expect("a private server that is running"));
    }

    /// Starts it again on its port and its files.
    pub fn restart(&mut self) {
        let (command, stop_signal) = self.launch.as_mut().expect("a private server");
        let mut process = Process::spawn(command, stop_signal);
        // Another test's connection may hold the port for a while.
        eventually(|| {
            if process.status().is_some() {
                process = Process::spawn(command, stop_signal);
            }
            self.server.administer().is_ok()
        });
        self.process = Some(process);
    }
}

/// The engine's server. A failure to start it is kept, so that every test shows the cause.
pub fn get(engine: Engine) -> &'static Running {
    static POSTGRES: LazyLock<Result<Running, String>> =
        LazyLock::new(|| existing(Engine::Postgres, "QUERYGATE_TEST_POSTGRES", 5432).unwrap_or_else(postgres::start));
    static MYSQL: LazyLock<Result<Running, String>> =
        LazyLock::new(|| existing(Engine::Mysql, "QUERYGATE_TEST_MYSQL", 3306).unwrap_or_else(mariadb::start));
    let running = match engine {
        Engine::Postgres => &*POSTGRES,
        Engine::Mysql => &*MYSQL,
        Engine::Sqlite => panic!("SQLite has no server"),
    };
    running.as_ref().unwrap_or_else(|cause| panic!("{cause}"))
}

fn existing(engine: Engine, variable: &str, default_port: u16) -> Option<Result<Running, String>> {
    let text = std::env::var(variable).ok().filter(|text| !text.is_empty())?;
    let Some(url) = url::Url::parse(&text).ok().filter(url::Url::has_host) else {
        return Some(Err(format!("{variable} must look like {}://user:password@host:port", engine.name())));
    };
    let decode = |part| percent_decode_str(part).decode_utf8_lossy().into_owned();
    let server = Server {
        engine,
        host: url.host_str()?.to_owned(),
        port: url.port().unwrap_or(default_port),
        user: decode(url.username()),
        password: decode(url.password().unwrap_or_default()),
    };
    Some(match server.administer() {
        Ok(_) => Ok(Running { server, process: None, launch: None }),
        Err(cause) => Err(format!("cannot connect to the server that {variable} names: {cause}")),
    })
}

/// Looks for a program on the PATH, then in `folders`.
fn find_program(name: &str, folders: impl IntoIterator<Item = PathBuf>) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).chain(folders).map(|folder| folder.join(name)).find(|program| program.is_file())
}

fn owned_by_root(folder: &Path) -> bool {
    folder.metadata().unwrap().uid() == 0
}

fn run_to_end(command: &mut Command) -> Result<(), String> {
    let mut process = Process::spawn(command, "KILL");
    match poll(|| process.status()) {
        Some(status) if status.success() => Ok(()),
        _ => Err(format!("{command:?} failed:\n{}{}", process.stdout(), process.stderr())),
    }
}

/// Starts a server on a free port, and on another if someone took that one first.
fn listen(engine: Engine, stop_signal: &'static str, command: impl Fn(u16) -> Command) -> Result<Running, String> {
    let mut log = String::new();
    for _ in 0..3 {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let server = Server { engine, host: "127.0.0.1".into(), port, user: USER.into(), password: PASSWORD.into() };
        let mut command = command(port);
        let mut process = Process::spawn(&mut command, stop_signal);
        let ready =
            poll(|| if process.status().is_some() { Some(false) } else { server.administer().ok().map(|_| true) });
        if ready == Some(true) {
            return Ok(Running { server, process: Some(process), launch: Some((command, stop_signal)) });
        }
        log = process.stderr();
    }
    Err(format!("the private {} server did not start:\n{log}", engine.name()))
}
