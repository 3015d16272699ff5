//! Writes a config that serves an existing database's tables, read-only.

use std::path::Path;

use super::dsn;
use super::folder::{Folder, NewFile};
use super::secrets::{holds_secrets, looks_secret};
use crate::db::{Database, DbError, DbSettings};
use crate::diagnostic::Diagnostic;
use crate::sql::{Catalog, Engine, Table};

const HEADING: &str = "\
# Serves the tables below, read-only: GET /api/db/<table>. Run `querygate`, and open http://127.0.0.1:8899/docs.
#
# There is no `auth` section, so anyone who can reach the port can read them. Columns and tables that look like
# secrets are left out, judging by their names alone: read the list before you set `server.addr`.
";

pub async fn files(config: &Path, folder: &Folder, dsn: &str) -> Result<Vec<NewFile>, Diagnostic> {
    let settings = dsn::settings(dsn, folder)?;
    let catalog =
        catalog(&settings).await.map_err(|error| Diagnostic::error(format!("cannot read the database: {error}")))?;
    let is_offered = |table: &&Table| !table.is_partition && !table.name.to_lowercase().starts_with("querygate_");
    let tables: Vec<_> = catalog.tables().iter().filter(is_offered).collect();
    if tables.is_empty() {
        let error = Diagnostic::error("the database has no tables that this user can see");
        return Err(error.help("check the database's name in the DSN; `querygate init` alone writes a SQLite starter"));
    }

    let (dsn_file, dsn) = match settings.engine {
        Engine::Sqlite => (None, scalar(&settings.dsn)),
        Engine::Postgres | Engine::MySql => {
            let (file, reference) = dsn::keep_private(&settings.dsn, folder);
            (Some(file), reference)
        }
    };
    let engine = settings.engine.dialect().name();
    let mut text = format!("{HEADING}\ndbs:\n  - name: db\n    type: {engine}\n    dsn: {dsn}\n\n");
    text.push_str("    # A table that is not listed does not exist to callers. `grants` on a table allow writes.\n");
    text.push_str("    tables:\n");
    for line in tables.iter().flat_map(|table| entry(table, &catalog)) {
        text.push_str(&format!("      {line}\n"));
    }
    Ok([NewFile::public(config, text)].into_iter().chain(dsn_file).collect())
}

async fn catalog(settings: &DbSettings) -> Result<Catalog, DbError> {
    Database::open(settings)?.inspector().await?.catalog().await
}

/// The lines of a table's entry, commented out where serving it should be the user's own decision.
fn entry(table: &Table, catalog: &Catalog) -> Vec<String> {
    let on_search_path = catalog.table(None, &table.name).is_some_and(|found| found.schema == table.schema);
    let name = if on_search_path { table.name.clone() } else { format!("{}.{}", table.schema, table.name) };
    let hidden: Vec<_> =
        table.columns.iter().filter(|column| looks_secret(column)).map(|column| &column.name).collect();

    let mut lines = vec![format!("- name: {}", scalar(&name))];
    if !hidden.is_empty() {
        lines.push(format!("  hide: [{}]", hidden.iter().map(|name| scalar(name)).collect::<Vec<_>>().join(", ")));
    }
    let objection = if !on_search_path {
        "it is outside the search path"
    } else if name == "*" || name.ends_with(".*") {
        "its name would stand for every table"
    } else if !table.parents.is_empty() {
        "its rows are also those of the table that it inherits from"
    } else if holds_secrets(table) {
        "its name suggests that it holds secrets"
    } else if hidden.len() == table.columns.len() {
        "it has no column to show"
    } else if table.primary_key.iter().any(|column| hidden.contains(&column)) {
        "its key looks like a secret"
    } else {
        return lines;
    };
    [format!("Left out, since {objection}:")].into_iter().chain(lines).map(|line| format!("# {line}")).collect()
}

/// Any text as a YAML value on one line, which the config reads back unchanged.
fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(|first: char| first.is_alphabetic())
        && text.chars().all(|letter| letter.is_alphanumeric() || "_./-".contains(letter))
        && !["null", "true", "false"].contains(&text.to_lowercase().as_str());
    if is_plain {
        return text.to_owned();
    }
    let escape = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        _ if matches!(character, ' '..='~') || character.is_alphanumeric() => character.to_string(),
        ..='\u{ffff}' => format!("\\u{:04x}", u32::from(character)),
        _ => format!("\\U{:08x}", u32::from(character)),
    };
    format!("\"{}\"", text.replace("${", "$${").chars().map(escape).collect::<String>())
}
