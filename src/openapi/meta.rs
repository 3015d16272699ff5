//! What `/meta` answers.

use serde_json::Value;
use utoipa::openapi::path::{OperationBuilder, ParameterIn};

use super::Shared;
use super::schema::{self, described, integer, list, of_type, or_null, record, words};
use crate::compile::Route;

/// Adds the variables of the path, and names the dbs that the reader may ask about.
pub fn with_variables(operation: OperationBuilder, route: &Route, shared: &Shared) -> OperationBuilder {
    let usable = || shared.snapshot.routes.routes().iter().filter(|route| shared.reader.may_use(route));
    let dbs = shared.snapshot.dbs.iter().map(|db| db.name.as_str());
    let dbs: Vec<_> = dbs.filter(|name| usable().any(|route| route.uses_db(name))).collect();
    let db = if dbs.is_empty() { of_type("string") } else { words(&dbs) };
    route.variables().zip([db, of_type("string")]).fold(operation, |operation, (name, schema)| {
        operation.parameter(schema::parameter(name, ParameterIn::Path, true).schema(Some(schema::pack(schema))))
    })
}

pub fn db(shared: &mut Shared) -> Value {
    let db = record([
        ("name", of_type("string")),
        ("engine", words(&["postgres", "mysql", "sqlite"])),
        ("version", of_type("string")),
        ("size_bytes", or_null(integer())),
        ("tables", list(record(summary()))),
    ]);
    record([("result", shared.named("DbMeta", db))])
}

pub fn table(shared: &mut Shared) -> Value {
    let text = || of_type("string");
    let names = || list(text());
    let foreign_key =
        record([("name", text()), ("columns", names()), ("target_table", text()), ("target_columns", names())]);
    let cardinality = words(&["many-to-one", "one-to-one", "one-to-many", "many-to-many"]);
    let table = record(summary().into_iter().chain([
        ("columns", list(column())),
        ("primary_key", names()),
        ("unique_keys", list(names())),
        ("foreign_keys", list(foreign_key)),
        ("relations", list(record([("name", text()), ("table", text()), ("cardinality", cardinality)]))),
    ]));
    record([("result", shared.named("TableMeta", table))])
}

fn summary() -> [(&'static str, Value); 5] {
    [
        ("name", of_type("string")),
        ("kind", words(&["table", "view"])),
        ("description", or_null(of_type("string"))),
        ("path", of_type("string")),
        ("can", list(words(&["read", "create", "update", "delete"]))),
    ]
}

fn column() -> Value {
    let (text, flag) = (|| of_type("string"), || of_type("boolean"));
    let mut column = record([
        ("name", text()),
        ("type", described(or_null(text()), Some("The JSON type, if there is just one."))),
        ("sql_type", text()),
        ("nullable", flag()),
        ("has_default", flag()),
        ("default", described(or_null(text()), Some("As SQL, if it is a literal or a call without arguments."))),
        ("generated", flag()),
        ("auto_increment", flag()),
        ("description", or_null(text())),
        ("can", list(words(&["read", "create", "update"]))),
    ]);
    column["properties"]["enum"] = list(text());
    column
}
