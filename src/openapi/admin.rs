//! The operations of a db's audit log and console.

use serde_json::{Value, json};
use utoipa::openapi::RefOr;
use utoipa::openapi::path::{Operation, OperationBuilder, Parameter, ParameterIn};

use super::Shared;
use super::schema::{self, JSON, any_object, any_of, integer, list, object, of_type, or_null, record, response};
use crate::compile::{AdminAction, Handler, Route, Snapshot};
use crate::config::Kind;
use crate::table::Action;

pub fn operation(action: AdminAction, db: &str, shared: &mut Shared) -> OperationBuilder {
    let operation = shared.tagged("admin", Some("Audit logs and SQL consoles."));
    match action {
        AdminAction::AuditRecords => {
            let links = record([("next", or_null(of_type("string")))]);
            let page = record([("result", list(shared.named("AuditRecord", audit_record()))), ("links", links)]);
            operation
                .summary(Some(format!("The writes to {db}.")))
                .parameters(Some(filters().chain(paging())))
                .response("200", response("A page of records.", JSON, page))
        }
        AdminAction::AuditStats => operation
            .summary(Some(format!("Totals of the writes to {db}.")))
            .parameters(Some(filters()))
            .response("200", response("The totals.", JSON, record([("result", totals())]))),
        AdminAction::Console => {
            let values = any_of([list(json!({})), any_object()]);
            let statement = object([("sql", of_type("string"), true), ("params", values, false)]);
            let effect = object([("rowsAffected", integer(), true), ("rows", list(any_object()), false)]);
            let answer = record([("result", any_of([list(any_object()), effect]))]);
            operation
                .summary(Some(format!("Run one statement on {db}.")))
                .request_body(Some(schema::json_body(statement, true)))
                .response("200", response("A query's rows, or what a write did.", JSON, answer))
        }
    }
}

/// Adds the header of a write to an audited db to the responses that the operation has so far.
pub fn add_audit_id(operation: &mut Operation, route: &Route, snapshot: &Snapshot) {
    let writes = match &route.handler {
        Handler::Endpoint(endpoint) => endpoint.kind == Kind::Command,
        Handler::Table(table) => table.action != Action::Get,
        Handler::Admin(action, _) => *action == AdminAction::Console,
        Handler::Union(_) | Handler::Service(_) => false,
    };
    if !writes || !snapshot.blueprint.dbs.iter().any(|db| db.rules.is_audited() && route.uses_db(&db.name)) {
        return;
    }
    for response in operation.responses.responses.values_mut() {
        if let RefOr::T(response) = response {
            let header =
                schema::header("The id of the write's audit record.", json!({"type": "string", "format": "uuid"}));
            response.headers.insert("X-Audit-Id".to_owned(), header.into());
        }
    }
}

fn optional((name, description, schema): (&str, &str, Value)) -> Parameter {
    let parameter = schema::parameter(name, ParameterIn::Query, false).description(Some(description));
    parameter.schema(Some(schema::pack(schema))).build()
}

fn filters() -> impl Iterator<Item = Parameter> {
    let times = [("since", "The start, as a date or a time."), ("until", "The end, as a date or a time.")];
    let exact = ["id", "request_id", "caller", "address", "method", "route", "operation", "outcome", "error_code"];
    let filters = times.into_iter().chain(exact.map(|name| (name, "Only the records with this value.")));
    filters.map(|(name, description)| optional((name, description, of_type("string"))))
}

fn paging() -> [Parameter; 3] {
    [
        ("limit", "The most records.", json!({"type": "integer", "minimum": 1, "maximum": 1000, "default": 100})),
        ("offset", "How many records to skip.", json!({"type": "integer", "minimum": 0})),
        ("before", "Only the records before the one with this id.", of_type("string")),
    ]
    .map(optional)
}

fn audit_record() -> Value {
    let text = || of_type("string");
    record([
        ("id", json!({"type": "string", "format": "uuid"})),
        ("time", json!({"type": "string", "format": "date-time"})),
        ("request_id", text()),
        ("caller", or_null(text())),
        ("address", text()),
        ("method", text()),
        ("route", text()),
        ("operation", text()),
        ("rows_affected", or_null(integer())),
        ("outcome", text()),
        ("error_code", or_null(text())),
    ])
}

fn totals() -> Value {
    let sums = || [("records", integer()), ("rows_affected", integer())];
    let by = |key| list(record([(key, or_null(of_type("string")))].into_iter().chain(sums())));
    record(sums().into_iter().chain([
        ("by_outcome", by("outcome")),
        ("by_operation", by("operation")),
        ("by_route", by("route")),
        ("by_caller", by("caller")),
    ]))
}
