//! Starts a private PostgreSQL server.

use std::fs;
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use aws_lc_rs::{digest, hmac};
use base64::prelude::{BASE64_STANDARD, Engine as _};

use super::{PASSWORD, Running, USER, find_program, listen, owned_by_root, run_to_end};
use crate::support::{Engine, certificates, scratch};

const MISSING: &str = "PostgreSQL's `initdb` was not found. Run scripts/test, which installs it, or install it with \
    `apt-get install postgresql`, `dnf install postgresql-server postgresql-contrib` or `brew install postgresql`, \
    or set QUERYGATE_TEST_POSTGRES=postgres://user:password@host:port.";

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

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
    let initdb = find_program("initdb", package_folders()).ok_or(MISSING)?.canonicalize().unwrap();
    let folder = scratch::folder().keep();
    let [certificate, key] = certificates::install(&folder);
    let password_file = folder.join("password");
    fs::write(&password_file, cheap_verifier()).unwrap();

    let as_root = owned_by_root(&folder);
    if as_root {
        for path in [&folder, &certificate, &key, &password_file] {
            chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
        }
    }
    let program = |name: &str| {
        let mut command = Command::new(initdb.with_file_name(name));
        command.current_dir(&folder).env("LC_ALL", "C").args(["-D", "data"]);
        if as_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    };

    run_to_end(
        program("initdb")
            .args(["--no-sync", "--encoding=UTF8", "--locale=C", "--auth=scram-sha-256", "--username", USER])
            .arg("--pwfile")
            .arg(&password_file),
    )?;
    // QUIT is the immediate shutdown, which unlike KILL ends the backends and frees the shared memory.
    listen(Engine::Postgres, "QUIT", |port| {
        let mut command = program("postgres");
        command.args(SETTINGS.map(|setting| format!("--{setting}"))).args([
            format!("--port={port}"),
            format!("--ssl_cert_file={}", certificate.display()),
            format!("--ssl_key_file={}", key.display()),
        ]);
        command
    })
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
