//! Cases are tables of SQL and a short spelling of what the analysis should say.

mod columns;
mod params;
mod robustness;

use super::{Analysis, analyze};
use crate::sql::{Catalog, Engine, SqlType, Table, TableColumn, TableKind};

const POSTGRES: &[Engine] = &[Engine::Postgres];
const MYSQL: &[Engine] = &[Engine::MySql];
const SQLITE: &[Engine] = &[Engine::Sqlite];
const LENIENT: &[Engine] = &[Engine::MySql, Engine::Sqlite];
const STANDARD: &[Engine] = &[Engine::Postgres, Engine::Sqlite];
const ALL: &[Engine] = &[Engine::Postgres, Engine::MySql, Engine::Sqlite];

/// A name that ends in `?` can be null, and one that ends in `*` is generated.
fn table(schema: &str, name: &str, kind: TableKind, columns: &[(&str, SqlType)]) -> Table {
    let column = |(name, ty): &(&str, SqlType)| TableColumn {
        name: name.trim_end_matches(['?', '*']).into(),
        ty: ty.clone(),
        declared_type: String::new(),
        nullable: name.ends_with('?'),
        default: None,
        generated: name.ends_with('*'),
        auto_increment: false,
        refuses_like: false,
        comment: (*name == "title").then(|| "As on the cover.".into()),
    };
    Table {
        schema: schema.into(),
        name: name.into(),
        kind,
        comment: None,
        columns: columns.iter().map(column).collect(),
        primary_key: Vec::new(),
        unique_keys: Vec::new(),
        foreign_keys: Vec::new(),
        may_return_key: true,
        insert_returning: crate::sql::InsertReturning::Final,
        parents: Vec::new(),
        is_partition: false,
        has_heirs: false,
    }
}

fn catalog() -> Catalog {
    use SqlType::*;
    const INT: SqlType = Integer { big: false };
    let text = |length| Text { max_length: Some(length) };
    let book = [
        ("id", INT),
        ("title", text(80)),
        ("author_id?", INT),
        ("price", Decimal { scale: Some(2) }),
        ("stock", INT),
        ("added", Timestamp),
        ("active", Boolean),
        ("meta?", Json),
        ("cover?", Binary),
    ];
    let tables = vec![
        table("main", "book", TableKind::Table, &book),
        table("main", "author", TableKind::Table, &[("id", INT), ("name", text(40)), ("born?", Date)]),
        table("main", "sale", TableKind::Table, &[("qty", INT), ("twice*", INT), ("id", INT), ("weight", Float)]),
        table("main", "Odd", TableKind::Table, &[("Key", Uuid), ("a\"b", Date), ("match", INT)]),
        table("main", "cheap", TableKind::View, &[("id", INT), ("title", text(80))]),
        table("old", "book", TableKind::Table, &[("id", Uuid)]),
    ];
    Catalog::new(vec!["main".into()], tables)
}

fn spelled(ty: &SqlType) -> String {
    match ty {
        SqlType::Unknown => "any".into(),
        SqlType::Integer { big } => if *big { "big" } else { "int" }.into(),
        SqlType::Decimal { scale } => format!("dec{}", scale.map(|digits| digits.to_string()).unwrap_or_default()),
        SqlType::Text { max_length } => format!("text{}", max_length.map(|n| n.to_string()).unwrap_or_default()),
        SqlType::Array(item) => format!("{}[]", spelled(item)),
        other => format!("{other:?}").to_lowercase(),
    }
}

/// Spells each bare `?` as the engine's placeholder; `?1` is `$1` on PostgreSQL.
fn with_placeholders(sql: &str, engine: Engine) -> String {
    let mut parts = sql.split('?');
    let mut output = parts.next().unwrap_or_default().to_owned();
    for (part, number) in parts.zip(1..) {
        output.push(if engine == Engine::Postgres { '$' } else { '?' });
        if engine != Engine::MySql && !part.starts_with(|c: char| c.is_ascii_digit()) {
            output += &format!("{number}");
        }
        output += part;
    }
    output
}

/// Reports all the cases that differ at once.
fn check(cases: &[(&[Engine], &str, &str)], describe: fn(&Analysis) -> Vec<String>) {
    let catalog = catalog();
    let mut failures = Vec::new();
    for &(engines, sql, expected) in cases {
        for &engine in engines {
            let found = describe(&analyze(&with_placeholders(sql, engine), engine, &catalog)).join(" ");
            if found != expected {
                failures.push(format!("{engine:?}: {sql}\n  expected {expected}\n     found {found}"));
            }
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
