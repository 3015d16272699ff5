//! Hands a request that has passed the door to its route's handler.

use std::sync::Arc;

use http::Response;
use serde_json::json;

use super::{Gateway, docs, info, meta, operations};
use crate::compile::{AdminAction, Handler, Service, Snapshot};
use crate::db::DbError;
use crate::error::Error;
use crate::output::Body;
use crate::request::Request;

/// The rarer handlers are boxed, so that their futures do not make every request's larger.
pub async fn to_handler(
    gateway: &Gateway,
    snapshot: &Arc<Snapshot>,
    handler: &Handler,
    request: &Request<'_>,
) -> Result<Response<Body>, Error> {
    match handler {
        Handler::Endpoint(endpoint) => endpoint.answer(request).await,
        Handler::Union(union) => Box::pin(union.answer(request)).await,
        Handler::Table(route) => Box::pin(route.answer(request)).await,
        Handler::Service(service) => Box::pin(to_service(gateway, snapshot, service, request)).await,
        Handler::Admin(action, db) => Box::pin(to_admin(snapshot, *action, db, request)).await,
    }
}

async fn to_service(
    gateway: &Gateway,
    snapshot: &Arc<Snapshot>,
    service: &Service,
    request: &Request<'_>,
) -> Result<Response<Body>, Error> {
    match service {
        Service::Health => Ok(Body::json(&json!({"status": "ok"}))),
        Service::Version => Ok(Body::json(&json!({"name": "querygate", "version": env!("CARGO_PKG_VERSION")}))),
        Service::Info => Ok(Body::json(&info::endpoints(snapshot, request.caller))),
        Service::DbMeta(facts) => meta::db(snapshot, facts, request).await,
        Service::TableMeta => meta::table(snapshot, request),
        Service::Ready => operations::ready(gateway, snapshot).await,
        Service::Metrics => operations::metrics(gateway, snapshot),
        Service::Reload => operations::reload(gateway).await,
        Service::OpenApi => docs::document(snapshot, request).await,
        Service::Docs => docs::swagger_ui(request),
        Service::Home => docs::home(request),
    }
}

async fn to_admin(
    snapshot: &Snapshot,
    action: AdminAction,
    db: &str,
    request: &Request<'_>,
) -> Result<Response<Body>, Error> {
    let connector = &snapshot.db(db).and_then(|db| db.live.as_ref()).ok_or_else(DbError::not_reached_yet)?.connector;
    match action {
        AdminAction::AuditRecords => connector.audit_records(request).await,
        AdminAction::AuditStats => connector.audit_stats(request).await,
        AdminAction::Console => connector.console(request).await,
    }
}
