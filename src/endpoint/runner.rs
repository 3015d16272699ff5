//! Runs an endpoint's steps in a session.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::envelope::Effect;
use super::frame::{Frame, StepResult};
use super::{Action, Call, CompiledSql, Endpoint, JsonTemplate, Step};
use crate::access::{Done, Intent, Visit, Work, verify_password};
use crate::config::{Kind, Returns};
use crate::db::{Access, DbErrorKind, RowSink, Session};
use crate::error::{Code, Error};
use crate::output::{Encoder, Shape};
use crate::request::{KeptRequest, Request};
use crate::sql::{Cell, Column, OwnedInput, SqlType, Statement, Verb};

/// What steps need besides their session and their frame.
#[derive(Default)]
pub struct Runner {
    /// For the endpoints that are called.
    request: Option<Box<KeptRequest>>,
    /// For a query's `before` steps that write, since the query's own session cannot.
    guard_visit: Option<Box<Visit>>,
}

/// What a step did, and where its rows went.
pub struct Ran {
    pub encoder: Encoder,
    pub effect: Effect,
}

impl Ran {
    /// The rows that it returned, or if it returns none, affected.
    fn count(&self) -> u64 {
        if self.encoder.has_result_set() { self.encoder.rows() } else { self.effect.rows_affected }
    }
}

impl Effect {
    fn add(&mut self, later: Self) {
        self.rows_affected += later.rows_affected;
        if later.last_insert_id != 0 {
            self.last_insert_id = later.last_insert_id;
        }
    }
}

impl Runner {
    /// `access` is that of the session in which the endpoint will run.
    pub fn new(endpoint: &Endpoint, request: &Request, access: Access) -> Result<Self, Error> {
        let calls = endpoint.steps.iter().any(|step| matches!(step.action, Action::Call(_)));
        let connector = endpoint.connector.as_ref().filter(|_| access == Access::Read && endpoint.has_writing_guards());
        let intent =
            Intent { access: Access::Write, transaction: true, operation: "before", timeout: endpoint.timeout };
        let counted = |visit: Visit| Box::new(visit.counted(Step::all_counted(&endpoint.steps)));
        Ok(Self {
            request: calls.then(|| Box::new(KeptRequest::new(request))),
            guard_visit: connector.map(|connector| connector.visit(request, intent).map(counted)).transpose()?,
        })
    }

    /// Runs all steps. The last one's rows go to `encoder`.
    pub async fn run(
        &self,
        endpoint: &Endpoint,
        frame: &Frame,
        session: &mut Session,
        encoder: Encoder,
    ) -> Result<Ran, Error> {
        let Some((last, earlier)) = endpoint.steps.split_last() else {
            return Ok(Ran { encoder, effect: Effect::default() });
        };
        let (frame, mut effect) = match earlier {
            [] => (Cow::Borrowed(frame), Effect::default()),
            _ => self.lead_up(endpoint, frame, session).await.map(|(frame, effect)| (Cow::Owned(frame), effect))?,
        };
        let ran = self.step(endpoint, last, &frame, session, encoder).await?;
        match (endpoint.returns, ran.count()) {
            (Returns::One, 0) => return Err(Error::new(Code::NoRow, "No row matched.")),
            (Returns::One, 2..) => return Err(too_many_rows()),
            _ => effect.add(ran.effect),
        }
        Ok(Ran { effect, ..ran })
    }

