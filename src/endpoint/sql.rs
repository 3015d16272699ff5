//! One checked template, and the statement that a request makes of it.

use super::Parameters;
use super::frame::Frame;
use crate::db::{DbError, DbErrorKind};
use crate::error::{Code, Error};
use crate::sql::Statement;
use crate::template::{Decision, MOST_BYTES_REPEATED, RenderError, Template};

#[derive(Clone, Debug)]
pub struct CompiledSql {
    pub template: Template,
    pub allows_unfiltered: bool,
    /// The variants that the database refused to prepare.
    pub invalid_variants: Vec<Vec<Decision>>,
    /// There were too many variants to prepare them all.
    pub has_untried_variants: bool,
    /// False when an insert's table has no generated key, whatever row number the engine may report.
    pub generates_key: bool,
}

impl CompiledSql {
    pub fn new(template: Template, allows_unfiltered: bool) -> Self {
        Self {
            template,
            allows_unfiltered,
            invalid_variants: Vec::new(),
            has_untried_variants: false,
            generates_key: true,
        }
    }

    pub fn statement(&self, frame: &Frame, parameters: &Parameters) -> Result<Statement, Error> {
        let rendered =
            self.template.render(&frame.arguments, None).map_err(|error| self.explain(error, frame, parameters))?;
        if self.invalid_variants.contains(&rendered.variant) {
            return Err(invalid_combination());
        }
        if rendered.unfiltered && !self.allows_unfiltered {
            return Err(Error::new(
                Code::UnfilteredWrite,
                "The request gives no filter, so it would change every row.",
            ));
        }
        Ok(rendered.statement)
    }

    pub fn failure(&self, error: DbError) -> Error {
        match error.kind {
            DbErrorKind::Syntax if self.has_untried_variants => invalid_combination().caused_by(error),
            _ => error.into(),
        }
    }

    fn explain(&self, error: RenderError, frame: &Frame, parameters: &Parameters) -> Error {
        match error {
            RenderError::Missing(variable, item) => {
                let parameter = &parameters.all[variable];
                let item = item.filter(|(rows, _)| parameter.is_callers() && parameters.all[*rows].is_callers());
                let label = item.map(|(rows, index)| format!("{}[{index}].", parameters.all[rows].name));
                frame.blame(parameter, parameter.missing(&label.unwrap_or_default()))
            }
            RenderError::Null(variable) => {
                Error::parameter(Code::InvalidParameter, &parameters.all[variable].name, "must have a value")
            }
            RenderError::TooMuchRepeated(variable) => {
                let problem =
                    format!("is repeated for each item, to more than the limit of {} MiB", MOST_BYTES_REPEATED >> 20);
                Error::parameter(Code::InvalidParameter, &parameters.all[variable].name, problem)
            }
            RenderError::TooManyValues => {
                let limit = self.template.engine.dialect().max_placeholders();
                Error::new(
                    Code::InvalidRequest,
                    format!("The request has more values than the database's limit of {limit}."),
                )
            }
        }
    }
}

fn invalid_combination() -> Error {
    Error::new(Code::InvalidCombination, "These parameters cannot be used in this combination.")
}
