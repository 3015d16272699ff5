//! The operations of the gateway's own routes.

use serde_json::{Value, json};
use utoipa::openapi::ResponseBuilder;
use utoipa::openapi::path::{OperationBuilder, ParameterIn};

use super::schema::{self, JSON, any_object, list, of_type, or_null, record, response, words};
use super::{Shared, meta};
use crate::compile::{Route, Service};

pub fn operation(service: &Service, route: &Route, shared: &mut Shared) -> OperationBuilder {
    let operation = shared.tagged("gateway", Some("The gateway itself."));
    let text = || of_type("string");
    let (operation, summary, success) = match service {
        Service::Health => {
            (operation, "Whether the process is alive.", response("It is.", JSON, record([("status", text())])))
        }
        Service::Ready => (
            operation.response("503", response("A database is down, or the gateway is stopping.", JSON, readiness())),
            "Whether every database answers.",
            response("They all do.", JSON, readiness()),
        ),
        Service::Version => {
            let version = record([("name", text()), ("version", text())]);
            (operation, "The gateway's version.", response("The version.", JSON, version))
        }
        Service::Info => (operation, "The endpoints that you may call.", response("The endpoints.", JSON, info())),
        Service::DbMeta(_) => (
            meta::with_variables(operation, route, shared),
            "A db's engine, version and size, and the tables that you may use.",
            response("The db.", JSON, meta::db(shared)),
        ),
        Service::TableMeta => (
            meta::with_variables(operation, route, shared),
            "A table's columns, keys and relations.",
            response("The table.", JSON, meta::table(shared)),
        ),
        Service::Metrics => {
            let metrics = response("The metrics.", "application/openmetrics-text", text());
            (operation, "Metrics for Prometheus.", metrics)
        }
        Service::OpenApi => (operation, "This document.", response("The routes that you may use.", JSON, any_object())),
        Service::Docs => match route.variables().next() {
            None => (operation, "Swagger UI.", response("The page.", "text/html", text())),
            Some(name) => (
                operation
                    .parameter(schema::parameter(name, ParameterIn::Path, true).schema(Some(schema::pack(text())))),
                "A file of Swagger UI.",
                response("The file.", "*/*", json!({})),
            ),
        },
        Service::Home => {
            let redirect = ResponseBuilder::new().description("See `/docs`.");
            return operation.summary(Some("Leads to Swagger UI.")).response("302", redirect);
        }
        Service::Reload => {
            let refusal = record([("error", text()), ("code", text()), ("diagnostics", diagnostics())]);
            let refusal = response("The config is invalid, and the old routes still serve.", JSON, refusal);
            (operation.response("422", refusal), "Read the config again.", response("What changed.", JSON, changes()))
        }
    };
    operation.summary(Some(summary)).response("200", success)
}

fn readiness() -> Value {
    record([
        ("status", words(&["ready", "unavailable", "draining"])),
        ("dbs", json!({"type": "object", "additionalProperties": words(&["up", "down"])})),
        ("reload", words(&["ok", "failed"])),
    ])
}

fn changes() -> Value {
    let paths = || list(of_type("string"));
    record([("added", paths()), ("changed", paths()), ("removed", paths()), ("diagnostics", diagnostics())])
}

fn diagnostics() -> Value {
    list(record([
        ("severity", words(&["error", "warning"])),
        ("message", of_type("string")),
        ("file", or_null(of_type("string"))),
        ("line", or_null(of_type("integer"))),
        ("text", of_type("string")),
    ]))
}

fn info() -> Value {
    let text = || of_type("string");
    let column = record([("name", text()), ("type", or_null(text())), ("nullable", of_type("boolean"))]);
    let parameter = record([("name", text()), ("type", or_null(text())), ("required", of_type("boolean"))]);
    let endpoint = record([
        ("db", or_null(text())),
        ("group", text()),
        ("api", text()),
        ("params", list(text())),
        ("kind", words(&["query", "command"])),
        ("description", or_null(text())),
        ("routes", list(record([("path", text()), ("methods", list(text()))]))),
        ("parameters", list(parameter)),
        ("columns", list(column)),
    ]);
    record([("result", list(endpoint))])
}
