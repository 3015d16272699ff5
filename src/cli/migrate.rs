//! `querygate migrate`

use std::path::Path;

use super::{Failed, print_line, report};
use crate::compile::{Blueprint, MigrationAction};
use crate::db::{Database, DbError};
use crate::diagnostic::Diagnostics;

#[derive(clap::Args)]
pub struct Args {
    /// List the migrations and their states, and change nothing.
    #[arg(long, conflicts_with = "baseline")]
    status: bool,
    /// Record the pending migrations as applied, without running them.
    #[arg(long)]
    baseline: bool,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    let mut diagnostics = Diagnostics::default();
    let (blueprint, _) = Blueprint::read(config, &mut diagnostics);
    report(&std::mem::take(&mut diagnostics))?;
    for db in &blueprint.ok_or(Failed)?.dbs {
        let Some(migrations) = &db.migrations else { continue };
        let outcome: Result<Vec<String>, DbError> = async {
            let database = Database::open(&db.settings)?;
            if args.status {
                let states = migrations.states(&database.applied_migrations().await?);
                diagnostics.extend(migrations.problems(&states));
                return Ok(states
                    .iter()
                    .map(|(name, state)| format!("{} {name}", format!("{state:?}").to_lowercase()))
                    .collect());
            }
            let (action, verb) = if args.baseline {
                (MigrationAction::Baseline, "recorded")
            } else {
                (MigrationAction::Apply, "applied")
            };
            Ok(migrations
                .run(&database, action, &mut diagnostics)
                .await?
                .iter()
                .map(|name| format!("{verb} {name}"))
                .collect())
        }
        .await;
        match outcome {
            Ok(lines) if lines.is_empty() && !diagnostics.has_errors() => {
                print_line(format_args!("{}: up to date", db.name))
            }
            Ok(lines) => lines.iter().for_each(|line| print_line(format_args!("{}: {line}", db.name))),
            Err(error) => diagnostics.push(db.unusable(&error)),
        }
    }
    report(&diagnostics)
}