    /// Runs all steps but the last, and gives the frame as they leave it. What guards write is not counted.
    pub fn lead_up<'a>(
        &'a self,
        endpoint: &'a Endpoint,
        frame: &Frame,
        session: &'a mut Session,
    ) -> BoxFuture<'a, Result<(Frame, Effect), Error>> {
        let mut frame = frame.clone();
        Box::pin(async move {
            match self.guard_visit.as_ref().filter(|_| endpoint.steps[..endpoint.guards].iter().any(Step::writes)) {
                Some(visit) => frame = visit.run(&Guards { runner: self, endpoint, frame: &frame }).await?.output,
                None => drop(self.steps(endpoint, 0..endpoint.guards, &mut frame, session).await?),
            }
            let effect = self
                .steps(endpoint, endpoint.guards..endpoint.steps.len().saturating_sub(1), &mut frame, session)
                .await?;
            Ok((frame, effect))
        })
    }

    /// Runs steps whose rows only later steps see.
    pub async fn steps(
        &self,
        endpoint: &Endpoint,
        range: Range<usize>,
        frame: &mut Frame,
        session: &mut Session,
    ) -> Result<Effect, Error> {
        let mut total = Effect::default();
        for index in range {
            let step = &endpoint.steps[index];
            let encoder = Encoder::new(Shape::Objects, step.presentation.clone(), "");
            let Ran { encoder, effect } = self.step(endpoint, step, frame, session, encoder).await?;
            if step.name.is_some() {
                let Effect { rows_affected, last_insert_id } = effect;
                frame.take_result(
                    &endpoint.parameters,
                    index,
                    &StepResult { rows: encoder.finish(), rows_affected, last_insert_id },
                )?;
            }
            total.add(effect);
        }
        Ok(total)
    }

    async fn step(
        &self,
        endpoint: &Endpoint,
        step: &Step,
        frame: &Frame,
        session: &mut Session,
        encoder: Encoder,
    ) -> Result<Ran, Error> {
        let ran = match &step.action {
            Action::Sql(sql) => execute(sql, sql.statement(frame, &endpoint.parameters)?, session, encoder).await?,
            Action::Call(call) => self.call(endpoint, call, frame, session, encoder).await?,
            Action::VerifyPassword { password, hash } => {
                if !Box::pin(verify_password(password.text(frame).unwrap_or_default(), hash.text(frame))).await? {
                    return Err(Error::new(Code::Unauthorized, "The name or the password is wrong."));
                }
                Ran { encoder, effect: Effect::default() }
            }
            Action::IssueToken { claims, lifetime, issuer } => {
                let token = issuer.issue(&evaluate_claims(claims, endpoint, frame)?, *lifetime)?;
                Ran { encoder: with_token(encoder, &token), effect: Effect::default() }
            }
        };
        step.expect.as_ref().map_or(Ok(()), |expect| expect.check(ran.count()))?;
        Ok(ran)
    }

    fn call<'a>(
        &'a self,
        caller: &'a Endpoint,
        call: &'a Call,
        frame: &'a Frame,
        session: &'a mut Session,
        encoder: Encoder,
    ) -> BoxFuture<'a, Result<Ran, Error>> {
        Box::pin(async move {
            let request = self.request.as_ref().ok_or_else(|| Error::internal("a call was run without its request"))?;
            let frame = call.frame(&caller.parameters, frame, &request.as_request()).await?;
            let ran = self.run(&call.callee, &frame, session, encoder).await?;
            Ok(if call.callee.kind == Kind::Query { Ran { effect: Effect::default(), ..ran } } else { ran })
        })
    }
}

/// A query's `before` steps, in a transaction of their own.
struct Guards<'a> {
    runner: &'a Runner,
    endpoint: &'a Endpoint,
    frame: &'a Frame,
}

impl Work for Guards<'_> {
    type Output = Frame;

    async fn run(&self, session: &mut Session) -> Result<Done<Frame>, Error> {
        // This session can write, so the endpoints that these steps call need no further one.
        let request = self.runner.request.as_ref().map(|request| Box::new(KeptRequest::new(&request.as_request())));
        let mut frame = self.frame.clone();
        let effect = Runner { request, guard_visit: None }
            .steps(self.endpoint, 0..self.endpoint.guards, &mut frame, session)
            .await?;
        Ok(Done { output: frame, rows_affected: effect.rows_affected, roll_back: false })
    }
}

pub async fn execute(
    sql: &CompiledSql,
    statement: Statement,
    session: &mut Session,
    encoder: Encoder,
) -> Result<Ran, Error> {
    let (inserts, wants_one) =
        (matches!(statement.verb, Verb::Insert | Verb::Upsert), encoder.shape() == Shape::Object);
    let (encoder, outcome) = session.run(statement, encoder).await.map_err(|error| match error.kind {
        DbErrorKind::Abandoned if wants_one => too_many_rows(),
        _ => sql.failure(error),
    })?;
    let has_key = inserts && sql.generates_key && outcome.rows_affected == 1;
    let key = encoder.inserted_key().or(outcome.last_insert_id).filter(|_| has_key);
    Ok(Ran { encoder, effect: Effect { rows_affected: outcome.rows_affected, last_insert_id: key.unwrap_or(0) } })
}

fn too_many_rows() -> Error {
    Error::new(Code::TooManyRows, "The endpoint gives one row, but several matched.")
}

/// A token must never be issued for a row that was not found.
fn evaluate_claims(
    claims: &JsonTemplate,
    endpoint: &Endpoint,
    frame: &Frame,
) -> Result<Box<serde_json::value::RawValue>, Error> {
    match claims.evaluate(frame).map_err(|id| &endpoint.parameters.all[id]) {
        Ok(OwnedInput::Json(claims)) => Ok(claims),
        Ok(_) => Err(Error::internal("a token's claims are not an object")),
        Err(parameter) => Err(frame.lacks(parameter)),
    }
}

fn with_token(mut encoder: Encoder, token: &str) -> Encoder {
    encoder.begin(&Arc::from([Column { name: "token".into(), ty: SqlType::TEXT }]));
    encoder.cell(0, Cell::Text(token.into()));
    encoder.end_row();
    encoder
}
