//! Starts a private MariaDB server.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{PASSWORD, Running, USER, find_program, listen, owned_by_root, run_to_end};
use crate::support::{Engine, certificates, scratch};

const MISSING: &str = "MariaDB's `mariadbd` or `mariadb-install-db` was not found. Run scripts/test, which installs \
    them, or install them with `apt-get install mariadb-server`, `dnf install mariadb-server` or \
    `brew install mariadb`, or set QUERYGATE_TEST_MYSQL=mysql://user:password@host:port.";

const SETTINGS: [&str; 7] = [
    "--skip-name-resolve",
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-doublewrite=0",
    "--innodb-log-file-size=32M",
    "--innodb-file-per-table=0",
    "--innodb-use-native-aio=0",
    "--debug-no-sync",
];

pub fn start() -> Result<Running, String> {
    let find = |name| find_program(name, ["/usr/sbin", "/usr/libexec"].map(PathBuf::from)).ok_or(MISSING);
    let (installer, server) = (find("mariadb-install-db")?, find("mariadbd")?);
    let folder = scratch::folder().keep();
    let [certificate, key] = certificates::install(&folder);
    let account = folder.join("account.sql");
    let grant = format!("grant all on *.* to '{USER}'@'%' identified by '{PASSWORD}' with grant option;\n");
    fs::write(&account, grant).unwrap();

    let option = |name: &str, path: &Path| format!("--{name}={}", path.display());
    let program = |path: &Path| {
        let mut command = Command::new(path);
        command.arg("--no-defaults").args(SETTINGS);
        // A starting server deletes the temporary tables that it finds, so it cannot share their folder.
        command.args([option("datadir", &folder.join("data")), option("tmpdir", &folder)]);
        if owned_by_root(&folder) {
            command.arg("--user=root");
        }
        command
    };

    run_to_end(program(&installer).arg("--skip-test-db"))?;
    listen(Engine::Mysql, "KILL", |port| {
        let mut command = program(&server);
        command.args(["--bind-address=127.0.0.1", "--socket=socket", "--max-connections=400"]);
        command.args(["--character-set-server=utf8mb4", "--default-time-zone=+00:00", "--max-allowed-packet=64M"]);
        command.args([option("init-file", &account), option("ssl-cert", &certificate), option("ssl-key", &key)]);
        command.arg(format!("--port={port}"));
        command
    })
}
