//! Answers a request to an endpoint.

use std::sync::Arc;

use http::header::CACHE_CONTROL;
use http::{HeaderValue, Response};

use super::envelope::Envelope;
use super::frame::Frame;
use super::options::Options;
use super::paging::Page;
use super::runner::{Ran, Runner, execute};
use super::{Action, Endpoint, Total, page_statement};
use crate::access::{Done, Intent, Visit, Work};
use crate::config::{Kind, Returns};
use crate::db::{Access, DbError, Session};
use crate::error::Error;
use crate::output::{Body, Outlet, Reply};
use crate::request::Request;

/// One request's run of an endpoint.
struct Run {
    endpoint: Arc<Endpoint>,
    runner: Runner,
    frame: Frame,
    envelope: Envelope,
    page: Option<Page>,
    outlet: Outlet,
}

impl Endpoint {
    /// The request's parameters are all checked before a connection is taken.
    pub async fn answer(self: &Arc<Self>, request: &Request<'_>) -> Result<Response<Body>, Error> {
        let visit = self.visit(request)?;
        let mut query = request.query()?;
        let options = Options::take(&mut query, self, request)?;
        let given = self.parameters.gather(request, query)?;
        let mut frame = self.parameters.bind(&given, request, self.kind == Kind::Query)?;
        frame.hash_passwords(&self.parameters).await?;
        let page = self.paging.as_ref().map(|paging| Page::new(paging, self, &frame, &given, request)).transpose()?;
        let envelope = Envelope::new(self, options, &given);
        let (endpoint, runner) = (self.clone(), Runner::new(self, request, self.access())?);
        Body::produced_by(envelope.shape.content_type(), |outlet| async move {
            Ok(visit.run(&Run { endpoint, runner, frame, envelope, page, outlet }).await?.into_reply())
        })
        .await
    }

    fn access(&self) -> Access {
        if self.kind == Kind::Query { Access::Read } else { Access::Write }
    }

    pub(super) fn visit(&self, request: &Request) -> Result<Visit, Error> {
        let connector = self.connector.as_ref().ok_or_else(DbError::not_reached_yet)?;
        let operation = match &self.steps[self.guards..] {
            [only] if let Some(sql) = only.sql() => sql.template.outline.verb.name(),
            _ => "steps",
        };
        let intent =
            Intent { access: self.access(), transaction: self.needs_transaction(), operation, timeout: self.timeout };
        let visit = connector.visit(request, intent)?.counted(super::Step::all_counted(&self.steps));
        Ok(if self.needs_primary { visit.on_primary() } else { visit })
    }

    /// Rows are held back while the request could still fail for their number, or its commit could.
    fn streams(&self) -> bool {
        let is_open_ended = |step: &super::Step| match &step.action {
            _ if step.expect.is_some() => false,
            Action::Call(call) => call.callee.streams(),
            _ => true,
        };
        self.kind == Kind::Query && self.returns == Returns::Many && self.steps.last().is_some_and(is_open_ended)
    }
}

impl Work for Run {
    type Output = Reply;

    async fn run(&self, session: &mut Session) -> Result<Done<Reply>, Error> {
        let Self { endpoint, envelope, .. } = self;
        if let Some(page) = &self.page {
            return Ok(Done {
                output: Box::pin(self.run_page(page, session)).await?,
                rows_affected: 0,
                roll_back: false,
            });
        }
        let encoder =
            if endpoint.streams() { envelope.encoder().streaming_to(self.outlet.clone()) } else { envelope.encoder() };
        let Ran { encoder, effect } = self.runner.run(endpoint, &self.frame, session, encoder).await?;
        let mut output = match endpoint.kind {
            Kind::Query => envelope.close_query(encoder),
            Kind::Command => envelope.close_command(encoder, effect),
        };
        if endpoint.steps.iter().any(|step| matches!(step.action, Action::IssueToken { .. })) {
            output.headers.push((CACHE_CONTROL, HeaderValue::from_static("no-store")));
        }
        Ok(Done { output, rows_affected: effect.rows_affected, roll_back: false })
    }
}

impl Run {
    async fn run_page(&self, page: &Page, session: &mut Session) -> Result<Reply, Error> {
        let endpoint = &self.endpoint;
        let (frame, _) = self.runner.lead_up(endpoint, &self.frame, session).await?;
        let sql = endpoint.last_sql().ok_or_else(|| Error::internal("a paged endpoint does not end in SQL"))?;
        let statement = sql.statement(&frame, &endpoint.parameters)?;
        let paged = page_statement(statement.clone(), &sql.template, page.limit + 1, page.offset);
        let encoder = execute(sql, paged, session, self.envelope.encoder().keeping_at_most(page.limit)).await?.encoder;
        let has_next = encoder.was_cut();
        let total = match endpoint.paging.as_ref().map(|paging| &paging.total) {
            None | Some(Total::None) => None,
            // The last page tells the total by itself.
            Some(Total::Counted) if !has_next && (encoder.rows() > 0 || page.offset == 0) => {
                Some(page.offset + encoder.rows())
            }
            Some(_) => Some(endpoint.total(sql, statement, &frame, session).await?),
        };
        Ok(page.close(self.envelope.clone(), encoder, total, has_next))
    }
}
