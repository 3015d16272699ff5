//! The combinations of sections and choices that a template is prepared in.

use crate::endpoint::{Parameter, Parameters, Shape};
use crate::sql::Value;
use crate::template::{Argument, Decision, Node, RenderError, SlotKind, Template, Test, VariableId};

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
        let states = parameters.all.iter().zip(&tests).map(|(parameter, tests)| states(parameter, tests)).collect();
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
        let all = self.parameters.all.iter().map(present).collect();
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
                    sample[id] = present(&self.parameters.all[id])
                }
                _ => break,
            }
        }
        sample
    }
}

fn present(parameter: &Parameter) -> Argument {
    match parameter.shape {
        Shape::Flag | Shape::Scalar => Argument::Value(Value::Null),
        Shape::List => Argument::List(vec![Value::Null]),
        Shape::Choice => Argument::Choice(0),
        Shape::Rows(_) => Argument::Rows(vec![Vec::new()]),
    }
}

fn states(parameter: &Parameter, tests: &[Test]) -> Vec<Argument> {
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
        false => states.push(present(parameter)),
    }
    states
}
