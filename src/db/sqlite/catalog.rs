//! Reads the tables and views, with their keys.

use rusqlite::{Connection, ErrorCode, Params, Result, Row};

use super::declared;
use crate::sql::{Catalog, Engine, ForeignKey, InsertReturning, Lexer, Table, TableColumn, TableKind, Token};

const SCHEMA: &str = "main";

const TABLES: &str = r"
    select name, type = 'view' from pragma_table_list
    where schema = 'main' and type <> 'shadow' and name not like 'sqlite\_%' escape '\' order by name";
/// `hidden` is 1 for a virtual table's hidden columns, and 2 or 3 for generated ones.
const COLUMNS: &str = r#"
    select name, type, "notnull", dflt_value, hidden > 1 from pragma_table_xinfo(?1) where hidden <> 1 order by cid"#;
const PRIMARY_KEY: &str = "select name from pragma_table_xinfo(?1) where pk > 0 order by pk";
const UNIQUE_INDEXES: &str = r#"
    select name, origin = 'pk' from pragma_index_list(?1) where "unique" and not partial order by name"#;
const INDEX_COLUMNS: &str = "select name from pragma_index_info(?1) order by seqno";
const FOREIGN_KEYS: &str =
    r#"select seq, "table", "from", "to" from pragma_foreign_key_list(?1) order by id desc, seq"#;
/// Neither a view nor a virtual table, and without triggers.
const IS_PLAIN: &str = "
    select exists (select 1 from pragma_table_list(?1) where schema = 'main' and type = 'table')
        and not exists (select 1 from sqlite_schema where type = 'trigger' and tbl_name = ?1 collate nocase)";
const DEFINITION: &str = "select sql from sqlite_schema where type = 'table' and name = ?1";

pub fn read(connection: &Connection) -> Result<Catalog> {
    let mut tables = Vec::new();
    for (name, is_view) in all(connection, TABLES, [], |row| Ok((row.get(0)?, row.get(1)?)))? {
        match read_table(connection, name, is_view) {
            Ok(table) => tables.push(table),
            // A view on something that was dropped, or a virtual table whose module is not built in.
            Err(error) if error.sqlite_error_code().is_none_or(|code| code == ErrorCode::Unknown) => {}
            Err(error) => return Err(error),
        }
    }
    let unresolved = Catalog::new(vec![SCHEMA.to_owned()], tables.clone());
    for table in &mut tables {
        table.foreign_keys = table.foreign_keys.iter().filter_map(|key| resolve(key, &unresolved)).collect();
    }
    Ok(Catalog::new(vec![SCHEMA.to_owned()], tables))
}

fn read_table(connection: &Connection, name: String, is_view: bool) -> Result<Table> {
    let mut columns = all(connection, COLUMNS, [&name], read_column)?;
    let primary_key: Vec<String> = all(connection, PRIMARY_KEY, [&name], |row| row.get(0))?;
    let indexes: Vec<(String, bool)> = all(connection, UNIQUE_INDEXES, [&name], |row| Ok((row.get(0)?, row.get(1)?)))?;

    // Every primary key has an index, except the one that is the rowid itself.
    if let [key] = primary_key.as_slice()
        && !indexes.iter().any(|&(_, is_primary)| is_primary)
        && let Some(column) = columns.iter_mut().find(|column| column.name == *key)
        && column.declared_type.eq_ignore_ascii_case("integer")
    {
        (column.auto_increment, column.nullable) = (true, false);
    }

    let mut unique_keys = Vec::new();
    for (index, _) in &indexes {
        // An expression has no name.
        let parts: Vec<Option<String>> = all(connection, INDEX_COLUMNS, [index], |row| row.get(0))?;
        let key: Option<Vec<String>> = parts.into_iter().collect();
        unique_keys.extend(key.filter(|key| *key != primary_key && !unique_keys.contains(key)));
    }

    let is_plain = all(connection, IS_PLAIN, [&name], |row| row.get::<_, bool>(0))? == [true];
    Ok(Table {
        schema: SCHEMA.to_owned(),
        kind: if is_view { TableKind::View } else { TableKind::Table },
        comment: None,
        columns,
        primary_key,
        unique_keys,
        foreign_keys: read_foreign_keys(connection, &name)?,
        may_return_key: true,
        insert_returning: if is_plain { InsertReturning::Final } else { InsertReturning::Provisional },
        parents: Vec::new(),
        is_partition: false,
        has_heirs: false,
        name,
    })
}

fn read_column(row: &Row) -> Result<TableColumn> {
    let declared_type: String = row.get(1)?;
    Ok(TableColumn {
        name: row.get(0)?,
        ty: declared::parse(&declared_type).ty,
        declared_type,
        nullable: !row.get(2)?,
        default: row.get(3)?,
        generated: row.get(4)?,
        auto_increment: false,
        refuses_like: false,
        comment: None,
    })
}

fn read_foreign_keys(connection: &Connection, table: &str) -> Result<Vec<ForeignKey>> {
    let parts: Vec<(i64, String, String, Option<String>)> =
        all(connection, FOREIGN_KEYS, [table], |row| row.try_into())?;
    let definition: Vec<String> = all(connection, DEFINITION, [table], |row| row.get(0))?;
    let mut names = foreign_key_names(&definition.concat()).into_iter();
    let keys = parts.chunk_by(|_, (position, ..)| *position > 0).filter_map(|parts| {
        let columns: Vec<String> = parts.iter().map(|(_, _, column, _)| column.clone()).collect();
        Some(ForeignKey {
            // A key without a name gets the one that PostgreSQL would choose.
            name: names.next().flatten().unwrap_or_else(|| format!("{table}_{}_fkey", columns.join("_"))),
            columns,
            target_schema: SCHEMA.to_owned(),
            target_table: parts.first()?.1.clone(),
            target_columns: parts.iter().filter_map(|(.., target)| target.clone()).collect(),
        })
    });
    Ok(keys.collect())
}

/// The name of each foreign key in a `create table`, in order. No pragma reports them.
fn foreign_key_names(definition: &str) -> Vec<Option<String>> {
    let tokens: Vec<_> = Lexer::new(definition, Engine::Sqlite).filter(|token| !token.is_blank()).collect();
    let name = |before: &[Token]| {
        // In a table constraint, `foreign key (…)` stands between the name and `references`.
        let start = before.iter().rposition(|token| token.is_word("foreign") || token.is_word("references"));
        let start = start.filter(|&start| before[start].is_word("foreign")).unwrap_or(before.len());
        match &before[..start] {
            [.., keyword, name] if keyword.is_word("constraint") => name.name().map(str::to_owned),
            _ => None,
        }
    };
    (0..tokens.len()).filter(|&at| tokens[at].is_word("references")).map(|at| name(&tokens[..at])).collect()
}

/// Spells the target as its own table does, and fills in an implied primary key. None if the target is missing.
fn resolve(key: &ForeignKey, catalog: &Catalog) -> Option<ForeignKey> {
    let target = catalog.table(None, &key.target_table)?;
    let names = if key.target_columns.is_empty() { &target.primary_key } else { &key.target_columns };
    let target_columns: Vec<String> =
        names.iter().map(|name| Some(target.column(name)?.name.clone())).collect::<Option<_>>()?;
    (target_columns.len() == key.columns.len()).then(|| ForeignKey {
        target_table: target.name.clone(),
        target_columns,
        ..key.clone()
    })
}

fn all<T>(connection: &Connection, sql: &str, params: impl Params, map: fn(&Row) -> Result<T>) -> Result<Vec<T>> {
    connection.prepare_cached(sql)?.query_map(params, map)?.collect()
}
