//! `/ready`, `/metrics` and `/admin/reload`.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use http::header::CACHE_CONTROL;
use http::{HeaderValue, Response, StatusCode};
use serde_json::{Map, Value, json};

use super::readiness::DbState;
use super::reload::{Changes, Reloaded};
use super::{Gateway, metrics};
use crate::compile::Snapshot;
use crate::diagnostic::{Diagnostic, Diagnostics, Severity};
use crate::error::{Code, Error};
use crate::output::Body;

/// Needs no credential, so it gives states and never causes.
pub async fn ready(gateway: &Gateway, _: &Arc<Snapshot>) -> Result<Response<Body>, Error> {
    let current = gateway.current.load_full();
    let states = current.readiness.states(&current.snapshot).await;
    let (status, word) = match (gateway.is_draining(), states.contains(&DbState::Down)) {
        (true, _) => (StatusCode::SERVICE_UNAVAILABLE, "draining"),
        (false, true) => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
        (false, false) => (StatusCode::OK, "ready"),
    };
    let dbs = current.snapshot.dbs.iter().zip(states);
    let dbs: Map<_, _> =
        dbs.map(|(db, state)| (db.name.clone(), json!(if state == DbState::Up { "up" } else { "down" }))).collect();
    let reload = if gateway.totals.last_reload_failed.load(Ordering::Relaxed) { "failed" } else { "ok" };
    let mut response = Body::json(&json!({"status": word, "dbs": dbs, "reload": reload}));
    *response.status_mut() = status;
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    Ok(response)
}

pub fn metrics(gateway: &Gateway, _: &Snapshot) -> Result<Response<Body>, Error> {
    let text = metrics::render(gateway).map_err(Error::internal)?;
    Ok(Body::whole(text).typed("application/openmetrics-text; version=1.0.0; charset=utf-8"))
}

pub async fn reload(gateway: &Gateway) -> Result<Response<Body>, Error> {
    Ok(match gateway.reload().await {
        Ok(Reloaded { changes: Changes { added, changed, removed }, warnings }) => Body::json(
            &json!({"added": added, "changed": changed, "removed": removed, "diagnostics": describe_all(&warnings)}),
        ),
        Err(diagnostics) => {
            let mut response = Body::json(&json!({
                "error": "The config has errors, so the old routes keep serving.",
                "code": Code::InvalidConfig.name(),
                "diagnostics": describe_all(&diagnostics),
            }));
            *response.status_mut() = Code::InvalidConfig.status();
            response
        }
    })
}

fn describe_all(diagnostics: &Diagnostics) -> Value {
    diagnostics.iter().map(describe).collect()
}

fn describe(diagnostic: &Diagnostic) -> Value {
    json!({
        "severity": if diagnostic.severity == Severity::Error { "error" } else { "warning" },
        "message": diagnostic.message,
        "file": diagnostic.span.as_ref().map(|span| &span.file.name),
        "line": diagnostic.span.as_ref().map(|span| span.line()),
        "text": Diagnostics::from(diagnostic.clone()).to_string(),
    })
}
