//! Runs an endpoint for one request.

use std::sync::Arc;

use http::Response;

use super::Endpoint;
use super::envelope::{Effect, Envelope};
use super::options::Options;
use crate::access::{Done, Intent, Work};
use crate::config::{Kind, Returns};
use crate::db::{Access, DbError, DbErrorKind, Session};
use crate::error::{Code, Error};
use crate::output::{Body, Encoder, Outlet, Reply};
use crate::request::Request;
use crate::sql::{Statement, Verb};

/// One request's run of an endpoint.
struct Run {
    endpoint: Arc<Endpoint>,
    statement: Statement,
    envelope: Envelope,
    outlet: Outlet,
}

impl Work for Run {
    type Output = Reply;

    async fn run(&self, session: &mut Session) -> Result<Done<Reply>, Error> {
        let Self { endpoint, envelope, .. } = self;
        let encoder = match endpoint.kind {
            Kind::Query => envelope.encoder().streaming_to(self.outlet.clone()),
            Kind::Command => envelope.encoder(),
        };
        let (encoder, effect) = endpoint.run_statement(session, self.statement.clone(), encoder).await?;
        let output = match endpoint.kind {
            Kind::Query => envelope.close_query(encoder),
            Kind::Command => envelope.close_command(encoder, effect),
        };
        Ok(Done { output, rows_affected: effect.rows_affected, roll_back: false })
    }
}

impl Endpoint {
    /// Everything that can be refused is refused before a connection is taken.
    pub async fn answer(self: &Arc<Self>, request: &Request<'_>) -> Result<Response<Body>, Error> {
        let connector = self.connector.as_ref().ok_or_else(DbError::not_reached_yet)?;
        let mut query = request.query()?;
        let options = Options::take(&mut query, self, request)?;
        let given = self.parameters.gather(request, query)?;
        let arguments = self.parameters.bind(&given, request, self.kind == Kind::Query)?;
        let statement = self.sql.statement(&arguments, &self.parameters)?;
        let envelope = Envelope::new(self, options, &given);
        let access = if self.kind == Kind::Query { Access::Read } else { Access::Write };
        let transaction = access == Access::Write && self.returns == Returns::One;
        let intent = Intent { access, transaction, operation: statement.verb.name(), timeout: self.timeout };
        let visit = connector.visit(request, intent)?;
        let endpoint = self.clone();
        Body::produced_by(envelope.shape.content_type(), |outlet| async move {
            Ok(visit.run(&Run { endpoint, statement, envelope, outlet }).await?.into_reply())
        })
        .await
    }

    async fn run_statement(
        &self,
        session: &mut Session,
        statement: Statement,
        encoder: Encoder,
    ) -> Result<(Encoder, Effect), Error> {
        let too_many = || Error::new(Code::TooManyRows, "The endpoint gives one row, but several matched.");
        let inserts = matches!(statement.verb, Verb::Insert | Verb::Upsert);
        let (encoder, outcome) = session.run(statement, encoder).await.map_err(|error| match error.kind {
            DbErrorKind::Abandoned if self.returns == Returns::One => too_many(),
            _ => self.sql.failure(error),
        })?;
        match (self.returns, if encoder.has_result_set() { encoder.rows() } else { outcome.rows_affected }) {
            (Returns::One, 0) => return Err(Error::new(Code::NoRow, "No row matched.")),
            (Returns::One, 2..) => return Err(too_many()),
            _ => {}
        }
        let has_key = inserts && self.sql.generates_key && outcome.rows_affected == 1;
        let key = encoder.inserted_key().or(outcome.last_insert_id).filter(|_| has_key);
        Ok((encoder, Effect { rows_affected: outcome.rows_affected, last_insert_id: key.unwrap_or(0) }))
    }
}
