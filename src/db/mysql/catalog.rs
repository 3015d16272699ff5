//! Reads the current database's tables and views from `information_schema`.

use std::collections::{BTreeMap, HashSet};

use indexmap::IndexMap;
use mysql_async::Conn;
use mysql_async::prelude::{FromRow, Queryable};

use super::connect::Connection;
use super::declared;
use super::lexer::{self, Kind, quote_name};
use crate::db::{DbError, DbErrorKind};
use crate::sql::{Catalog, ForeignKey, InsertReturning, SqlType, Table, TableColumn, TableKind};

type Tables = BTreeMap<String, Table>;

const TABLES: &str = "select table_name, table_type, table_comment from information_schema.tables \
    where table_schema = database() and table_type not in ('SEQUENCE', 'TEMPORARY')";
const COLUMNS: &str = "select table_name, column_name, column_type, is_nullable = 'YES', column_default, extra, \
    column_comment from information_schema.columns where table_schema = database() order by ordinal_position";
const UNIQUE_KEYS: &str = "select table_name, index_name, column_name, sub_part is not null \
    from information_schema.statistics where table_schema = database() and non_unique = 0 \
    order by index_name, seq_in_index";
const FOREIGN_KEYS: &str = "select table_name, constraint_name, column_name, referenced_table_schema, \
    referenced_table_name, referenced_column_name from information_schema.key_column_usage \
    where table_schema = database() and referenced_table_name is not null order by constraint_name, ordinal_position";
/// For MariaDB, whose quoting of names follows these settings.
const CHECKS: &str = "set statement sql_mode = '', sql_quote_show_create = 1 for \
    select table_name, check_clause from information_schema.check_constraints where constraint_schema = database()";
const VIEWS: &str = "select table_name, view_definition from information_schema.views where table_schema = database()";

pub async fn read(connection: &mut Connection) -> Result<Catalog, DbError> {
    let conn = &mut connection.conn;
    let Some(schema) = conn.query_first::<Option<String>, _>("select database()").await?.flatten() else {
        return Ok(Catalog::default());
    };
    let mut tables = read_tables(conn, &schema).await?;
    read_columns(conn, &mut tables, connection.mariadb).await?;
    read_unique_keys(conn, &mut tables).await?;
    read_foreign_keys(conn, &mut tables).await?;
    if connection.mariadb {
        mark_checked_json(conn, &mut tables).await?;
        mark_json_in_views(conn, &mut tables).await?;
    }
    // A view whose tables are gone has no columns.
    Ok(Catalog::new(vec![schema], tables.into_values().filter(|table| !table.columns.is_empty()).collect()))
}

async fn rows<T: FromRow + Send + 'static>(conn: &mut Conn, sql: &str) -> Result<Vec<T>, DbError> {
    let rows = conn.query(sql).await?.into_iter().map(T::from_row_opt).collect::<Result<_, _>>();
    rows.map_err(|error| DbError::new(DbErrorKind::Other, format!("cannot read the catalog: {error}")))
}

async fn read_tables(conn: &mut Conn, schema: &str) -> Result<Tables, DbError> {
    let version: Option<String> = conn.query_first("select version()").await?;
    let (mut tables, has_returning) = (Tables::new(), version.as_deref().is_some_and(has_insert_returning));
    for (name, kind, comment) in rows::<(String, String, Option<String>)>(conn, TABLES).await? {
        let kind = if kind.ends_with("VIEW") { TableKind::View } else { TableKind::Table };
        let table = Table {
            schema: schema.to_owned(),
            name: name.clone(),
            kind,
            // A view's comment is always the word VIEW.
            comment: comment.filter(|comment| !comment.is_empty() && kind != TableKind::View),
            columns: Vec::new(),
            primary_key: Vec::new(),
            unique_keys: Vec::new(),
            foreign_keys: Vec::new(),
            may_return_key: true,
            insert_returning: match kind {
                _ if !has_returning => InsertReturning::Unavailable,
                TableKind::View => InsertReturning::Provisional,
                // A trigger that runs after the insert may not write to its own table.
                _ => InsertReturning::Final,
            },
            parents: Vec::new(),
            is_partition: false,
            has_heirs: false,
        };
        tables.insert(name, table);
    }
    Ok(tables)
}

/// MariaDB has it since 10.5, and MySQL not at all.
fn has_insert_returning(version: &str) -> bool {
    let mut numbers = version.split('.').map(|number| number.parse::<u32>().ok());
    version.contains("MariaDB") && (numbers.next().flatten(), numbers.next().flatten()) >= (Some(10), Some(5))
}

async fn read_columns(conn: &mut Conn, tables: &mut Tables, mariadb: bool) -> Result<(), DbError> {
    type Row = (String, String, String, bool, Option<Vec<u8>>, Option<String>, Option<String>);
    for (table, name, declared_type, nullable, default, extra, comment) in rows::<Row>(conn, COLUMNS).await? {
        let Some(table) = tables.get_mut(&table) else { continue };
        let extra = extra.unwrap_or_default().to_lowercase();
        let ty = declared::sql_type(&declared_type);
        let default = default.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        table.columns.push(TableColumn {
            default: default.and_then(|default| default_expression(default, &ty, &extra, mariadb)),
            generated: extra.contains("virtual generated") || extra.contains("stored generated"),
            auto_increment: extra.contains("auto_increment"),
            refuses_like: false,
            comment: comment.filter(|comment| !comment.is_empty()),
            name,
            ty,
            declared_type,
            nullable,
        });
    }
    Ok(())
}

