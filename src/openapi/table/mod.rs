//! The operations of a table, under the reader's grants.

mod parameters;
mod rows;
mod sight;

use serde_json::{Value, json};
use utoipa::openapi::path::{OperationBuilder, ParameterIn};
use utoipa::openapi::request_body::RequestBodyBuilder;
use utoipa::openapi::{Required, ResponseBuilder};

use self::parameters::Common;
pub use self::rows::Form;
use self::sight::Sight;
use super::Shared;
use super::results::{CSV, NDJSON};
use super::schema::{self, JSON, any_object, any_of, content, described, header, list, of_type, record};
use super::values;
use crate::compile::Route;
use crate::config::Operation::{Read, Update};
use crate::table::{Action, TableRoute};

const ONE_OBJECT: &str = "application/vnd.pgrst.object+json";

/// One route of a table whose columns are known.
#[derive(Clone, Copy)]
struct Described<'a> {
    sight: Sight<'a>,
    route: &'a Route,
    action: Action,
    by_id: bool,
}

/// The path of the table that a route belongs to.
pub fn path(route: &Route) -> &str {
    route.pattern.strip_suffix("/{id}").unwrap_or(&route.pattern)
}

/// None where the reader's grants leave no request that could succeed.
pub fn operation<'a>(handler: &'a TableRoute, route: &'a Route, shared: &mut Shared<'a>) -> Option<OperationBuilder> {
    let tag = percent_encoding::percent_decode_str(path(route).trim_start_matches('/')).decode_utf8_lossy();
    let TableRoute { action, by_id, .. } = *handler;
    let Some((api, id)) = &handler.table else { return Some(unreached(shared.tagged(&tag, None), route, action)) };
    let sight = Sight::new(api, *id, shared.reader);
    let key = action.needs(by_id).last().and_then(|operation| sight.key(*operation));
    let summary = match (action, by_id) {
        (Action::Get, false) => Some("List rows."),
        (Action::Post, _) => Some(if sight.can(Update) { "Insert or upsert rows." } else { "Insert rows." }),
        (Action::Put, false) => (key.is_some() && sight.gives_key()).then_some("Upsert one row by its key."),
        (Action::Patch, false) => (key.is_some() || sight.can(Read)).then_some("Update rows."),
        (Action::Delete, false) => sight.can(Read).then_some("Delete the rows that the filters pick."),
        (Action::Get, true) => key.and(Some("Read one row.")),
        (Action::Put, true) => key.and(Some("Replace one row.")),
        (Action::Patch, true) => key.and(Some("Update one row.")),
        (Action::Delete, true) => key.and(Some("Delete one row.")),
    }?;
    let mut operation = shared.tagged(&tag, sight.table.description.as_deref()).summary(Some(summary));
    if let Some(key) = key.filter(|_| by_id) {
        operation = operation.parameter(parameters::id(sight, key));
    }
    let described = Described { sight, route, action, by_id };
    let operation = described.with_parameters(operation.description(described.details()), shared);
    Some(described.with_responses(described.with_body(operation, shared), shared))
}

/// Nothing is known of the table until its database answers.
fn unreached(operation: OperationBuilder, route: &Route, action: Action) -> OperationBuilder {
    let variable =
        |name| schema::parameter(name, ParameterIn::Path, true).schema(Some(schema::pack(of_type("string"))));
    let body = (!matches!(action, Action::Get | Action::Delete)).then(|| schema::json_body(json!({}), true));
    (route.variables().map(variable).fold(operation, OperationBuilder::parameter))
        .summary(Some("A table whose database has not been reached yet."))
        .request_body(body)
        .response("2XX", ResponseBuilder::new().description("Success, once the database is back."))
}

