//! `querygate init`

mod dsn;
mod existing;
mod folder;
mod secrets;

use std::path::Path;

use self::folder::{Folder, NewFile};
use super::{Failed, print_line};
use crate::diagnostic::Diagnostic;

#[derive(clap::Args)]
pub struct Args {
    /// Serve the tables of this database, read-only, in place of the SQLite starter.
    #[arg(long)]
    dsn: Option<String>,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    if folder::is_taken(config) {
        let error = Diagnostic::error(format!("`{}` already exists", config.display()));
        return Err(error
            .help("init overwrites nothing: run it in another folder, or name a new file with `-c`")
            .into());
    }
    let folder = Folder::of(config);
    let files = match args.dsn {
        Some(dsn) => existing::files(config, &folder, &dsn).await?,
        None => starter(config, &folder),
    };
    folder::create_all(&files)?;
    for file in &files {
        let caution = if file.private { ", which holds the DSN: keep it out of version control" } else { "" };
        print_line(format_args!("wrote {}{caution}", file.path.display()));
    }
    let option = if config == Path::new("gateway.yaml") { String::new() } else { format!(" -c {}", config.display()) };
    print_line(format_args!("Run `querygate{option}`, and open http://127.0.0.1:8899/docs"));
    Ok(())
}

/// Takes names that are free, so that it neither runs someone's migrations nor migrates their database.
fn starter(config: &Path, folder: &Folder) -> Vec<NewFile> {
    let (migrations, database) = (folder.free_name("migrations", ""), folder.free_name("notes", ".db"));
    let text = include_str!("starter/gateway.yaml")
        .replace("dsn: notes.db", &format!("dsn: {database}"))
        .replace("migrations: migrations", &format!("migrations: {migrations}"));
    let migration = folder.path(&migrations).join("001_notes.sql");
    vec![NewFile::public(config, text), NewFile::public(&migration, include_str!("starter/001_notes.sql").to_owned())]
}