/// MariaDB gives SQL. MySQL gives a literal's bare value, and an expression with its quotes escaped.
fn default_expression(default: String, ty: &SqlType, extra: &str, mariadb: bool) -> Option<String> {
    if mariadb {
        return Some(default).filter(|default| default != "NULL");
    }
    if extra.contains("default_generated") {
        return Some(default.replace("\\'", "'"));
    }
    let is_sql = ty.is_number()
        || matches!(ty, SqlType::Boolean | SqlType::Bits)
        || (*ty == SqlType::Binary && default.starts_with("0x"));
    Some(if is_sql { default } else { format!("'{}'", default.replace('\\', "\\\\").replace('\'', "''")) })
}

async fn read_unique_keys(conn: &mut Conn, tables: &mut Tables) -> Result<(), DbError> {
    let mut keys = IndexMap::<_, Vec<_>>::new();
    for (table, index, column, is_prefix) in rows::<(String, String, Option<String>, bool)>(conn, UNIQUE_KEYS).await? {
        let column = column.filter(|_| !is_prefix || index == "PRIMARY");
        keys.entry((table, index)).or_default().push(column);
    }
    for ((table, index), columns) in keys {
        // A part with no column is an expression or a prefix.
        let (Some(table), Some(mut columns)) =
            (tables.get_mut(&table), columns.into_iter().collect::<Option<Vec<_>>>())
        else {
            continue;
        };
        // System versioning adds a hidden column to each key.
        columns.retain(|column| column != "row_end" || table.column(column).is_some());
        if index == "PRIMARY" {
            table.primary_key = columns;
        } else {
            table.unique_keys.push(columns);
        }
    }
    Ok(())
}

async fn read_foreign_keys(conn: &mut Conn, tables: &mut Tables) -> Result<(), DbError> {
    type Row = (String, String, String, String, String, String);
    for (table, name, column, target_schema, target_table, target_column) in rows::<Row>(conn, FOREIGN_KEYS).await? {
        let Some(table) = tables.get_mut(&table) else { continue };
        match table.foreign_keys.iter_mut().find(|key| key.name == name) {
            Some(key) => {
                key.columns.push(column);
                key.target_columns.push(target_column);
            }
            None => {
                let (columns, target_columns) = (vec![column], vec![target_column]);
                table.foreign_keys.push(ForeignKey { name, columns, target_schema, target_table, target_columns });
            }
        }
    }
    Ok(())
}

/// MariaDB's `json` is `longtext` with the check `json_valid(column)`.
async fn mark_checked_json(conn: &mut Conn, tables: &mut Tables) -> Result<(), DbError> {
    for (table, clause) in rows::<(String, String)>(conn, CHECKS).await? {
        let Some(table) = tables.get_mut(&table) else { continue };
        for column in table.columns.iter_mut().filter(|column| column.declared_type.ends_with("text")) {
            let name = quote_name(&column.name);
            let check = format!("json_valid({name})");
            let clause = clause.strip_prefix(&format!("{name} is null or ")).unwrap_or(&clause);
            if clause.strip_prefix(&check).is_some_and(|rest| rest.is_empty() || rest.starts_with(" and ")) {
                column.ty = SqlType::Json;
            }
        }
    }
    Ok(())
}

/// A view has no checks, so its columns are traced to JSON columns of what it reads, other views included.
async fn mark_json_in_views(conn: &mut Conn, tables: &mut Tables) -> Result<(), DbError> {
    let views = rows::<(String, String)>(conn, VIEWS).await?;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (view, definition) in &views {
            // Without the privilege to see the definition, any table may be the source.
            let sources =
                tables.values().filter(|t| definition.is_empty() || definition.contains(&quote_name(&t.name)));
            let json_columns = sources.flat_map(|table| &table.columns).filter(|column| column.ty == SqlType::Json);
            let json_names: HashSet<_> = json_columns.map(|column| quote_name(&column.name)).collect();
            let Some(view) = tables.get_mut(view) else { continue };
            for column in view.columns.iter_mut().filter(|c| c.declared_type == "longtext" && c.ty != SqlType::Json) {
                let name = quote_name(&column.name);
                if json_names.contains(source_of(definition, &name)) {
                    column.ty = SqlType::Json;
                    changed = true;
                }
            }
        }
    }
    Ok(())
}

/// The token before `AS alias`: the source column's quoted name, unless the alias names an expression.
fn source_of<'a>(definition: &'a str, alias: &'a str) -> &'a str {
    let tokens: Vec<_> = lexer::tokens(definition).filter(|token| token.kind != Kind::Space).collect();
    let item = tokens.windows(3).find(|item| item[1].text == "AS" && item[2].text == alias);
    item.map_or(alias, |item| item[0].text)
}
