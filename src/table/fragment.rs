//! A grant's own SQL, and the values that a request gives it.

use std::sync::Arc;

use crate::error::{Code, Error};
use crate::request::{Context, Request};
use crate::sql::{SqlType, Value, convert};
use crate::template::{Argument, RenderError, Template};

/// A `where` condition or a `set` expression.
#[derive(Clone)]
pub struct Fragment {
    pub template: Template,
    /// One for each of the template's variables.
    pub inputs: Vec<FragmentInput>,
    pub has_subquery: bool,
}

#[derive(Clone)]
pub struct FragmentInput {
    pub name: String,
    pub context: Context,
    pub ty: SqlType,
    pub is_list: bool,
}

/// A fragment with one request's values.
pub struct Bound {
    pub fragment: Arc<Fragment>,
    pub arguments: Vec<Argument>,
}

impl PartialEq for Bound {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.fragment, &other.fragment)
    }
}

impl Fragment {
    /// Refuses a request that lacks a value which the SQL needs.
    pub fn bind(self: &Arc<Self>, request: &Request) -> Result<Bound, Error> {
        let arguments = self.inputs.iter().map(|input| input.argument(request)).collect::<Result<Vec<_>, _>>()?;
        if arguments.contains(&Argument::Absent)
            && let Err(RenderError::Missing(id, _)) = self.template.render(&arguments, None)
        {
            return Err(self.inputs[id].refusal(Code::MissingParameter, "is missing", request));
        }
        Ok(Bound { fragment: self.clone(), arguments })
    }
}

impl FragmentInput {
    fn argument(&self, request: &Request) -> Result<Argument, Error> {
        if !self.is_list {
            let value = self.context.value(&self.name, &self.ty, request)?;
            return Ok(value.map_or(Argument::Absent, Argument::Value));
        }
        let Some(input) = self.context.read(request)? else { return Ok(Argument::Absent) };
        let limit = request.list_limit;
        let items = input.items(self.ty.is_number(), limit).map_err(|error| error.message(limit));
        let values: Result<Vec<Value>, _> =
            items.and_then(|items| items.iter().map(|item| convert(item, &self.ty, limit)).collect());
        values.map(Argument::List).map_err(|problem| self.refusal(Code::InvalidParameter, &problem, request))
    }

    fn refusal(&self, code: Code, problem: &str, request: &Request) -> Error {
        self.context.refusal(Error::parameter(code, &self.name, problem), request.caller.name().is_none())
    }
}
