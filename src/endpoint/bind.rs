//! Converts and checks gathered inputs, giving the arguments that templates are rendered with.

use super::frame::Frame;
use super::gather::{Given, Scope};
use super::rules::literal_text;
use super::{Parameter, Parameters, Shape};
use crate::error::{Code, Error};
use crate::request::{Context, Request};
use crate::sql::{Input, OwnedInput, SqlType, Value, convert};
use crate::template::{Argument, VariableId};

/// Enough to fix a request by, and bounded.
const MOST_PROBLEMS_REPORTED: usize = 20;

impl Parameters {
    /// `blank_is_absent` suits a search form, which sends its empty fields too.
    pub fn bind(&self, given: &Given, request: &Request, blank_is_absent: bool) -> Result<Frame, Error> {
        let mut frame = Frame::new(self, request);
        let mut failure: Option<Error> = None;
        for (id, parameter) in self.all.iter().enumerate() {
            let input = match &parameter.context {
                Some(context) => context.read(request)?.map(|input| input.nested_as_text(&parameter.ty)),
                None => given.iter().find(|(other, _)| *other == id).map(|(_, input)| input.clone()),
            };
            let input = input.filter(|input| !(blank_is_absent && parameter.is_blank(input)));
            let argument = self.argument(parameter, input.as_ref(), "", request.list_limit);
            if self.keeps_inputs {
                let kept = input.filter(|_| !matches!(argument, Ok(Argument::Absent))).map(|input| input.owned());
                frame.inputs.push(kept.or_else(|| parameter.definition.default.as_ref().and_then(OwnedInput::json)));
            }
            let argument = argument
                .and_then(|argument| if argument == Argument::Absent { parameter.when_absent() } else { Ok(argument) });
            match (argument, &mut failure) {
                (Ok(argument), _) => frame.arguments.push(argument),
                (Err(error), _) if matches!(parameter.context, Some(Context::Claims(_))) => {
                    return Err(frame.blame(parameter, error));
                }
                (Err(error), None) => failure = Some(error),
                (Err(mut error), Some(first)) if first.details.len() < MOST_PROBLEMS_REPORTED => {
                    first.details.append(&mut error.details);
                }
                (Err(_), Some(_)) => {}
            }
        }
        failure.map_or(Ok(()), Err)?;
        self.compute(&mut frame)?;
        Ok(frame)
    }

    /// `label` precedes the parameter's name in messages.
    pub fn argument(
        &self,
        parameter: &Parameter,
        input: Option<&Input>,
        label: &str,
        limit: usize,
    ) -> Result<Argument, Error> {
        let invalid =
            |problem: String| Error::parameter(Code::InvalidParameter, &format!("{label}{}", parameter.name), problem);
        let Some(input) = input.filter(|input| !parameter.counts_as_absent(input)) else { return Ok(Argument::Absent) };
        match &parameter.shape {
            Shape::Choice | Shape::Rows(_) if input.is_null() => Ok(Argument::Absent),
            _ if input.is_null() && parameter.definition.required == Some(true) => {
                Err(invalid("must not be null".into()))
            }
            _ if input.is_null() => Ok(Argument::Null),
            Shape::Rows(fields) => {
                let items = input.items(false, limit).map_err(|error| invalid(error.message(limit)))?;
                if items.is_empty() {
                    return Err(invalid("must have at least one item".into()));
                }
                parameter.rules.check_count(items.len()).map_err(invalid)?;
                let row = |(index, item)| self.row(&format!("{}[{index}]", parameter.name), item, fields, limit);
                items.iter().enumerate().map(row).collect::<Result<_, _>>().map(Argument::Rows)
            }
            _ => parameter.plain_argument(input, limit).map_err(invalid),
        }
    }

    fn row(
        &self,
        label: &str,
        item: &Input,
        fields: &[VariableId],
        limit: usize,
    ) -> Result<Vec<(VariableId, Argument)>, Error> {
        let members =
            item.members().ok_or_else(|| Error::parameter(Code::InvalidParameter, label, "must be an object"))?;
        let label = &format!("{label}.");
        let mut given = Given::new();
        self.gather_members(
            members,
            &Scope { prefix: "", label, fields: Some(fields), lenient: self.ignore_unknown },
            &mut given,
        )?;
        let mut row = Vec::with_capacity(given.len());
        for (id, input) in given {
            match self.argument(&self.all[id], Some(&input), label, limit)? {
                Argument::Absent => {}
                argument => row.push((id, argument)),
            }
        }
        Ok(row)
    }
}

impl Parameter {
    fn plain_argument(&self, input: &Input, limit: usize) -> Result<Argument, String> {
        match self.shape {
            Shape::Choice => {
                let position = input.scalar().and_then(|key| self.choices().position(|choice| choice == key));
                let expectation = || format!("must be one of: {}", self.choices().collect::<Vec<_>>().join(", "));
                position.map(Argument::Choice).ok_or_else(expectation)
            }
            Shape::Flag if self.ty == SqlType::Unknown => Ok(Argument::Value(Value::Null)),
            Shape::List => {
                let items = input.items(self.ty.is_number(), limit).map_err(|error| error.message(limit))?;
                let values = items.iter().map(|item| convert(item, &self.ty, limit)).collect::<Result<Vec<_>, _>>();
                let values = values.map_err(|problem| format!("has an item that {problem}"))?;
                self.rules.check_list(&values)?;
                Ok(Argument::List(values))
            }
            _ => {
                let value = convert(input, &self.ty, limit)?;
                self.rules.check(&value)?;
                Ok(Argument::Value(value))
            }
        }
    }

    fn when_absent(&self) -> Result<Argument, Error> {
        match &self.default {
            Some(default) => Ok(default.clone()),
            None if self.required => Err(self.missing("")),
            None => Ok(Argument::Absent),
        }
    }

    pub(super) fn missing(&self, label: &str) -> Error {
        Error::parameter(Code::MissingParameter, &format!("{label}{}", self.name), "is required")
    }

    fn is_blank(&self, input: &Input) -> bool {
        let is_text = self.shape != Shape::Choice && matches!(self.ty, SqlType::Text { .. } | SqlType::Unknown);
        !is_text && matches!(input, Input::Text(text) if text.is_empty())
    }

    fn counts_as_absent(&self, input: &Input) -> bool {
        self.definition.absent_if.iter().flatten().any(|literal| match (input.scalar(), input) {
            (Some(text), _) => !literal.is_null() && text == literal_text(literal),
            (None, Input::Json(json)) => {
                serde_json::from_str::<serde_json::Value>(json.get()).is_ok_and(|value| value == *literal)
            }
            (None, _) => false,
        })
    }
}
