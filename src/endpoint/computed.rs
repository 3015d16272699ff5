//! Evaluates the parameters that a template computes from others.

use super::frame::Frame;
use super::{Parameter, Parameters, Shape};
use crate::error::{Code, Error};
use crate::sql::{Input, ListError, Value};
use crate::template::{Argument, Formula, Operand, Scope, VariableId};

impl Parameters {
    pub(super) fn compute(&self, frame: &mut Frame) -> Result<(), Error> {
        for (id, parameter) in self.all.iter().enumerate() {
            if let Some(formula) = parameter.formula.as_ref().filter(|formula| !formula.uses_item()) {
                let variable = |id| operand(frame.input(id), frame.list_limit);
                frame.arguments[id] =
                    self.computed(parameter, formula, Scope { variable: &variable, item: None }, frame.list_limit)?;
            }
        }
        Ok(())
    }

    fn computed(
        &self,
        parameter: &Parameter,
        formula: &Formula,
        scope: Scope,
        limit: usize,
    ) -> Result<Argument, Error> {
        let invalid = |problem: &str| Error::parameter(Code::InvalidParameter, &parameter.name, problem);
        let input = match (formula.evaluate(scope).map_err(invalid)?, &parameter.shape) {
            (operand, Shape::Flag) => {
                return Ok(if operand.is_true() { Argument::Value(Value::Null) } else { Argument::Absent });
            }
            (Operand::Absent, _) => return Ok(Argument::Absent),
            (Operand::List(items), _) if items.len() > limit => {
                return Err(invalid(&ListError::TooLong.message(limit)));
            }
            (Operand::List(items), Shape::Rows(fields)) => return self.looped(&items, fields, scope, limit),
            (Operand::Text(item), Shape::Rows(fields)) => return self.looped(&[item], fields, scope, limit),
            (Operand::List(items), _) => Input::Texts(items.into_iter().map(Into::into).collect()),
            (Operand::Text(text), _) => Input::Text(text.into()),
            (Operand::Truth(truth), _) => Input::Text(truth.to_string().into()),
        };
        self.argument(parameter, Some(&input), "", limit)
    }

    /// A row for each item, holding the fields that depend on the item.
    pub fn looped(
        &self,
        items: &[String],
        fields: &[VariableId],
        scope: Scope,
        limit: usize,
    ) -> Result<Argument, Error> {
        let row = |(index, item): (usize, &String)| {
            let scope = Scope { item: Some((index, item)), ..scope };
            let formulas = fields
                .iter()
                .filter_map(|&id| Some((id, self.all[id].formula.as_ref().filter(|formula| formula.uses_item())?)));
            formulas.map(|(id, formula)| Ok((id, self.computed(&self.all[id], formula, scope, limit)?))).collect()
        };
        items.iter().enumerate().map(row).collect::<Result<_, Error>>().map(Argument::Rows)
    }
}

fn operand(input: Option<Input>, limit: usize) -> Operand {
    let text =
        |input: &Input| input.scalar().map_or_else(|| serde_json::to_string(input).unwrap_or_default(), String::from);
    match input {
        None => Operand::Absent,
        Some(input) if input.is_null() => Operand::Absent,
        Some(input) if input.is_list() => match input.items(false, limit) {
            Ok(items) => Operand::List(items.iter().map(text).collect()),
            // Still too long, so that whatever uses it refuses it.
            Err(ListError::TooLong) => Operand::List(vec![String::new(); limit + 1]),
        },
        Some(input) => Operand::Text(text(&input)),
    }
}
