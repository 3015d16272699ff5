//! `querygate check`

use std::path::Path;

use super::{Failed, counted, load, print_line};
use crate::compile::Purpose;

#[derive(clap::Args)]
pub struct Args {
    /// Check only what needs no database.
    #[arg(long)]
    offline: bool,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    let snapshot = load(config, if args.offline { Purpose::Offline } else { Purpose::Check }).await?;
    let endpoints = counted(
        snapshot.blueprint.dbs.iter().flat_map(|db| &db.drafts).filter(|draft| draft.is_served()).count(),
        "endpoint",
    );
    let caveat = if args.offline { " (the SQL was not shown to any database)" } else { "" };
    print_line(format_args!("ok: {endpoints} on {}{caveat}", counted(snapshot.dbs.len(), "database")));
    Ok(())
}
