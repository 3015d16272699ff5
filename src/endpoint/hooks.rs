//! A table's `before` and `after` steps. They compile as one endpoint, with a step between them that stands for the write.

use super::Endpoint;
use super::frame::{Frame, StepResult};
use super::runner::Runner;
use crate::db::{Access, Session};
use crate::error::{Code, Error};
use crate::request::Request;

/// One request's run of a table's steps.
pub struct Hooks<'a> {
    endpoint: &'a Endpoint,
    write: usize,
    runner: Runner,
    frame: Frame,
}

impl<'a> Hooks<'a> {
    /// The name of the step that stands for the write. Its SQL is only prepared, to learn the table's columns.
    pub const WRITE_STEP: &'static str = "write";

    pub fn new(endpoint: &'a Endpoint, request: &Request) -> Result<Self, Error> {
        if !endpoint.policy.permits(request.caller) {
            let code = if request.caller.name().is_some() { Code::Forbidden } else { Code::Unauthorized };
            return Err(Error::new(code, "This write calls an endpoint that the caller may not use."));
        }
        let write =
            endpoint.steps.iter().position(|step| step.name.as_deref() == Some(Self::WRITE_STEP)).unwrap_or_default();
        let frame = endpoint.parameters.bind(&Vec::new(), request, false)?;
        Ok(Self { endpoint, write, runner: Runner::new(endpoint, request, Access::Write)?, frame })
    }

    /// What the later steps read of the write.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        let values = self.endpoint.parameters.all.iter().filter_map(|parameter| parameter.step.as_ref());
        values.filter(|value| value.index == self.write).map(|value| value.column.as_str())
    }

    pub async fn before(&self, session: &mut Session) -> Result<Frame, Error> {
        let mut frame = self.frame.clone();
        self.runner.steps(self.endpoint, 0..self.write, &mut frame, session).await?;
        Ok(frame)
    }

    pub async fn after(&self, mut frame: Frame, written: &StepResult, session: &mut Session) -> Result<(), Error> {
        frame.take_result(&self.endpoint.parameters, self.write, written)?;
        self.runner.steps(self.endpoint, self.write + 1..self.endpoint.steps.len(), &mut frame, session).await.map(drop)
    }
}
