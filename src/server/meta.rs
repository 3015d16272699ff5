//! `/meta`: a db and its tables, as far as the caller may use them.

use std::collections::HashMap;
use std::sync::LazyLock;

use http::Response;
use percent_encoding::utf8_percent_encode;
use regex::Regex;
use serde_json::{Value, json};

use crate::compile::{CompiledDb, RecentFacts, Snapshot};
use crate::config::Operation::{self, Create, Delete, Read, Update};
use crate::db::DbError;
use crate::error::{Code, Error};
use crate::output::Body;
use crate::request::{Request, percent_decode};
use crate::sql::{SqlType, TableKind};
use crate::table::{Column, ColumnId, PATH_ESCAPES, Table, TableApi, TableView};

/// A literal or a call without arguments, apart from its cast. Any other default may name a hidden column, an unlisted
/// table or its sequence.
static PLAIN_DEFAULT: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let literal = r"-?[0-9.]+(?:e[-+]?[0-9]+)?|[bx]?'(?:[^'\\]|''|\\.)*'|true|false|null";
    let call = r"current_(?:timestamp|date|time)(?:\([0-9]\))?|[a-z0-9_]+\(\)";
    Regex::new(&format!(r#"(?is)^\(?({literal}|{call})\)?(?:::[a-z0-9_ .,"()\[\]]+)?$"#)).ok()
});

pub async fn db(snapshot: &Snapshot, facts: &RecentFacts, request: &Request<'_>) -> Result<Response<Body>, Error> {
    let (db, api) = usable_db(snapshot, request)?;
    let facts = facts.of(db).await?;
    let tables: Vec<_> = usable_tables(api, request).map(|view| summary(view, db, request)).collect();
    Ok(Body::json(&json!({"result": {
        "name": db.name,
        "engine": api.engine.dialect().name(),
        "version": facts.version,
        "size_bytes": facts.size_bytes,
        "tables": tables,
    }})))
}

pub fn table(snapshot: &Snapshot, request: &Request) -> Result<Response<Body>, Error> {
    let (db, api) = usable_db(snapshot, request)?;
    let name = segment(request, 1)?;
    let view = usable_tables(api, request).find(|view| view.table.name == name).ok_or_else(not_found)?;
    let table = view.table;
    let key = operations(view).find_map(|operation| view.key(operation)).unwrap_or_default();
    let uses = column_uses(view);
    let uses = |id: ColumnId| uses.get(&*table.columns[id].name).map_or(&[][..], Vec::as_slice);
    let is_known = |id: &ColumnId| key.contains(id) || !uses(*id).is_empty();
    let unique_keys = table.unique_keys.iter().filter(|other| *other != key && other.iter().all(is_known));
    let foreign_keys = view.relations().filter(|relation| relation.refers && relation.link.is_foreign_key);
    let foreign_keys = foreign_keys.map(|relation| {
        let (link, target) = (&relation.link, &api.tables[relation.link.table]);
        json!({
            "name": relation.name,
            "columns": names(table, &link.near),
            "target_table": target.name,
            "target_columns": names(target, &link.far),
        })
    });
    let relations = view.relations().map(|relation| {
        let target = &api.tables[relation.target()];
        json!({"name": relation.name, "table": target.name, "cardinality": relation.cardinality.name()})
    });

    let mut described = summary(view, db, request);
    described["columns"] =
        (0..table.columns.len()).filter(is_known).map(|id| column(&table.columns[id], uses(id))).collect();
    described["primary_key"] = names(table, key);
    described["unique_keys"] = unique_keys.map(|key| names(table, key)).collect();
    described["foreign_keys"] = foreign_keys.collect();
    described["relations"] = relations.collect();
    Ok(Body::json(&json!({"result": described})))
}

/// One answer for what does not exist and for what the caller may not use.
fn not_found() -> Error {
    Error::new(Code::NotFound, "No db or table that you may use has this name.")
}

fn segment(request: &Request, index: usize) -> Result<String, Error> {
    let (_, text) = request.path_values.get(index).ok_or_else(not_found)?;
    percent_decode(text).map(String::from)
}

fn usable_db<'a>(snapshot: &'a Snapshot, request: &Request) -> Result<(&'a CompiledDb, &'a TableApi), Error> {
    let name = segment(request, 0)?;
    let mut usable = snapshot.routes.routes().iter().filter(|route| route.policy.permits(request.caller));
    let db = snapshot.db(&name).filter(|_| usable.any(|route| route.uses_db(&name))).ok_or_else(not_found)?;
    Ok((db, &db.live.as_ref().ok_or_else(DbError::not_reached_yet)?.tables))
}

fn usable_tables<'a>(api: &'a TableApi, request: &Request<'a>) -> impl Iterator<Item = TableView<'a>> {
    api.views(request.caller).filter(|view| operations(*view).next().is_some())
}

fn operations(view: TableView) -> impl Iterator<Item = Operation> {
    [Read, Create, Update, Delete].into_iter().filter(move |operation| view.grant(*operation).is_some())
}

/// By a column's name, the operations in which the caller can read or give it.
fn column_uses(view: TableView<'_>) -> HashMap<&str, Vec<Operation>> {
    let mut uses = HashMap::<_, Vec<_>>::new();
    for operation in operations(view) {
        view.columns(operation).for_each(|column| uses.entry(&*column.name).or_default().push(operation));
    }
    uses
}

fn names(table: &Table, ids: &[ColumnId]) -> Value {
    ids.iter().map(|&id| &*table.columns[id].name).collect()
}

fn summary(view: TableView, db: &CompiledDb, request: &Request) -> Value {
    let table = view.table;
    json!({
        "name": table.name,
        "kind": if table.kind == TableKind::View { "view" } else { "table" },
        "description": table.description,
        "path": format!("{}/api/{}/{}", request.prefix, db.name, utf8_percent_encode(&table.name, PATH_ESCAPES)),
        "can": operations(view).map(Operation::name).collect::<Value>(),
    })
}

fn column(column: &Column, uses: &[Operation]) -> Value {
    let catalog = &column.catalog;
    // A write-only column's default is its value in many rows.
    let default = catalog.default.as_deref().filter(|_| uses.contains(&Read) && !catalog.generated);
    let description = column.definition.as_ref().and_then(|definition| definition.description.as_ref());
    let mut described = json!({
        "name": column.name,
        "type": column.ty.json_type(),
        "sql_type": catalog.declared_type,
        "nullable": catalog.nullable,
        "has_default": catalog.default.is_some() || catalog.auto_increment,
        "default": default.and_then(plain_default),
        "generated": catalog.generated,
        "auto_increment": catalog.auto_increment,
        "description": description.or(catalog.comment.as_ref()),
        "can": uses.iter().copied().map(Operation::name).collect::<Value>(),
    });
    if let SqlType::Enum(members) = &column.ty {
        described["enum"] = json!(members);
    }
    described
}

fn plain_default(sql: &str) -> Option<&str> {
    Some(PLAIN_DEFAULT.as_ref()?.captures(sql.trim())?.get(1)?.as_str())
}
