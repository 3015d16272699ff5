//! The values of one run of an endpoint.

use super::{Parameter, Parameters, Shape};
use crate::access::hash_password;
use crate::error::{Code, Error};
use crate::request::Request;
use crate::sql::{Input, OwnedInput, Value};
use crate::template::{Argument, VariableId};

/// What a step leaves for later steps to read.
#[derive(Default)]
pub struct StepResult {
    /// A JSON array of objects, or nothing.
    pub rows: Vec<u8>,
    pub rows_affected: u64,
    pub last_insert_id: i128,
}

#[derive(Clone)]
pub struct Frame {
    /// One for each parameter.
    pub arguments: Vec<Argument>,
    /// The same values as they were sent; empty unless the parameters keep their inputs.
    pub inputs: Vec<Option<OwnedInput>>,
    pub list_limit: usize,
    is_anonymous: bool,
}

impl Frame {
    pub fn new(parameters: &Parameters, request: &Request) -> Self {
        let arguments = Vec::with_capacity(parameters.all.len());
        Self {
            arguments,
            inputs: Vec::new(),
            list_limit: request.list_limit,
            is_anonymous: request.caller.name().is_none(),
        }
    }

    pub fn input(&self, id: VariableId) -> Option<Input<'_>> {
        self.inputs.get(id)?.as_ref().map(OwnedInput::as_input)
    }

    /// An error about a parameter, turned on the credential if that is where the value comes from.
    pub fn blame(&self, parameter: &Parameter, error: Error) -> Error {
        match &parameter.context {
            Some(context) => context.refusal(error, self.is_anonymous),
            None => error,
        }
    }

    /// The refusal when a value that cannot be done without is absent.
    pub fn lacks(&self, parameter: &Parameter) -> Error {
        match parameter.step {
            Some(_) => Error::new(Code::NoRow, "No row matched."),
            None => self.blame(parameter, parameter.missing("")),
        }
    }

    pub async fn hash_passwords(&mut self, parameters: &Parameters) -> Result<(), Error> {
        for (argument, _) in self.arguments.iter_mut().zip(&parameters.all).filter(|(_, parameter)| parameter.is_hashed)
        {
            if let Argument::Value(Value::Text(password)) = argument {
                *password = Box::pin(hash_password(std::mem::take(password))).await?;
            }
        }
        Ok(())
    }

    /// Fills in the parameters that read the step at `index`. They pass through JSON, as a caller's values do, since
    /// whatever was read can be written back.
    pub fn take_result(&mut self, parameters: &Parameters, index: usize, result: &StepResult) -> Result<(), Error> {
        let rows: Vec<Input> = if result.rows.is_empty() {
            Vec::new()
        } else {
            serde_json::from_slice(&result.rows).map_err(Error::internal)?
        };
        for (id, parameter) in parameters.all.iter().enumerate() {
            let Some(column) = parameter.step.as_ref().filter(|step| step.index == index).map(|step| &step.column)
            else {
                continue;
            };
            let mut values = rows
                .iter()
                .filter_map(|row| row.members()?.into_iter().find(|(key, _)| key == column))
                .map(|(_, value)| value);
            let input = match column.as_str() {
                "rowsAffected" => OwnedInput::json(&result.rows_affected),
                "lastInsertId" => OwnedInput::json(&result.last_insert_id),
                _ if parameter.shape == Shape::List => OwnedInput::json(&values.collect::<Vec<_>>()),
                _ => values.next().map(|value| value.nested_as_text(&parameter.ty).owned()),
            };
            let argument =
                parameters.argument(parameter, input.as_ref().map(OwnedInput::as_input).as_ref(), "", usize::MAX)?;
            self.arguments[id] =
                if argument == Argument::Absent { parameter.default.clone().unwrap_or_default() } else { argument };
            if let Some(kept) = self.inputs.get_mut(id) {
                *kept = input;
            }
        }
        Ok(())
    }
}
