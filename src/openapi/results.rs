//! What an endpoint answers when it succeeds.

use serde_json::{Value, json};
use utoipa::openapi::ResponseBuilder;

use super::Shared;
use super::schema::{self, JSON, any_object, any_of, described, integer, list, object, of_type, or_null, record};
use super::values::Spelling;
use crate::config::{Kind, Output, Returns};
use crate::endpoint::{Endpoint, Total};
use crate::output::{Presentation, recase};
use crate::sql::Engine;

pub const CSV: &str = "text/csv";
pub const NDJSON: &str = "application/x-ndjson";

/// One row of `source`, shown as `presentation` says.
pub fn row(source: &Endpoint, presentation: &Presentation, shared: &Shared) -> Value {
    let Some(columns) = &source.columns else { return any_object() };
    let engine = shared.snapshot.db(&source.name.db).map_or(Engine::Sqlite, |db| db.database.settings.engine);
    let spelling = Spelling::new(engine, presentation.quote_big_numbers);
    object(columns.iter().filter(|column| !presentation.hides(&column.name)).map(|column| {
        let value = spelling.result(&column.ty);
        let value = if column.nullable { or_null(value) } else { value };
        let key = recase(&column.name, presentation.format);
        (key, described(value, column.description.as_deref()), column.always_present)
    }))
}

/// Whether it is known to give no rows.
pub fn has_no_rows(endpoint: &Endpoint) -> bool {
    endpoint.columns.as_ref().is_some_and(Vec::is_empty)
}

/// The endpoint's own output first, then those that `Accept` can ask for.
pub fn success(endpoint: &Endpoint, row: Value) -> ResponseBuilder {
    let description = match (endpoint.kind, endpoint.returns) {
        (_, Returns::One) => "The row.",
        (Kind::Query, Returns::Many) => "The rows.",
        (Kind::Command, Returns::Many) => "The command was committed.",
    };
    let (media_type, body) = match endpoint.output {
        Output::Csv => (CSV, of_type("string")),
        Output::Ndjson => (NDJSON, of_type("string")),
        _ => (JSON, json_body(endpoint, row)),
    };
    let negotiated = [CSV, NDJSON].into_iter().filter(|_| endpoint.kind == Kind::Query);
    let mut response = schema::response(description, media_type, body);
    if endpoint.paging.is_some() {
        response = response
            .header("X-Total-Count", schema::header("The rows of all pages, if they are counted.", integer()))
            .header("Link", schema::header("The `next` and `prev` pages.", of_type("string")));
    }
    negotiated.fold(response, |response, media_type| response.content(media_type, schema::content(of_type("string"))))
}

fn json_body(endpoint: &Endpoint, row: Value) -> Value {
    let always_has_rows = endpoint.columns.iter().flatten().any(|column| column.always_present);
    let effect = || [("rowsAffected", integer(), true), ("lastInsertId", integer(), true)];
    // Where only rows can be shown, a command that has none shows its effect as one.
    let row_or_effect = match endpoint.kind {
        Kind::Command if has_no_rows(endpoint) => object(effect()),
        Kind::Command if !always_has_rows => any_of([row.clone(), object(effect())]),
        _ => row.clone(),
    };
    let result = match (endpoint.kind, endpoint.returns) {
        (_, Returns::One) => row_or_effect.clone(),
        (Kind::Query, Returns::Many) => list(row),
        (Kind::Command, Returns::Many)
            if endpoint.counts_rows_only && !matches!(endpoint.output, Output::Compact | Output::Summary) =>
        {
            return record([("rows_affected", integer())]);
        }
        (Kind::Command, Returns::Many) => {
            let rows = (!has_no_rows(endpoint)).then(|| ("rows", list(row), always_has_rows));
            object(effect().into_iter().chain(rows))
        }
    };
    let mut members = match endpoint.output {
        Output::Array => return result,
        Output::Compact => vec![("columns", list(of_type("string"))), ("data", list(list(json!({}))))],
        Output::Summary => vec![("result", list(row_or_effect.clone())), ("summary", list(row_or_effect))],
        Output::Meta => vec![("result", result), ("metadata", metadata())],
        Output::Json | Output::Csv | Output::Ndjson => vec![("result", result)],
    };
    if let Some(paging) = &endpoint.paging {
        let link = || or_null(of_type("string"));
        members.push(("total", if matches!(paging.total, Total::None) { of_type("null") } else { integer() }));
        members.push(("links", record([("next", link()), ("prev", link())])));
    }
    record(members)
}

fn metadata() -> Value {
    let executed = json!({"type": "string", "format": "date-time"});
    let mut metadata = record([("endpoint", of_type("string")), ("executed", executed), ("params", any_object())]);
    metadata["additionalProperties"] = true.into();
    metadata
}
