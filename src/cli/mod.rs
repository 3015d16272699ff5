//! The command line.

mod check;
mod hash_password;
mod init;
mod key;
mod migrate;
mod openapi;
mod probe;
mod routes;
mod run;
mod serve;
mod table;
mod token;

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::compile::{Blueprint, Purpose, Snapshot};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity};

/// Serves SQL endpoints from one YAML file, checked against your databases before they go live.
#[derive(Parser)]
#[command(name = "querygate", version)]
struct Cli {
    /// The config file.
    #[arg(short, long, global = true, env = "QUERYGATE_CONFIG", default_value = "gateway.yaml")]
    config: PathBuf,
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: serve::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Migrate, compile and listen (the default).
    Serve(serve::Args),
    /// Compile against the live databases, and change nothing.
    Check(check::Args),
    /// Apply pending migrations.
    Migrate(migrate::Args),
    /// List every route with its parameters and who may call it.
    Routes(routes::Args),
    /// Call an endpoint with no server.
    Run(run::Args),
    /// Print the OpenAPI document.
    Openapi(openapi::Args),
    /// Write a commented gateway.yaml to start from.
    Init(init::Args),
    /// Make an API key, with its hash for the config.
    Key(key::Args),
    /// Hash a password for `auth.users`.
    HashPassword(hash_password::Args),
    /// Make a JWT for trying things.
    Token(token::Args),
    /// Ask a running gateway whether it is healthy, for a container's health check.
    Probe(probe::Args),
}

/// The command failed, and has said why.
struct Failed;

impl From<Diagnostic> for Failed {
    fn from(diagnostic: Diagnostic) -> Self {
        drop(report(&diagnostic.into()));
        Self
    }
}

pub fn main() -> ExitCode {
    let Cli { config, command, serve } = Cli::parse();
    if command.is_some() && serve != serve::Args::default() {
        let message = "the options of `serve` go after it, and with no other command";
        <Cli as clap::CommandFactory>::command().error(clap::error::ErrorKind::ArgumentConflict, message).exit();
    }
    let work = async {
        match command.unwrap_or(Command::Serve(serve)) {
            Command::Serve(args) => serve::run(&config, args).await,
            Command::Check(args) => check::run(&config, args).await,
            Command::Migrate(args) => migrate::run(&config, args).await,
            Command::Routes(args) => routes::run(&config, args).await,
            Command::Run(args) => run::run(&config, args).await,
            Command::Openapi(args) => openapi::run(&config, args).await,
            Command::Init(args) => init::run(&config, args).await,
            Command::Key(args) => key::run(&config, args).await,
            Command::HashPassword(args) => hash_password::run(&config, args).await,
            Command::Token(args) => token::run(&config, args).await,
            Command::Probe(args) => probe::run(&config, args).await,
        }
    };
    let runtime =
        tokio::runtime::Runtime::new().map_err(|error| Diagnostic::error(format!("cannot start: {error}")).into());
    match runtime.and_then(|runtime| runtime.block_on(work)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failed) => ExitCode::FAILURE,
    }
}

/// Reads and compiles the config, and reports what is wrong with it.
async fn load(config: &Path, purpose: Purpose) -> Result<Snapshot, Failed> {
    let mut diagnostics = Diagnostics::default();
    compile(Blueprint::read(config, &mut diagnostics).0, purpose, diagnostics).await
}

async fn compile(
    blueprint: Option<Blueprint>,
    purpose: Purpose,
    mut diagnostics: Diagnostics,
) -> Result<Snapshot, Failed> {
    let snapshot = match blueprint {
        Some(blueprint) => Snapshot::compile(blueprint, None, purpose, &mut diagnostics).await,
        None => None,
    };
    report(&diagnostics)?;
    snapshot.ok_or(Failed)
}

/// Prints the diagnostics, and fails if one is an error.
fn report(diagnostics: &Diagnostics) -> Result<(), Failed> {
    let mut stderr = std::io::stderr();
    let color = stderr.is_terminal() && std::env::var_os("NO_COLOR").is_none();
    drop(stderr.write_all(diagnostics.render(color).as_bytes()));
    match diagnostics.count(Severity::Error) {
        0 => return Ok(()),
        1 => {}
        errors => drop(writeln!(stderr, "{errors} errors")),
    }
    Err(Failed)
}

/// Unlike `println!`, this does not panic when the reader of a pipe has gone.
fn print_line(line: impl std::fmt::Display) {
    drop(writeln!(std::io::stdout(), "{line}"));
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
