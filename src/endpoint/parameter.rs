//! What an endpoint accepts.

use std::collections::HashMap;

use super::Rules;
use crate::config::Param;
use crate::request::Context;
use crate::sql::SqlType;
use crate::template::{Argument, Formula, VariableId};

#[derive(Clone)]
pub struct Parameters {
    /// One for each variable of the endpoint's templates, in the same order.
    pub all: Vec<Parameter>,
    /// Those that a caller supplies.
    pub by_name: HashMap<String, VariableId>,
    pub ignore_unknown: bool,
    /// Whether anything reads the inputs as they were sent, after they have been converted.
    pub keeps_inputs: bool,
}

#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    /// At most one of these three says where the value comes from; with none, it is the caller's.
    pub context: Option<Context>,
    pub step: Option<StepValue>,
    pub formula: Option<Formula>,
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
    /// Its hash is bound in place of its value.
    pub is_hashed: bool,
    /// It holds a password, so it is never sent back.
    pub is_secret: bool,
}

/// A column of an earlier step's result.
#[derive(Clone, Debug)]
pub struct StepValue {
    pub index: usize,
    pub column: String,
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
        let from_caller = all.iter().enumerate().filter(|(_, parameter)| parameter.is_callers());
        let by_name = from_caller.map(|(id, parameter)| (parameter.name.clone(), id)).collect();
        Self { all, by_name, ignore_unknown, keeps_inputs: false }
    }

    pub fn of_caller(&self) -> impl Iterator<Item = &Parameter> {
        self.all.iter().filter(|parameter| parameter.is_callers())
    }
}

impl Parameter {
    /// One of the caller's, of no known type, that no request needs.
    pub fn new(name: &str, shape: Shape, definition: Param) -> Self {
        Self {
            name: name.to_owned(),
            context: None,
            step: None,
            formula: None,
            shape,
            ty: SqlType::Unknown,
            definition,
            rules: Rules::default(),
            default: None,
            required: false,
            only_in_items: false,
            is_hashed: false,
            is_secret: false,
        }
    }

    pub fn is_callers(&self) -> bool {
        self.context.is_none() && self.step.is_none() && self.formula.is_none()
    }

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
