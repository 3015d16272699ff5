//! The gateway's own routes.

use std::sync::Arc;

use http::Method;

use super::{AdminAction, Handler, Route, Service};
use crate::access::{Gate, Policy};
use crate::compile::blueprint::DbBlueprint;

fn route(method: Method, pattern: &str, policy: Policy, handler: Handler) -> Route {
    Route { pattern: pattern.into(), methods: vec![method], policy, handler }
}

pub fn services(gate: &Gate) -> impl Iterator<Item = Route> {
    [
        (Method::GET, "/health", Policy::probe(), Service::Health),
        (Method::GET, "/ready", Policy::probe(), Service::Ready),
        (Method::GET, "/version", gate.policy(None, None), Service::Version),
        // These four show each caller only what that caller may use.
        (Method::GET, "/info", Policy::public(), Service::Info),
        (Method::GET, "/openapi.json", Policy::public(), Service::OpenApi),
        (Method::GET, "/meta/{db}", Policy::public(), Service::DbMeta(Arc::default())),
        (Method::GET, "/meta/{db}/{table}", Policy::public(), Service::TableMeta),
        (Method::GET, "/docs", Policy::public(), Service::Docs),
        (Method::GET, "/docs/{file}", Policy::public(), Service::Docs),
        (
            Method::GET,
            "/metrics",
            if gate.has_auth() { gate.admin_policy() } else { Policy::public() },
            Service::Metrics,
        ),
        (Method::POST, "/admin/reload", gate.admin_policy(), Service::Reload),
    ]
    .into_iter()
    .map(|(method, pattern, policy, service)| route(method, pattern, policy, Handler::Service(service)))
}

pub fn home() -> Route {
    route(Method::GET, "/", Policy::public(), Handler::Service(Service::Home))
}

pub fn admin(db: &DbBlueprint, gate: &Gate) -> Vec<Route> {
    let name = &db.name;
    let actions = [
        (db.rules.is_audited(), Method::GET, format!("/admin/audit/{name}"), AdminAction::AuditRecords),
        (db.rules.is_audited(), Method::GET, format!("/admin/audit/{name}/stats"), AdminAction::AuditStats),
        (db.rules.has_console(), Method::POST, format!("/admin/sql/{name}"), AdminAction::Console),
    ];
    let offered = actions.into_iter().filter(|(is_on, ..)| *is_on && gate.has_auth());
    offered
        .map(|(_, method, path, action)| {
            route(method, &path, gate.admin_policy(), Handler::Admin(action, name.clone()))
        })
        .collect()
}
