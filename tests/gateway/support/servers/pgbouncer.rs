//! Starts a private PgBouncer.

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use super::postgres::{NOBODY, hand_over};
use super::{PASSWORD, Running, Server, USER, find_program, listen, owned_by_root};
use crate::support::{Engine, scratch};

const MISSING: &str = "`pgbouncer` was not found. Run scripts/test, which installs it, or install it with \
    `apt-get install pgbouncer`, `dnf install pgbouncer` or `brew install pgbouncer`.";

pub fn start(upstream: &Server) -> Result<Running, String> {
    let program = find_program("pgbouncer", [PathBuf::from("/usr/sbin")]).ok_or(MISSING)?;
    let folder = scratch::folder().keep();
    let as_root = owned_by_root(&folder);
    hand_over(&folder);
    let write = |name: &str, contents: String| {
        fs::write(folder.join(name), contents).unwrap();
        hand_over(&folder.join(name));
    };
    write("users.txt", format!("\"{USER}\" \"{PASSWORD}\"\n"));
    listen(Engine::Postgres, "KILL", |listen_port| {
        let Server { host, port, user, password, .. } = upstream;
        let config = [
            "[databases]",
            &format!("* = host={host} port={port} user={user} password='{password}'"),
            "[pgbouncer]",
            "listen_addr = 127.0.0.1",
            &format!("listen_port = {listen_port}"),
            "unix_socket_dir =",
            "auth_type = md5",
            "auth_file = users.txt",
            "pool_mode = transaction",
            "default_pool_size = 2",
            "min_pool_size = 2",
            "server_round_robin = 1",
        ];
        write("pgbouncer.ini", config.join("\n") + "\n");
        let mut command = Command::new(&program);
        command.current_dir(&folder).arg("pgbouncer.ini");
        if as_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    })
}
