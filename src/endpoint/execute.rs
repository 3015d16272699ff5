//! Runs an endpoint for one request.

use std::sync::Arc;

use http::Response;

use super::Endpoint;
use super::envelope::{Effect, Envelope};
use super::options::Options;
use crate::config::{Kind, Returns};
use crate::db::{Access, Database, DbError, DbErrorKind, Session, SessionPlan};
use crate::error::{Code, Error};
use crate::output::{Body, Encoder, Outlet, Reply};
use crate::request::Request;
use crate::sql::{Statement, Verb};

impl Endpoint {
    /// Everything that can be refused is refused before a connection is taken.
    pub async fn answer(self: &Arc<Self>, request: &Request<'_>) -> Result<Response<Body>, Error> {
        let unchecked =
            || DbError::new(DbErrorKind::Unreachable, "the database has not been reached since the config was loaded");
        let database = self.database.clone().ok_or_else(unchecked)?;
        let mut query = request.query()?;
        let options = Options::take(&mut query, self, request)?;
        let given = self.parameters.gather(request, query)?;
        let arguments = self.parameters.bind(&given, request, self.kind == Kind::Query)?;
        let statement = self.sql.statement(&arguments, &self.parameters)?;
        let envelope = Envelope::new(self, options, &given);
        let content_type = envelope.shape.content_type();
        let endpoint = self.clone();
        let body = Body::produced_by(|outlet| async move {
            // Dropping the work at the deadline is what stops it in the database.
            let work = endpoint.run(&database, statement, envelope, outlet);
            tokio::time::timeout(endpoint.timeout, work).await.unwrap_or_else(|_| {
                Err(Error::new(
                    Code::Timeout,
                    format!("The request took longer than its timeout of {:?}.", endpoint.timeout),
                ))
            })
        });
        Ok(body.await?.typed(content_type))
    }

    async fn run(
        &self,
        database: &Database,
        statement: Statement,
        envelope: Envelope,
        outlet: Outlet,
    ) -> Result<Reply, Error> {
        let (plan, encoder) = match (self.kind, self.returns) {
            (Kind::Query, Returns::Many) => {
                (SessionPlan::new(Access::Read, false), envelope.encoder().streaming_to(outlet))
            }
            (Kind::Query, Returns::One) => (SessionPlan::new(Access::Read, false), envelope.encoder()),
            // A command's rows are held back, since its success may be sent only after the commit.
            (Kind::Command, returns) => (SessionPlan::new(Access::Write, returns == Returns::One), envelope.encoder()),
        };
        let mut session = database.session(&plan).await?;
        let result = self.run_statement(&mut session, statement, encoder).await;
        let (encoder, effect) = session.finish(result).await?;
        Ok(match self.kind {
            Kind::Query => envelope.close_query(encoder),
            Kind::Command => envelope.close_command(encoder, effect),
        })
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
