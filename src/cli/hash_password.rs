//! `querygate hash-password`

use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::Command;

use super::{Failed, print_line};
use crate::access::hash_password;
use crate::diagnostic::Diagnostic;

#[derive(clap::Args)]
pub struct Args {
    /// The password. Leave it out to read a line from standard input, which keeps it out of the shell's history.
    password: Option<String>,
}

pub(super) async fn run(_config: &Path, args: Args) -> Result<(), Failed> {
    let password = args.password.map_or_else(ask, Ok);
    let password = password.map_err(|error| Diagnostic::error(format!("cannot read the password: {error}")))?;
    if password.is_empty() {
        return Err(Diagnostic::error("the password is empty").into());
    }
    let hash = hash_password(password).await;
    print_line(hash.map_err(|error| Diagnostic::error(error.cause.as_ref().unwrap_or(&error.message)))?);
    Ok(())
}

fn ask() -> io::Result<String> {
    let stty = |setting| Command::new("stty").arg(setting).status().is_ok_and(|status| status.success());
    let is_terminal = io::stdin().is_terminal();
    let is_hidden = is_terminal && stty("-echo");
    if is_terminal {
        eprint!("Password{}: ", if is_hidden { "" } else { " (it will be shown)" });
    }
    let line = io::stdin().lines().next().transpose();
    if is_hidden {
        stty("echo");
        eprintln!();
    }
    line.map(Option::unwrap_or_default)
}
