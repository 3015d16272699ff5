//! Builds a table's columns and keys from the catalog and its entry.

use std::time::Duration;

use super::Listed;
use crate::config::{JsonType, Param};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::sql::{self, Engine, InsertReturning, SqlType, TableColumn};
use crate::table::{Column, ColumnId, Table};

const DEFAULT_MAX_ROWS: u64 = 1000;

pub fn id_of(source: &sql::Table, name: &str) -> Option<ColumnId> {
    let column = source.column(name)?;
    source.columns.iter().position(|other| std::ptr::eq(other, column))
}

pub fn ids_of(source: &sql::Table, names: &[String]) -> Option<Vec<ColumnId>> {
    names.iter().map(|name| id_of(source, name)).collect()
}

/// Whether one of the names is the column's, in any case: to hide too much is the safer mistake.
pub fn is_named(column: &TableColumn, names: &[String]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(&column.name))
}

/// A table as the catalog has it, which no caller can reach.
pub fn bare(source: &sql::Table, engine: Engine) -> Table {
    let dialect = engine.dialect();
    let keys = [&source.primary_key].into_iter().filter(|key| !key.is_empty()).chain(&source.unique_keys);
    Table {
        name: source.name.clone(),
        schema: source.schema.clone(),
        kind: source.kind,
        description: source.comment.clone(),
        entry: None,
        sql: format!("{}.{}", dialect.quote(&source.schema), dialect.quote(&source.name)),
        columns: source.columns.iter().map(|catalog| column(source, catalog.clone(), engine)).collect(),
        key: ids_of(source, &source.primary_key).unwrap_or_default(),
        unique_keys: keys.filter_map(|key| ids_of(source, key)).collect(),
        identity: Vec::new(),
        identity_is_unique: true,
        may_return_key: source.may_return_key,
        insert_returning: source.insert_returning,
        relations: Vec::new(),
        grants: Vec::new(),
        max_rows: Some(DEFAULT_MAX_ROWS),
        created_at: None,
        updated_at: None,
        deleted: None,
        cascades: Vec::new(),
        hooks: None,
        timeout: Duration::ZERO,
        quote_big_numbers: false,
    }
}

fn column(source: &sql::Table, catalog: TableColumn, engine: Engine) -> Column {
    let quoted = engine.dialect().quote(&catalog.name);
    Column {
        name: catalog.name.as_str().into(),
        qualified: format!("{}.{quoted}", engine.dialect().quote(&source.name)),
        quoted,
        ty: catalog.ty.clone(),
        capacity: engine.phrases().capacity(&catalog),
        hidden: false,
        read_only: catalog.generated,
        write_only: false,
        list_hidden: false,
        // A trigger may be what fills it in.
        is_nullable_key: catalog.nullable
            && source.primary_key.contains(&catalog.name)
            && source.insert_returning == InsertReturning::Final,
        definition: None,
        rules: None,
        catalog,
    }
}

