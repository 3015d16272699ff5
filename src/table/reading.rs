//! Answers `GET` and `HEAD`.

use std::sync::Arc;

use http::header::LINK;
use http::{HeaderValue, Response, StatusCode};
use parking_lot::Mutex;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::Asked;
use super::plan::Planner;
use super::protocol::{Range, content_range};
use super::run::{Listing, Next, Streaming, Summary};
use super::syntax::QueryString;
use crate::access::Intent;
use crate::db::Access;
use crate::error::Error;
use crate::output::Body;

/// What would end a link or a parameter early, also for a reader that splits the header at commas and semicolons.
const LINK_ESCAPES: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'%')
    .add(b'&')
    .add(b'+')
    .add(b',')
    .add(b';')
    .add(b'<')
    .add(b'=')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}')
    .add(b'[')
    .add(b']');

impl Asked<'_> {
    pub(super) async fn read(self) -> Result<Response<Body>, Error> {
        let Self { api, request, media, .. } = self;
        let read = Planner::new(api, request).read(self.table, &self.parameters.query, self.id)?;
        let range = if self.id.is_some() { None } else { Range::of(request)? };
        let cursor = self.parameters.cursor.as_deref();
        let listing = Listing::new(api, read, cursor, range, self.preferences.count, media, self.id.is_some())?;
        let (transaction, timeout) = (listing.needs_transaction(), api.tables[self.table].timeout);
        let visit =
            api.connector.visit(request, Intent { access: Access::Read, transaction, operation: "select", timeout })?;
        let limit = listing.read.limit;
        let (mut response, summary) = if listing.streams {
            let shared = Arc::new(Mutex::new(Summary::default()));
            let (api, summary) = (api.clone(), shared.clone());
            let response = Box::pin(Body::produced_by(media.content_type, |outlet| async move {
                Ok(visit.run(&Streaming { api, listing, outlet, summary }).await?.into_reply())
            }));
            (response.await?, shared.lock().clone())
        } else {
            let receipt = visit.run(&listing.on(api)).await?;
            let (mut reply, summary) = receipt.output;
            reply.headers = receipt.headers;
            (reply.into_response(media.content_type), summary)
        };

        let total = summary.total.filter(|_| self.preferences.count || matches!(range, Some(Range::Last(_))));
        if summary.rows.zip(total).is_some_and(|(rows, total)| rows < total) {
            *response.status_mut() = StatusCode::PARTIAL_CONTENT;
        }
        let link = summary.next.and_then(|next| self.link(&next, limit));
        let headers = response.headers_mut();
        headers.extend(summary.rows.map(|rows| content_range(summary.first, rows, total)));
        headers.extend(link.map(|link| (LINK, link)).into_iter().chain(self.preferences.applied()));
        Ok(response)
    }

    /// The same request again, from where this page ends.
    fn link(&self, next: &Next, limit: Option<u64>) -> Option<HeaderValue> {
        let mut link = format!("<{}{}?", self.request.prefix, self.request.route);
        for (key, value) in self.request.query().ok()? {
            let is = |option| QueryString::is_option(option, &key, &value);
            if !(is("limit") || is("offset") || (is("cursor") && matches!(next, Next::Cursor(_)))) {
                link.extend(utf8_percent_encode(&key, LINK_ESCAPES).chain(["="]));
                link.extend(utf8_percent_encode(&value, LINK_ESCAPES).chain(["&"]));
            }
        }
        link.extend(limit.map(|limit| format!("limit={limit}&")));
        link += &match next {
            Next::Cursor(cursor) => format!("cursor={cursor}>; rel=\"next\""),
            Next::Offset(offset) => format!("offset={offset}>; rel=\"next\""),
        };
        link.try_into().ok()
    }
}
