//! A parsed template, and the arguments that it is rendered with.

use std::ops::Range;

use indexmap::IndexMap;

use super::{Formula, Outline};
use crate::sql::{Engine, Value};

/// An index into `Variables`.
pub type VariableId = usize;

#[derive(Clone, Debug)]
pub struct Template {
    pub engine: Engine,
    pub nodes: Vec<Node>,
    pub slots: Vec<Slot>,
    pub outline: Outline,
}

#[derive(Clone, Debug)]
pub enum Node {
    /// The author's SQL, and its offset in the source.
    Text {
        sql: String,
        start: usize,
    },
    /// An index into `Template::slots`.
    Slot(usize),
    Section(Section),
    Each {
        rows: VariableId,
        body: Vec<Node>,
        range: Range<usize>,
        /// What stands between two items.
        separator: &'static str,
    },
}

#[derive(Clone, Debug)]
pub struct Section {
    pub variable: VariableId,
    pub test: Test,
    pub body: Vec<Node>,
    /// The opening tag.
    pub range: Range<usize>,
    /// The filter that this section narrows by its text alone.
    pub filter: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// `{#name}`
    Present,
    /// `{^name}`
    Absent,
    /// `{?name}`
    Supplied,
}

/// The names that an endpoint's templates read, as written, dots included; and the values that they compute.
#[derive(Clone, Debug, Default)]
pub struct Variables(IndexMap<String, Option<Formula>>);

impl Variables {
    /// The roots of the names that the gateway supplies and a caller cannot.
    const CONTEXT_ROOTS: [&str; 4] = ["claims", "header", "request", "steps"];

    pub fn id(&mut self, name: &str) -> VariableId {
        self.0.get_index_of(name).unwrap_or_else(|| self.0.insert_full(name.to_owned(), None).0)
    }

    /// Equal formulas share a variable, unless they are `distinct`.
    pub fn computed(&mut self, formula: Formula, distinct: bool) -> VariableId {
        let key = if distinct { format!("={}", self.0.len()) } else { format!("={formula:?}") };
        self.0.insert_full(key, Some(formula)).0
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn name(&self, id: VariableId) -> &str {
        self.0.get_index(id).map_or("", |(name, _)| name)
    }

    pub fn formula(&self, id: VariableId) -> Option<&Formula> {
        self.0[id].as_ref()
    }

    /// Whether the caller supplies it, or what it is computed from.
    pub fn is_from_caller(&self, id: VariableId) -> bool {
        match self.formula(id) {
            Some(formula) => formula.uses_item() || formula.variables().into_iter().any(|id| self.is_from_caller(id)),
            None => !Self::CONTEXT_ROOTS.contains(&self.name(id).split('.').next().unwrap_or_default()),
        }
    }
}

/// One place where a variable's value goes. The compiler fills in how it is bound.
#[derive(Clone, Debug)]
pub struct Slot {
    pub variable: VariableId,
    pub kind: SlotKind,
    pub range: Range<usize>,
    /// The filter of an update or delete that it stands in.
    pub filter: Option<usize>,
    /// SQL to write around the placeholder, as the pieces between which it stands.
    pub wrap: Option<Vec<String>>,
    /// An absent value binds NULL rather than failing the request.
    pub optional: bool,
    /// The choice that applies when the caller makes none, and so is no condition of the caller's.
    pub default_choice: Option<usize>,
    /// SQL to write before a list's `in`.
    pub list_prefix: &'static str,
    /// It stands where SQL wants a name, so it can only be a choice.
    pub names_something: bool,
    /// The place takes text, whatever type other places gave the variable.
    pub as_text: bool,
    /// The place cannot take NULL on every engine.
    pub refuses_null: bool,
    /// It needs a placeholder of its own, even where the engine could share one.
    pub separate: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SlotKind {
    Value,
    /// All of `in {ids}` or `not in ({ids})`, since an empty list needs another operator.
    List {
        negated: bool,
    },
    /// The author's fragments, of which the caller picks one.
    Choice(Vec<String>),
}

/// What a variable holds in one request.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Argument {
    #[default]
    Absent,
    Null,
    Value(Value),
    List(Vec<Value>),
    Choice(usize),
    /// For each item of an `each`, the variables that it supplies.
    Rows(Vec<Vec<(VariableId, Argument)>>),
}

impl Test {
    pub fn holds(self, argument: &Argument) -> bool {
        match self {
            Self::Present => !matches!(argument, Argument::Absent | Argument::Null),
            Self::Absent => matches!(argument, Argument::Absent | Argument::Null),
            Self::Supplied => *argument != Argument::Absent,
        }
    }
}

/// A fault in a template's source, or a likely mistake.
#[derive(Clone, Debug)]
pub struct TemplateError {
    pub message: String,
    pub range: Range<usize>,
    pub help: Option<String>,
}

impl TemplateError {
    pub fn new(message: impl Into<String>, range: Range<usize>) -> Self {
        Self { message: message.into(), range, help: None }
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

impl Template {
    /// Visits every node in source order, with the sections and loops that enclose it, outermost first.
    pub fn walk<'a>(&'a self, mut visit: impl FnMut(&'a Node, &[&'a Node])) {
        fn walk<'a>(nodes: &'a [Node], enclosing: &mut Vec<&'a Node>, visit: &mut impl FnMut(&'a Node, &[&'a Node])) {
            for node in nodes {
                visit(node, enclosing);
                if let Node::Section(Section { body, .. }) | Node::Each { body, .. } = node {
                    enclosing.push(node);
                    walk(body, enclosing, visit);
                    enclosing.pop();
                }
            }
        }
        walk(&self.nodes, &mut Vec::new(), &mut visit);
    }

    /// Adds SQL of the compiler's own, on a new line in case the template ends in a comment.
    pub fn append(&mut self, sql: &str) {
        self.nodes.push(Node::Text { sql: format!("\n{sql}"), start: usize::MAX });
    }
}
