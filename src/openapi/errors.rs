//! The responses of a request that fails.

use http::{Method, StatusCode};
use serde_json::Value;
use utoipa::openapi::path::Operation;
use utoipa::openapi::{Ref, RefOr};

use super::Shared;
use super::schema::{self, JSON, described, list, object, of_type, or_null, record};
use crate::compile::{Handler, Route, Service};
use crate::config::{Kind, Returns};
use crate::error::Code;
use crate::table::Action;

/// Adds the errors that this route is likely to give, and a default for all others. Those that it has already stay.
pub fn add(operation: &mut Operation, route: &Route, method: &Method, shared: &mut Shared) {
    let gate = &shared.snapshot.blueprint.gate;
    let has_auth = gate.has_auth();
    let endpoint = route.endpoint();
    let runs_sql = !matches!(route.handler, Handler::Service(_));
    let is_meta = matches!(route.handler, Handler::Service(Service::DbMeta(_) | Service::TableMeta));
    let is_probe = matches!(route.handler, Handler::Service(Service::Health | Service::Ready));
    let is_limited = route.policy.is_limited() || (!is_probe && gate.policy(None, None).is_limited());
    let table = if let Handler::Table(table) = &route.handler { Some(table) } else { None };
    let likely = [
        (StatusCode::BAD_REQUEST, runs_sql),
        (StatusCode::UNAUTHORIZED, has_auth),
        (StatusCode::FORBIDDEN, has_auth && (runs_sql || method != Method::GET)),
        (StatusCode::NOT_FOUND, endpoint.is_some_and(|endpoint| endpoint.returns == Returns::One)),
        (StatusCode::CONFLICT, endpoint.is_some_and(|endpoint| endpoint.kind == Kind::Command)),
        (StatusCode::NOT_FOUND, is_meta || table.is_some_and(|table| table.by_id)),
        (StatusCode::CONFLICT, table.is_some_and(|table| table.action != Action::Get)),
        (StatusCode::RANGE_NOT_SATISFIABLE, table.is_some_and(|table| table.action == Action::Get && !table.by_id)),
        (StatusCode::TOO_MANY_REQUESTS, is_limited),
        (StatusCode::SERVICE_UNAVAILABLE, runs_sql || is_meta),
        (StatusCode::GATEWAY_TIMEOUT, runs_sql),
    ];
    let likely = likely.into_iter().filter(|(_, applies)| *applies).map(|(status, _)| status);
    let written = table.filter(|table| table.action != Action::Get).and_then(|table| table.table.as_ref());
    let with_steps = endpoint.or(written.and_then(|(api, id)| api.tables[*id].hooks.as_deref()));
    let of_steps =
        with_steps.iter().flat_map(|endpoint| &endpoint.steps).filter_map(|step| step.expect.as_ref()?.status);
    for status in likely.chain(of_steps).map(Some).chain([None]) {
        let key = status.as_ref().map_or("default", StatusCode::as_str);
        operation
            .responses
            .responses
            .entry(key.to_owned())
            .or_insert_with(|| RefOr::Ref(reference(status, table.is_some(), shared)));
    }
}

/// None stands for any status.
fn reference(status: Option<StatusCode>, of_table: bool, shared: &mut Shared) -> Ref {
    let reason = status.and_then(|status| status.canonical_reason()).unwrap_or("Other Error");
    let name = reason.replace(|character: char| !character.is_ascii_alphanumeric(), "");
    let name = if of_table { format!("Table{name}") } else { name };
    if !shared.components.responses.contains_key(&name) {
        let codes = Code::ALL.iter().filter(|code| !of_table && Some(code.status()) == status);
        let codes: Vec<_> = codes.map(|code| format!("`{}`", code.name())).collect();
        let description = match codes.is_empty() {
            true => format!("{reason}."),
            false => format!("{reason}, such as {}.", codes.join(", ")),
        };
        let mut response =
            schema::response(&description, JSON, if of_table { table_body(shared) } else { body(shared) });
        if status == Some(StatusCode::TOO_MANY_REQUESTS) {
            response = response.header("Retry-After", schema::header("The seconds to wait.", of_type("integer")));
        }
        shared.components.responses.insert(name.clone(), response.into());
    }
    Ref::from_response_name(name)
}

fn body(shared: &mut Shared) -> Value {
    let text = |description| described(of_type("string"), Some(description));
    let detail = record([("param", text("The parameter's name.")), ("message", text("What is wrong with it."))]);
    let error = object([
        ("error", text("What went wrong, for people."), true),
        ("code", text("What went wrong, for programs."), true),
        ("details", list(detail), false),
    ]);
    // `Error` would shadow a built-in type in most languages.
    shared.named("GatewayError", error)
}

/// PostgREST's.
fn table_body(shared: &mut Shared) -> Value {
    let text = |description| described(of_type("string"), Some(description));
    let error = record([
        ("code", text("A SQLSTATE such as `23505`, or one of PostgREST's codes.")),
        ("message", text("What went wrong.")),
        ("details", or_null(text("More about it."))),
        ("hint", or_null(text("How to put the request right."))),
    ]);
    shared.named("TableError", error)
}
