//! Starts a private PostgreSQL server, or a streaming replica of one.

use std::fs;
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use aws_lc_rs::{digest, hmac};
use base64::prelude::{BASE64_STANDARD, Engine as _};

use super::{PASSWORD, Running, Server, USER, find_program, listen, owned_by_root, run_to_end};
use crate::support::{Engine, certificates, scratch};

const MISSING: &str = "PostgreSQL's `initdb` was not found. Run scripts/test, which installs it, or install it with \
    `apt-get install postgresql`, `dnf install postgresql-server postgresql-contrib` or `brew install postgresql`, \
    or set QUERYGATE_TEST_POSTGRES=postgres://user:password@host:port.";

/// PostgreSQL refuses to run as root.
pub const NOBODY: u32 = 65534;

const SETTINGS: [&str; 10] = [
    "listen_addresses=127.0.0.1",
    "unix_socket_directories=",
    "max_connections=400",
    "fsync=off",
    "synchronous_commit=off",
    "full_page_writes=off",
    "autovacuum=off",
    "jit=off",
    "timezone=UTC",
    "ssl=on",
];

pub fn start() -> Result<Running, String> {
    let cluster = Cluster::new()?;
    let password_file = cluster.folder.join("password");
    fs::write(&password_file, cheap_verifier()).unwrap();
    hand_over(&password_file);
    run_to_end(
        cluster
            .program("initdb")
            .args(["--no-sync", "--encoding=UTF8", "--locale=C", "--auth=scram-sha-256", "--username", USER])
            .arg("--pwfile")
            .arg(&password_file),
    )?;
    cluster.listen()
}

pub fn start_replica(primary: &Server) -> Result<Running, String> {
    let cluster = Cluster::new()?;
    let options = ["--no-sync", "--no-manifest", "--checkpoint=fast", "--write-recovery-conf", "--dbname"];
    run_to_end(cluster.program("pg_basebackup").args(options).arg(primary.url("postgres")))?;
    cluster.listen()
}

/// Gives a file to the user that the servers run as.
pub fn hand_over(path: &Path) {
    if owned_by_root(path) {
        chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
    }
}

struct Cluster {
    initdb: PathBuf,
    folder: PathBuf,
    certificate: PathBuf,
    key: PathBuf,
    as_root: bool,
}

impl Cluster {
    fn new() -> Result<Self, String> {
        let initdb = find_program("initdb", package_folders()).ok_or(MISSING)?.canonicalize().unwrap();
        let folder = scratch::folder().keep();
        let [certificate, key] = certificates::install(&folder);
        let as_root = owned_by_root(&folder);
        [&folder, &certificate, &key].into_iter().for_each(|path| hand_over(path));
        Ok(Self { initdb, folder, certificate, key, as_root })
    }

    fn program(&self, name: &str) -> Command {
        let mut command = Command::new(self.initdb.with_file_name(name));
        command.current_dir(&self.folder).env("LC_ALL", "C").args(["-D", "data"]);
        if self.as_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    fn listen(&self) -> Result<Running, String> {
        // QUIT is the immediate shutdown, which unlike KILL ends the backends and frees the shared memory.
        listen(Engine::Postgres, "QUIT", |port| {
            let mut command = self.program("postgres");
            command.args(SETTINGS.map(|setting| format!("--{setting}"))).args([
                format!("--port={port}"),
                format!("--ssl_cert_file={}", self.certificate.display()),
                format!("--ssl_key_file={}", self.key.display()),
            ]);
            command
        })
    }
}

/// The password's SCRAM verifier with one iteration. The usual 4,096 make each login slow in an unoptimised build.
fn cheap_verifier() -> String {
    let sign = |key: &[u8], text: &[u8]| hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), text).as_ref().to_vec();
    let salt = b"sixteen-byte-key";
    let salted = sign(PASSWORD.as_bytes(), &[&salt[..], &1u32.to_be_bytes()].concat());
    let stored_key = digest::digest(&digest::SHA256, &sign(&salted, b"Client Key"));
    let server_key = sign(&salted, b"Server Key");
    let [salt, stored_key, server_key] =
        [salt, stored_key.as_ref(), &server_key].map(|part| BASE64_STANDARD.encode(part));
    format!("SCRAM-SHA-256$1:{salt}${stored_key}:{server_key}")
}

/// Where packages put the server's programs, the newest version first.
fn package_folders() -> impl Iterator<Item = PathBuf> {
    [
        "/usr/lib/postgresql/*/bin",
        "/usr/pgsql-*/bin",
        "/opt/homebrew/opt/postgresql*/bin",
        "/usr/local/opt/postgresql*/bin",
    ]
    .into_iter()
    .flat_map(|pattern| glob::glob(pattern).unwrap().flatten().collect::<Vec<_>>().into_iter().rev())
}
