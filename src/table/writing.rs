//! Answers `POST`, `PATCH`, `PUT` and `DELETE`.

use std::sync::atomic::{AtomicUsize, Ordering};

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use http::header::LOCATION;
use http::{HeaderValue, Response, StatusCode};
use percent_encoding::utf8_percent_encode;

use super::fault::{BAD_BODY, fault};
use super::plan::{Change, Planner, Write};
use super::protocol::{Payload, Resolution, content_range};
use super::run::{Expectation, Transaction, Written};
use super::{Action, Asked, PATH_ESCAPES};
use crate::access::{Intent, Receipt};
use crate::db::Access;
use crate::endpoint::Hooks;
use crate::error::{Code, Error};
use crate::output::{Body, Reply};
use crate::sql::Value;

impl Asked<'_> {
    pub(super) async fn write(mut self, action: Action) -> Result<Response<Body>, Error> {
        let write = self.plan(action)?;
        let Receipt { output: written, mut headers } = self.commit(&write).await?;
        let Written { affected, inserted, body, location, .. } = written;
        let shown = if matches!(write.change, Change::Update(_)) { affected } else { 0 };
        headers.push(content_range(0, shown, self.preferences.count.then_some(affected)));
        headers.extend(location.and_then(|key| self.location(&key)).map(|location| (LOCATION, location)));
        headers.extend(self.preferences.applied());
        let only_merged = self.preferences.resolution == Some(Resolution::Merge) && inserted == 0;
        let status = match action {
            Action::Post if only_merged => StatusCode::OK,
            Action::Post => StatusCode::CREATED,
            _ if body.is_none() => StatusCode::NO_CONTENT,
            _ if inserted > 0 => StatusCode::CREATED,
            _ => StatusCode::OK,
        };
        let mut response = match body {
            Some((bytes, rows)) => Reply { bytes, rows, headers: Vec::new() }.into_response(self.media.content_type),
            None => Response::new(Body::whole(Vec::new())),
        };
        *response.status_mut() = status;
        response.headers_mut().extend(headers);
        Ok(response)
    }

    fn plan(&mut self, action: Action) -> Result<Write, Error> {
        let Self { api, table, request, id, .. } = *self;
        let planner = Planner::new(api, request);
        match action {
            Action::Post => planner.insert(table, &self.parameters, &Payload::of(request)?, &self.preferences),
            Action::Put if id.is_none() => {
                self.preferences.resolution = Some(Resolution::Merge);
                planner.put(table, std::mem::take(&mut self.parameters), &Payload::of(request)?, &self.preferences)
            }
            Action::Patch | Action::Put => planner.update(
                table,
                &self.parameters,
                id,
                &Payload::of(request)?,
                &self.preferences,
                action == Action::Put,
            ),
            // Clients send `{}`; anything more might be meant to pick the rows.
            _ if !matches!(request.body.trim_ascii(), b"" | b"{}" | b"null") => {
                Err(fault(BAD_BODY, "A `DELETE` takes its filters in the URL, and no body."))
            }
            _ => planner.delete(table, &self.parameters.query, id, &self.preferences),
        }
    }

    async fn commit(&self, write: &Write) -> Result<Receipt<Written>, Error> {
        let Self { api, media, preferences, .. } = self;
        let operation = match &write.change {
            Change::Insert(insert) if insert.upsert.is_some() => "upsert",
            Change::Insert(_) => "insert",
            Change::Update(_) => "update",
            Change::Delete(..) => "delete",
        };
        let most = write.max_affected.into_iter().chain(preferences.max_affected).min();
        let expectation = Expectation { most, by_id: self.id.is_some(), singular: media.singular };
        let missing = AtomicUsize::new(0);
        let hooks = api.tables[self.table].hooks.as_ref().map(|steps| Hooks::new(steps, self.request)).transpose()?;
        let transaction =
            Transaction { api, write, media: *media, expectation, roll_back: preferences.roll_back, missing, hooks };
        let intent = Intent {
            access: Access::Write,
            transaction: !transaction.is_lone(),
            operation,
            timeout: api.tables[self.table].timeout,
        };
        let mut missed = usize::MAX;
        loop {
            let outcome = api.connector.visit(self.request, intent)?.run(&transaction).await;
            // Another request may have inserted a row after the upsert found it missing. It then finds fewer missing.
            let missing = transaction.missing.swap(0, Ordering::Relaxed);
            let is_duplicate = outcome.as_ref().is_err_and(|error| error.code == Code::UniqueViolation);
            if !(operation == "upsert" && is_duplicate && (1..missed).contains(&missing)) {
                return outcome;
            }
            missed = missing;
        }
    }

    fn location(&self, key: &[Value]) -> Option<HeaderValue> {
        let part = |value: &Value| match value {
            Value::Binary(bytes) => Some(URL_SAFE_NO_PAD.encode(bytes)),
            _ => Some(utf8_percent_encode(&value.text()?, PATH_ESCAPES).to_string()),
        };
        let id = key.iter().map(part).collect::<Option<Vec<_>>>()?.join(",");
        format!("{}{}/{id}", self.request.prefix, self.request.route).try_into().ok()
    }
}
