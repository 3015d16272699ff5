//! The steps that an endpoint is made of.

use std::sync::Arc;
use std::time::Duration;

use http::StatusCode;
use serde_json::value::RawValue;

use super::frame::Frame;
use super::gather::Given;
use super::{CompiledSql, Endpoint, Parameters};
use crate::access::TokenIssuer;
use crate::config::{Expect, Kind};
use crate::error::{Code, Error};
use crate::output::Presentation;
use crate::request::Request;
use crate::sql::{OwnedInput, Value, Verb};
use crate::template::{Argument, VariableId};

#[derive(Clone)]
pub struct Step {
    pub name: Option<String>,
    pub action: Action,
    pub expect: Option<Expectation>,
    /// How its rows are shown to later steps: by their database names, hidden columns included.
    pub presentation: Arc<Presentation>,
}

#[derive(Clone)]
pub enum Action {
    Sql(CompiledSql),
    Call(Call),
    VerifyPassword { password: JsonTemplate, hash: JsonTemplate },
    IssueToken { claims: JsonTemplate, lifetime: Duration, issuer: TokenIssuer },
}

#[derive(Clone)]
pub struct Call {
    pub callee: Arc<Endpoint>,
    /// The values, by the callee's parameters.
    pub with: Vec<(VariableId, JsonTemplate)>,
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub rows: Expect,
    pub status: Option<StatusCode>,
    pub message: Option<String>,
}

/// JSON from the config, in whose strings `{name}` stands for a value.
#[derive(Clone, Debug)]
pub enum JsonTemplate {
    Constant(serde_json::Value),
    /// A string that is all one `{name}`, and so keeps the value's type.
    Variable(VariableId),
    Text(Vec<JsonTemplate>),
    Array(Vec<JsonTemplate>),
    Object(Vec<(String, JsonTemplate)>),
}

impl Step {
    pub fn sql(&self) -> Option<&CompiledSql> {
        if let Action::Sql(sql) = &self.action { Some(sql) } else { None }
    }

    pub fn writes(&self) -> bool {
        match &self.action {
            Action::Sql(sql) => sql.template.outline.writes,
            Action::Call(call) => call.callee.kind == Kind::Command,
            Action::VerifyPassword { .. } | Action::IssueToken { .. } => false,
        }
    }

    /// Whether some of the steps write, and the engine counts the rows of each that does.
    pub(super) fn all_counted(steps: &[Self]) -> bool {
        let is_counted = |step: &Self| match &step.action {
            Action::Sql(sql) => !matches!(sql.template.outline.verb, Verb::Select | Verb::Call | Verb::Other),
            Action::Call(call) => Self::all_counted(&call.callee.steps),
            Action::VerifyPassword { .. } | Action::IssueToken { .. } => true,
        };
        steps.iter().any(Self::writes) && steps.iter().filter(|step| step.writes()).all(is_counted)
    }
}

impl Call {
    pub(super) async fn frame(
        &self,
        caller: &Parameters,
        frame: &Frame,
        request: &Request<'_>,
    ) -> Result<Frame, Error> {
        let callee = &self.callee.parameters;
        let mut passed = Vec::with_capacity(self.with.len());
        for (id, value) in &self.with {
            let whole = if let JsonTemplate::Variable(own) = value { Some(*own) } else { None };
            // A password that only the caller asks to have hashed must not travel on in the clear.
            let hashed = whole.filter(|&own| caller.all[own].is_hashed && callee.all[*id].definition.hash.is_none());
            match (hashed.map(|own| &frame.arguments[own]), value.evaluate(frame)) {
                (Some(Argument::Value(Value::Text(hash))), _) => passed.push((*id, OwnedInput::Text(hash.clone()))),
                (_, Ok(input)) => passed.push((*id, input)),
                // Only the caller may leave a value out. Passing over any other would drop the callee's filter.
                (_, Err(own)) if whole.is_some() && caller.all[own].is_callers() => {}
                (_, Err(own)) => return Err(frame.lacks(&caller.all[own])),
            }
        }
        let given: Given = passed.iter().map(|(id, input)| (*id, input.as_input())).collect();
        let mut frame = callee.bind(&given, request, false)?;
        frame.hash_passwords(callee).await?;
        Ok(frame)
    }
}

impl Expectation {
    pub(super) fn check(&self, rows: u64) -> Result<(), Error> {
        let (status, message) = match (self.rows, rows) {
            (Expect::None, 0) | (Expect::One, 1) | (Expect::Some, 1..) => return Ok(()),
            (_, 0) => (StatusCode::NOT_FOUND, "No row matched."),
            _ => (StatusCode::CONFLICT, "More rows matched than the endpoint allows."),
        };
        let mut error = Error::new(Code::ExpectationFailed, self.message.as_deref().unwrap_or(message));
        error.status = self.status.unwrap_or(status);
        Err(error)
    }
}

impl JsonTemplate {
    pub fn variables(&self) -> Vec<VariableId> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Variable(id) => vec![*id],
            Self::Text(parts) | Self::Array(parts) => parts.iter().flat_map(Self::variables).collect(),
            Self::Object(members) => members.iter().flat_map(|(_, value)| value.variables()).collect(),
        }
    }

    /// The error is a variable that has no value.
    pub(super) fn evaluate(&self, frame: &Frame) -> Result<OwnedInput, VariableId> {
        let all = |parts: &mut dyn Iterator<Item = &Self>| {
            parts.map(|part| part.evaluate(frame)).collect::<Result<Vec<_>, _>>()
        };
        let json = match self {
            Self::Constant(value) => OwnedInput::json(value),
            Self::Variable(id) => return frame.input(*id).map(|input| input.owned()).ok_or(*id),
            Self::Text(parts) => {
                let texts: Vec<String> = all(&mut parts.iter())?
                    .iter()
                    .map(|part| part.as_input().scalar().unwrap_or_default().into_owned())
                    .collect();
                OwnedInput::json(&texts.concat())
            }
            Self::Array(items) => {
                OwnedInput::json(&all(&mut items.iter())?.iter().map(OwnedInput::as_input).collect::<Vec<_>>())
            }
            Self::Object(members) => {
                let values = all(&mut members.iter().map(|(_, value)| value))?;
                let members = members.iter().map(|(key, _)| key).zip(values.iter().map(OwnedInput::as_input));
                OwnedInput::json(&members.collect::<indexmap::IndexMap<_, _>>())
            }
        };
        Ok(json.unwrap_or_else(|| OwnedInput::Json(RawValue::NULL.to_owned())))
    }

    /// None when it is absent or null.
    pub(super) fn text(&self, frame: &Frame) -> Option<String> {
        self.evaluate(frame).ok()?.as_input().scalar().map(String::from)
    }
}
