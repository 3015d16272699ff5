//! Works out which database `--dsn` means, and where to keep a DSN that may hold a password.

use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use regex::Regex;

use super::folder::{Folder, NewFile, is_taken};
use crate::db::{DbSettings, engine_of_dsn};
use crate::diagnostic::Diagnostic;
use crate::sql::Engine;

const VARIABLE: &str = "QUERYGATE_DSN";

static LIBPQ_FORM: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"^[a-z_]+\s*=").expect("a fixed pattern"));
static GO_FORM: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(^|@)(tcp[46]?|unix)\(|@(tcp)?/").expect("a fixed pattern"));

/// No error quotes the DSN, since a mistyped one may have its password anywhere.
pub fn settings(dsn: &str, folder: &Folder) -> Result<DbSettings, Diagnostic> {
    let mut dsn = dsn.trim().to_owned();
    let is_file = Path::new(dsn.split('?').next().unwrap_or_default()).is_file();
    let engine = match engine_of_dsn(&dsn) {
        Some(engine) => {
            dsn = dsn.replace('\r', "%0D");
            engine
        }
        None if is_file => {
            // The shell's paths start at the current folder, and the config's at its own.
            if !folder.0.as_os_str().is_empty() {
                dsn = std::path::absolute(&dsn).map_or(dsn, |path| path.display().to_string());
            }
            Engine::Sqlite
        }
        None if dsn.starts_with("sqlite3:") => Engine::Sqlite,
        None if LIBPQ_FORM.is_match(&dsn) => Engine::Postgres,
        None if GO_FORM.is_match(&dsn) => Engine::MySql,
        None => {
            return Err(Diagnostic::error("the DSN is neither the path of a file that exists nor in a known form").help(
                "give a SQLite file, `postgres://user:password@host/database` or `mysql://user:password@host/database`",
            ));
        }
    };
    if dsn.contains('\r') || dsn.contains("\n\u{feff}") {
        let error = Diagnostic::error("the DSN holds a line end that a text file would not keep");
        return Err(error.help("write the DSN as a URL, with %0D for a carriage return and %0A for a line feed"));
    }
    Ok(DbSettings {
        engine,
        dsn,
        base_dir: folder.0.clone(),
        pool_size: 1,
        pool_wait: Duration::from_secs(5),
        pgbouncer: false,
        replicas: Vec::new(),
    })
}

/// A private file for the DSN, and the reference by which the config reads it.
pub fn keep_private(dsn: &str, folder: &Folder) -> (NewFile, String) {
    let dotenv = folder.path(".env");
    // Someone else's `.env` may be committed or readable by all, and the environment would win over a new one.
    if is_taken(&dotenv) || std::env::var_os(VARIABLE).is_some() {
        let name = folder.free_name(".querygate", ".dsn");
        return (NewFile::private(&folder.path(&name), format!("{dsn}\n")), format!("${{file:{name}}}"));
    }
    let escaped = dsn.replace('\\', r"\\").replace('"', "\\\"").replace('$', r"\$").replace('\n', r"\n");
    (NewFile::private(&dotenv, format!("{VARIABLE}=\"{escaped}\"\n")), format!("${{{VARIABLE}}}"))
}