impl Described<'_> {
    fn details(self) -> Option<String> {
        let sentences = match (self.action, self.by_id) {
            (Action::Get, false) => {
                let neighbours: Vec<_> = self.sight.neighbours().iter().map(|name| format!("`{name}`")).collect();
                vec![
                    Some("A filter is an operator and a value, such as `eq.5`, `in.(1,2)` or `ilike.*sea*`.".into()),
                    self.sight.table.max_rows.map(|most| format!("A page has at most {most} rows.")),
                    (!neighbours.is_empty()).then(|| format!("`select` can embed {}.", neighbours.join(", "))),
                ]
            }
            (Action::Patch, false) => {
                vec![Some("An object needs a filter. In an array, each object holds the key of its row.".into())]
            }
            (Action::Put, true) => vec![Some("Columns that the body leaves out go back to their defaults.".into())],
            (Action::Delete, false) => vec![Some("It needs at least one filter.".into())],
            _ => Vec::new(),
        };
        sentences.into_iter().flatten().reduce(|text: String, next| format!("{text} {next}"))
    }

    fn with_parameters(self, mut operation: OperationBuilder, shared: &mut Shared) -> OperationBuilder {
        let Self { sight, action, by_id, .. } = self;
        let (reads, lists) = (sight.can(Read), action == Action::Get && !by_id);
        let picks_rows = reads && !by_id && matches!(action, Action::Get | Action::Patch | Action::Delete);
        for (_, column) in sight.columns(Read).filter(|_| picks_rows) {
            operation = operation.parameter(parameters::filter(column, shared));
        }
        for &id in sight.table.key.iter().filter(|_| action == Action::Put && !by_id) {
            operation = operation.parameter(parameters::key_filter(&sight.table.columns[id]));
        }
        let (inserts, upserts) = (action == Action::Post, action == Action::Post && sight.can(Update));
        let common = [
            (Common::Select, reads),
            (Common::Or, picks_rows),
            (Common::And, picks_rows),
            (Common::Order, picks_rows),
            (Common::Limit, picks_rows),
            (Common::Offset, picks_rows),
            (Common::Cursor, lists),
            (Common::Columns, inserts || action == Action::Patch),
            (Common::OnConflict, upserts),
            (Common::Range, lists),
            (Common::PreferOnRead, lists),
            (Common::PreferOnInsert, inserts && !upserts),
            (Common::PreferOnUpsert, upserts),
            (Common::PreferOnChange, action != Action::Get && !inserts),
        ];
        let offered = common.into_iter().filter(|(_, applies)| *applies);
        offered.fold(operation, |operation, (common, _)| operation.parameter_ref(common.reference(shared)))
    }

    fn with_body(self, operation: OperationBuilder, shared: &mut Shared) -> OperationBuilder {
        let (one, item) = match (self.action, self.by_id) {
            (Action::Get | Action::Delete, _) => return operation,
            (Action::Post, _) => (self.named(Form::Insert, shared), Some(self.named(Form::Insert, shared))),
            (Action::Put, false) => (self.named(Form::Insert, shared), None),
            (Action::Put, true) => (self.named(Form::Replacement, shared), None),
            (Action::Patch, false) => (self.named(Form::Patch, shared), self.keyed_patch(shared)),
            (Action::Patch, true) => (self.named(Form::Patch, shared), None),
        };
        let body = RequestBodyBuilder::new().required(Some(Required::True));
        let body = match item {
            Some(item) => {
                body.content(JSON, content(any_of([one, list(item)]))).content(CSV, content(of_type("string")))
            }
            None => body.content(JSON, content(one)),
        };
        operation.request_body(Some(body.build()))
    }

    /// An item of a bulk update.
    fn keyed_patch(self, shared: &mut Shared) -> Option<Value> {
        let table = self.sight.table;
        let key = self.sight.key(Update)?.iter().map(|&id| &table.columns[id]);
        let key = record(key.map(|column| (&*column.name, values::input(&column.ty, table.quote_big_numbers))));
        Some(json!({"allOf": [self.named(Form::Patch, shared), key]}))
    }

    fn with_responses(self, mut operation: OperationBuilder, shared: &mut Shared) -> OperationBuilder {
        let text = |description| header(description, of_type("string"));
        let range = || text("The positions of the rows, and the total if it was counted.");
        let reads = self.sight.can(Read);
        let mut rows = |description: &str| self.rows(description, shared);
        let mut page = |description: &str| {
            rows(description).header("Content-Range", range()).header("Link", text("The `next` page."))
        };
        let empty = |description: &str| ResponseBuilder::new().description(description);
        let returned = "The rows, with `Prefer: return=representation`.";
        let responses = match (self.action, self.by_id) {
            (Action::Get, true) => vec![("200", rows("The row."))],
            (Action::Get, false) => vec![("200", page("The rows.")), ("206", page("Some of the counted rows."))],
            (Action::Post, _) if !reads => vec![("201", empty("Inserted.")), ("200", empty("Only updated."))],
            // OpenAPI cannot say that a body is optional. From these two, generators make a type that is.
            (Action::Post, _) => vec![
                ("200", rows("An upsert that only updated. The body comes with `Prefer: return=representation`.")),
                (
                    "201",
                    empty("Inserted. With `Prefer: return=representation`, the body is as for 200.")
                        .header("Location", text("The path of the one new row.")),
                ),
            ],
            (Action::Put, false) => vec![("200", rows(returned)), ("201", rows(returned)), ("204", empty("Done."))],
            _ if !reads => vec![("204", empty("Done."))],
            _ => vec![("200", rows(returned)), ("204", empty("Done."))],
        };
        for (status, response) in responses {
            operation = operation.response(status, response);
        }
        operation
    }

    fn rows(self, description: &str, shared: &mut Shared) -> ResponseBuilder {
        // With no word on its members, it admits any object and leaves a generated type its columns.
        let selection = described(of_type("object"), Some("What `select` asks for, in place of the table's columns."));
        let row = any_of([self.named(Form::Row, shared), shared.named("TableSelection", selection)]);
        let response = match self.by_id {
            true => schema::response(description, JSON, row),
            false => schema::response(description, JSON, list(row.clone())).content(ONE_OBJECT, content(row)),
        };
        response.content(CSV, content(of_type("string"))).content(NDJSON, content(of_type("string")))
    }

    fn named(self, form: Form, shared: &mut Shared) -> Value {
        match shared.names.table(self.route, form) {
            Some(name) => shared.named(&name, rows::schema(self.sight, form)),
            None => any_object(),
        }
    }
}