/// All but its grants and relations.
pub fn configured(listed: Listed, engine: Engine, diagnostics: &mut Diagnostics) -> Table {
    let Listed { draft, source } = listed;
    let (config, mut table) = (&draft.config, bare(source, engine));
    let id = |name: Option<&String>| id_of(source, name?);
    table.name = listed.name().to_owned();
    (table.timeout, table.quote_big_numbers) = (draft.timeout, draft.quote_big_numbers);
    table.description = config.description.clone().or(table.description);
    table.max_rows = config.max_rows.map_or(table.max_rows, |rows| rows.0.map(|rows| rows.get().into()));
    (table.created_at, table.updated_at) = (id(config.created_at.as_ref()), id(config.updated_at.as_ref()));
    table.deleted = id(config.soft_delete.as_ref().map(|soft| &soft.column));
    for (id, column) in table.columns.iter_mut().enumerate() {
        column.hidden = is_named(&column.catalog, &draft.hidden);
        column.read_only |= is_named(&column.catalog, &config.read_only) || table.deleted == Some(id);
        column.write_only = is_named(&column.catalog, &config.write_only);
        column.list_hidden = is_named(&column.catalog, &config.list_hide);
    }
    for ((name, definition), rules) in config.columns.iter().zip(&draft.rules) {
        let Some(column) = id(Some(name)).map(|id| &mut table.columns[id]) else { continue };
        match declared_type(definition, &column.ty) {
            Some(ty) => column.ty = ty,
            None => diagnostics.push(
                Diagnostic::error(format!("`{name}` is `{}` in the database", column.catalog.declared_type))
                    .at(draft.place.key("columns").key(name).key("type").span())
                    .help("leave `type` out"),
            ),
        }
        (column.definition, column.rules) = (Some(definition.clone()), Some(rules.clone()));
    }
    if let Some(key) = config.key.as_ref().and_then(|key| ids_of(source, key)) {
        // A view's columns all count as nullable.
        if source.kind == sql::TableKind::View {
            key.iter().for_each(|&id| table.columns[id].catalog.nullable = false);
        }
        table.key = key;
    }
    choose_identity(&mut table, source, engine);

    for (key, id) in [("created_at", table.created_at), ("updated_at", table.updated_at)] {
        if let Some(column) = id.map(|id| &table.columns[id]).filter(|column| !holds_time(column)) {
            let message = format!("`{}.{}` cannot take the time", source.name, column.name);
            diagnostics.push(Diagnostic::error(message).at(draft.place.key(key).span()));
        }
    }
    if let Some(column) = table.deleted.map(|id| &table.columns[id]).filter(|column| !can_mark(column)) {
        diagnostics.push(
            Diagnostic::error(format!("`{}.{}` cannot mark a row as deleted", source.name, column.name))
                .at(draft.place.key("soft_delete").key("column").span())
                .help("use a timestamp column that can be null, or a boolean one"),
        );
    }
    table
}

fn holds_time(column: &Column) -> bool {
    let fits = matches!(column.ty, SqlType::Integer { .. } | SqlType::Text { .. } | SqlType::Unknown);
    (fits || column.ty.is_date()) && !column.catalog.generated
}

pub fn can_mark(column: &Column) -> bool {
    column.ty == SqlType::Boolean || (holds_time(column) && column.catalog.nullable)
}

/// The column's type, which the config may give where the engine has none. None if the two disagree.
fn declared_type(definition: &Param, ty: &SqlType) -> Option<SqlType> {
    let declared = match definition.json_type {
        None => return Some(ty.clone()),
        Some(JsonType::String) => SqlType::TEXT,
        Some(JsonType::Integer) => SqlType::Integer { big: false },
        Some(JsonType::Number) => SqlType::DECIMAL,
        Some(JsonType::Boolean) => SqlType::Boolean,
        Some(JsonType::Array | JsonType::Object) => SqlType::Json,
    };
    let is_nested = declared == SqlType::Json && matches!(ty, SqlType::Array(_) | SqlType::Composite(_));
    let agrees = *ty == SqlType::Json
        || is_nested
        || ty.json_type() == declared.json_type()
        || (ty.is_number() && declared == SqlType::DECIMAL);
    if *ty == SqlType::Unknown { Some(declared) } else { agrees.then(|| ty.clone()) }
}

/// A key that is unique among all its rows and cannot be null, or else the engine's own row id, or else the config's word.
fn choose_identity(table: &mut Table, source: &sql::Table, engine: Engine) {
    let is_usable = |key: &&Vec<ColumnId>| key.iter().all(|&id| !table.columns[id].catalog.nullable);
    if let Some(key) = table.unique_keys.iter().find(is_usable).filter(|_| !source.has_heirs) {
        table.identity = key.clone();
        return;
    }
    for (name, declared_type, ty) in engine.phrases().row_id(source) {
        let (name, declared_type) = (name.to_owned(), declared_type.to_owned());
        let catalog = TableColumn {
            name,
            ty,
            declared_type,
            nullable: false,
            default: None,
            generated: true,
            auto_increment: false,
            refuses_like: false,
            comment: None,
        };
        table.identity.push(table.columns.len());
        table.columns.push(Column { hidden: true, ..column(source, catalog, engine) });
    }
    if table.identity.is_empty() {
        (table.identity, table.identity_is_unique) = (table.key.clone(), false);
    }
}
