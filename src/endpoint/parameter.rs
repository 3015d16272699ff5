//! What an endpoint accepts.

use std::collections::HashMap;

use super::Rules;
use crate::config::Param;
use crate::request::Context;
use crate::sql::SqlType;
use crate::template::{Argument, VariableId};

#[derive(Clone)]
pub struct Parameters {
    /// One for each variable of the endpoint's templates, in the same order.
    pub all: Vec<Parameter>,
    /// Those that a caller supplies.
    pub by_name: HashMap<String, VariableId>,
    pub ignore_unknown: bool,
}

#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    /// Where the value comes from, unless from the caller.
    pub context: Option<Context>,
    pub shape: Shape,
    /// The type of the value, or of each item of a list.
    pub ty: SqlType,
    /// The definition in the config, all levels merged.
    pub definition: Param,
    pub rules: Rules,
    pub default: Option<Argument>,
    /// Every request must have it.
    pub required: bool,
    /// It is read only inside an `each`, so it is expected in the items.
    pub only_in_items: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// Only sections look at it.
    Flag,
    Scalar,
    List,
    /// One of the definition's `choices`.
    Choice,
    /// An array of objects with these fields.
    Rows(Vec<VariableId>),
}

impl Parameters {
    pub fn new(all: Vec<Parameter>, ignore_unknown: bool) -> Self {
        let from_caller = all.iter().enumerate().filter(|(_, parameter)| parameter.context.is_none());
        let by_name = from_caller.map(|(id, parameter)| (parameter.name.clone(), id)).collect();
        Self { all, by_name, ignore_unknown }
    }

    pub fn of_caller(&self) -> impl Iterator<Item = &Parameter> {
        self.all.iter().filter(|parameter| parameter.context.is_none())
    }
}

impl Parameter {
    pub fn choices(&self) -> impl Iterator<Item = &str> {
        self.definition.choices.iter().flat_map(|choices| choices.keys()).map(String::as_str)
    }

    /// The JSON type that a caller should send, if there is just one.
    pub fn json_type(&self) -> Option<&'static str> {
        match self.shape {
            Shape::Flag | Shape::Scalar => self.ty.json_type(),
            Shape::Choice => Some("string"),
            Shape::List | Shape::Rows(_) => Some("array"),
        }
    }
}
