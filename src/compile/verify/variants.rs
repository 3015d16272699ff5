//! The combinations of sections and choices that a template is prepared in.

use crate::endpoint::{Parameter, Parameters, Shape};
use crate::sql::Value;
use crate::template::{
    Argument, Decision, Formula, Node, Operand, RenderError, Scope, SlotKind, Template, Test, VariableId,
};

/// Past this many combinations, only none, all and each alone are tried.
const MOST_COMBINATIONS: usize = 64;

/// Stand-in arguments that lead to one variant.
pub type Sample = Vec<Argument>;

/// What the variables must be for one section to be kept, or one choice to be made.
pub struct Branch {
    pub decision: Decision,
    conditions: Vec<(VariableId, Argument)>,
}

pub struct Variants<'a> {
    template: &'a Template,
    parameters: &'a Parameters,
    /// For each variable, the states that the template can tell apart, the emptiest first.
    states: Vec<Vec<Argument>>,
    pub branches: Vec<Branch>,
}

impl<'a> Variants<'a> {
    pub fn new(template: &'a Template, parameters: &'a Parameters) -> Self {
        let mut tests = vec![Vec::new(); parameters.all.len()];
        template.walk(|node, _| {
            if let Node::Section(section) = node {
                tests[section.variable].push(section.test);
            }
        });
        // Another step's choices make no variants of this one.
        let is_used = |id: VariableId| !tests[id].is_empty() || template.slots.iter().any(|slot| slot.variable == id);
        let of_variable = |(id, parameter)| match is_used(id) {
            true => states(parameter, parameters, &tests[id]),
            false => vec![present(parameter, parameters)],
        };
        let states = parameters.all.iter().enumerate().map(of_variable).collect();
        let mut variants = Self { template, parameters, states, branches: Vec::new() };
        template.walk(|node, enclosing| variants.add_branches(node, enclosing));
        variants
    }

    fn add_branches(&mut self, node: &Node, enclosing: &[&Node]) {
        let condition = |node: &Node| {
            let Node::Section(section) = node else { return None };
            let state = self.states[section.variable].iter().rfind(|state| section.test.holds(state))?;
            Some((section.variable, state.clone()))
        };
        let conditions: Vec<_> = enclosing.iter().copied().chain([node]).filter_map(condition).collect();
        match node {
            Node::Section(section) => self.branches.push(Branch { decision: (section.range.start, 0), conditions }),
            Node::Slot(index) => {
                let slot = &self.template.slots[*index];
                let SlotKind::Choice(fragments) = &slot.kind else { return };
                self.branches.extend((0..fragments.len()).map(|choice| Branch {
                    decision: (slot.range.start, choice),
                    conditions: conditions.iter().cloned().chain([(slot.variable, Argument::Choice(choice))]).collect(),
                }));
            }
            _ => {}
        }
    }

    /// The samples to try, and whether they are all that there are.
    pub fn samples(&self) -> (Vec<Sample>, bool) {
        let count = self.states.iter().try_fold(1_usize, |count, states| count.checked_mul(states.len()));
        if count.is_some_and(|count| count <= MOST_COMBINATIONS) {
            let all = self.states.iter().fold(vec![Sample::new()], |samples, states| {
                let extended = |sample: &Sample| {
                    states.iter().map(|state| [&sample[..], std::slice::from_ref(state)].concat()).collect::<Vec<_>>()
                };
                samples.iter().flat_map(extended).collect()
            });
            return (all, true);
        }
        let all = self.parameters.all.iter().map(|parameter| present(parameter, self.parameters)).collect();
        let alone = self.branches.iter().map(|branch| self.sample_with([branch]));
        ([self.sample_with([]), all].into_iter().chain(alone).collect(), false)
    }

    /// The emptiest sample that takes these branches.
    pub fn sample_with<'b>(&self, branches: impl IntoIterator<Item = &'b Branch>) -> Sample {
        let mut sample: Sample = self.states.iter().map(|states| states.first().cloned().unwrap_or_default()).collect();
        for (variable, state) in branches.into_iter().flat_map(|branch| &branch.conditions) {
            sample[*variable] = state.clone();
        }
        // A section may need a value that another section tests.
        for _ in 0..sample.len() {
            match self.template.render(&sample, None) {
                Err(RenderError::Missing(id, _) | RenderError::Null(id)) => {
                    sample[id] = present(&self.parameters.all[id], self.parameters)
                }
                _ => break,
            }
        }
        sample
    }
}

fn present(parameter: &Parameter, all: &Parameters) -> Argument {
    match &parameter.shape {
        Shape::Flag | Shape::Scalar => Argument::Value(Value::Null),
        Shape::List => Argument::List(vec![Value::Null]),
        Shape::Choice => Argument::Choice(0),
        // A loop that writes its own commas is valid only with its tests of the index decided as they really are.
        Shape::Rows(fields) if parameter.formula.is_some() => {
            let positional: Vec<_> = fields.iter().copied().filter(|&field| is_positional(&all.all[field])).collect();
            let scope = Scope { variable: &|_| Operand::Absent, item: None };
            all.looped(&[String::new(), String::new()], &positional, scope, usize::MAX).unwrap_or_default()
        }
        Shape::Rows(_) => Argument::Rows(vec![Vec::new()]),
    }
}

fn is_positional(parameter: &Parameter) -> bool {
    parameter.shape == Shape::Flag && parameter.formula.as_ref().is_some_and(Formula::is_positional)
}

fn states(parameter: &Parameter, all: &Parameters, tests: &[Test]) -> Vec<Argument> {
    if is_positional(parameter) {
        return vec![Argument::Absent];
    }
    let is_choice = parameter.shape == Shape::Choice;
    let absence_shows = !tests.is_empty() || (is_choice && parameter.definition.required == Some(false));
    let may_be_absent = absence_shows && !parameter.required && parameter.default.is_none();
    let takes_null = matches!(parameter.shape, Shape::Flag | Shape::Scalar | Shape::List)
        && parameter.definition.required != Some(true);
    let null_shows = tests.contains(&Test::Supplied) || (!tests.is_empty() && !may_be_absent);
    let mut states: Vec<_> =
        [may_be_absent.then_some(Argument::Absent), (takes_null && null_shows).then_some(Argument::Null)]
            .into_iter()
            .flatten()
            .collect();
    match is_choice {
        true => states.extend((0..parameter.choices().count()).map(Argument::Choice)),
        false => states.push(present(parameter, all)),
    }
    states
}
