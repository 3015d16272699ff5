//! `querygate check`

use std::path::Path;

use super::serve::check_log_path;
use super::{Failed, compile, counted, print_line};
use crate::compile::{Blueprint, Purpose};
use crate::diagnostic::Diagnostics;

#[derive(clap::Args)]
pub struct Args {
    /// Check only what needs no database.
    #[arg(long)]
    offline: bool,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    let mut diagnostics = Diagnostics::default();
    let blueprint = Blueprint::read(config, &mut diagnostics).0;
    diagnostics.extend(blueprint.as_ref().and_then(check_log_path));
    let snapshot =
        compile(blueprint, if args.offline { Purpose::Offline } else { Purpose::Check }, diagnostics).await?;
    let endpoints = counted(
        snapshot.blueprint.dbs.iter().flat_map(|db| &db.drafts).filter(|draft| draft.is_served()).count(),
        "endpoint",
    );
    let live = snapshot.dbs.iter().filter_map(|db| db.live.as_ref());
    let tables = match live.flat_map(|live| &live.tables.tables).filter(|table| table.entry.is_some()).count() {
        0 => String::new(),
        tables => format!(" and {}", counted(tables, "table")),
    };
    let caveat = if args.offline { " (the SQL was not shown to any database)" } else { "" };
    print_line(format_args!("ok: {endpoints}{tables} on {}{caveat}", counted(snapshot.dbs.len(), "database")));
    Ok(())
}
