//! Collects how an endpoint's steps use each name.

use std::collections::HashMap;

use serde_json::Value;

use crate::config::{Param, Place};
use crate::diagnostic::{Diagnostic, Span};
use crate::endpoint::{JsonTemplate, Parameters, Shape, StepValue};
use crate::template::{self, Formula, Node, SlotKind, Template, VariableId, Variables};

#[derive(Default)]
pub struct Uses {
    pub variables: Variables,
    pub by_id: HashMap<VariableId, Use>,
    /// The names of the steps so far.
    step_names: Vec<Option<String>>,
}

#[derive(Clone)]
pub struct Use {
    pub mention: Span,
    /// None while only sections and formulas look at it.
    pub shape: Option<Shape>,
    pub is_needed: bool,
    pub outside_each: bool,
    /// Its value reaches SQL that has not asked for its hash.
    pub is_stored: bool,
    pub is_secret: bool,
    /// It is made part of a larger value, which no hash could stand in for.
    pub is_embedded: bool,
    /// Its definition is the gateway's, whatever the config says under that name.
    pub is_gateways: bool,
    /// What applies where the config's own definition is silent: a callee's, or the gateway's.
    pub fallback: Option<Param>,
    pub step: Option<StepValue>,
}

impl Uses {
    pub fn mention(&mut self, id: VariableId, span: impl FnOnce() -> Span) -> &mut Use {
        self.by_id.entry(id).or_insert_with(|| {
            let (shape, is_needed, outside_each, is_stored, is_secret, is_embedded, is_gateways, fallback, step) =
                Default::default();
            Use {
                mention: span(),
                shape,
                is_needed,
                outside_each,
                is_stored,
                is_secret,
                is_embedded,
                is_gateways,
                fallback,
                step,
            }
        })
    }

    pub fn add_template(&mut self, template: &Template, place: &Place) -> Vec<Diagnostic> {
        let mut problems = Vec::new();
        template.walk(|node, enclosing| {
            let (id, range, shape) = match node {
                Node::Text { .. } => return,
                Node::Section(section) => (section.variable, &section.range, None),
                Node::Each { rows, range, .. } => (*rows, range, Some(Shape::Rows(Vec::new()))),
                Node::Slot(index) => {
                    let slot = &template.slots[*index];
                    (
                        slot.variable,
                        &slot.range,
                        Some(if slot.kind == SlotKind::Value { Shape::Scalar } else { Shape::List }),
                    )
                }
            };
            let span = || place.text_span(range.clone());
            let each =
                enclosing.iter().find_map(|node| if let Node::Each { rows, .. } = node { Some(*rows) } else { None });
            let field_of = each.filter(|rows| match self.variables.formula(*rows) {
                Some(_) => self.variables.formula(id).is_some_and(Formula::uses_item),
                None => *rows != id && self.variables.is_from_caller(id),
            });
            for base in self.variables.formula(id).map(Formula::variables).unwrap_or_default() {
                let is_embedded = shape.is_some() && !matches!(self.variables.formula(id), Some(Formula::First(_)));
                let base = self.mention(base, span);
                (base.outside_each, base.is_embedded) = (true, base.is_embedded || is_embedded);
            }
            let is_optional = matches!(node, Node::Slot(index) if template.slots[*index].optional);
            let used = self.mention(id, span);
            used.outside_each |= field_of.is_none();
            used.is_needed |= enclosing.is_empty() && shape.is_some() && !is_optional;
            used.is_stored |= shape.is_some();
            problems.extend(shape.and_then(|shape| used.take_shape(shape)).map(|problem| problem.at(span())));
            if let Some(rows) = field_of {
                self.mention(rows, span).add_field(id);
            }
        });
        problems
    }

    /// Reads a value of the config in which `{name}` stands for a variable.
    pub fn json(&mut self, value: &Value, place: &Place, is_needed: bool) -> JsonTemplate {
        let template = self.any_json(value, place, is_needed);
        for id in template.variables().into_iter().filter(|_| !matches!(template, JsonTemplate::Variable(_))) {
            self.mention(id, || place.span()).is_embedded = true;
        }
        template
    }

    fn any_json(&mut self, value: &Value, place: &Place, is_needed: bool) -> JsonTemplate {
        match value {
            Value::String(text) => self.text(text, place, is_needed),
            Value::Array(items) => JsonTemplate::Array(
                items
                    .iter()
                    .enumerate()
                    .map(|(index, item)| self.any_json(item, &place.index(index), is_needed))
                    .collect(),
            ),
            Value::Object(members) => JsonTemplate::Object(
                members
                    .iter()
                    .map(|(key, member)| (key.clone(), self.any_json(member, &place.key(key), is_needed)))
                    .collect(),
            ),
            constant => JsonTemplate::Constant(constant.clone()),
        }
    }

    fn text(&mut self, text: &str, place: &Place, is_needed: bool) -> JsonTemplate {
        let (mut parts, mut done) = (Vec::new(), 0);
        for (open, _) in text.match_indices('{') {
            let Some((name, _)) = text[open + 1..].split_once('}').filter(|(name, _)| template::is_name(name)) else {
                continue;
            };
            let id = self.variables.id(name);
            let used = self.mention(id, || place.span());
            (used.outside_each, used.is_needed) = (true, used.is_needed || is_needed);
            parts.extend((open > done).then(|| JsonTemplate::Constant(text[done..open].into())));
            parts.push(JsonTemplate::Variable(id));
            done = open + name.len() + 2;
        }
        parts.extend((done < text.len() || parts.is_empty()).then(|| JsonTemplate::Constant(text[done..].into())));
        if parts.len() == 1 { parts.swap_remove(0) } else { JsonTemplate::Text(parts) }
    }

    pub fn mark_secret(&mut self, password: &JsonTemplate) {
        for id in password.variables() {
            if let Some(used) = self.by_id.get_mut(&id) {
                used.is_secret = true;
                used.shape.get_or_insert(Shape::Scalar);
            }
        }
    }

    /// Gives a variable that is passed to a callee the shape and the definition that it has there.
    pub fn pass_on(
        &mut self,
        own: VariableId,
        callee: &Parameters,
        id: VariableId,
        place: &Place,
    ) -> Option<Diagnostic> {
        let theirs = &callee.all[id];
        let used = self.mention(own, || place.span());
        used.fallback.get_or_insert_with(|| Param { hash: None, ..theirs.definition.clone() });
        used.is_stored |= theirs.definition.hash.is_none() && !theirs.is_secret;
        used.is_secret |= theirs.is_secret;
        used.outside_each = !theirs.only_in_items || used.is_needed;
        let problem = match &theirs.shape {
            Shape::Flag => None,
            Shape::Scalar | Shape::Choice => used.take_shape(Shape::Scalar),
            Shape::List => used.take_shape(Shape::List),
            Shape::Rows(_) => used.take_shape(Shape::Rows(Vec::new())),
        };
        for &field in if let Shape::Rows(fields) = &theirs.shape { &fields[..] } else { &[] } {
            let own_field = self.variables.id(&callee.all[field].name);
            self.pass_on(own_field, callee, field, place);
            self.mention(own, || place.span()).add_field(own_field);
        }
        problem.map(|problem| problem.at(place.span()))
    }

    /// Ties the `{steps.…}` that a step has brought up to the steps before it.
    pub fn finish_step(&mut self, name: Option<&str>, place: &Place) -> Vec<Diagnostic> {
        let mut problems = Vec::new();
        for (id, path) in
            self.variables.names().enumerate().filter_map(|(id, name)| Some((id, name.strip_prefix("steps.")?)))
        {
            let Some(used) = self.by_id.get_mut(&id).filter(|used| used.step.is_none()) else { continue };
            let (step, column) = path.trim_end_matches("[]").split_once('.').unwrap_or((path, ""));
            let index = self.step_names.iter().position(|earlier| earlier.as_deref() == Some(step));
            used.step = Some(StepValue { index: index.unwrap_or_default(), column: column.to_owned() });
            let problem = match index {
                None => Diagnostic::error(format!("no earlier step is named `{step}`"))
                    .suggest(step, self.step_names.iter().flatten().map(String::as_str)),
                Some(_) if column.is_empty() => {
                    Diagnostic::error("a step is read by column").help(format!("write `{{steps.{step}.<column>}}`"))
                }
                Some(_) => continue,
            };
            problems.push(problem.at(used.mention.clone()));
        }
        if let Some(name) = name.filter(|name| self.step_names.iter().flatten().any(|earlier| earlier == name)) {
            problems.push(
                Diagnostic::error(format!("an earlier step is already named `{name}`")).at(place.key("name").span()),
            );
        }
        self.step_names.push(name.map(str::to_owned));
        problems
    }
}

impl Use {
    fn take_shape(&mut self, shape: Shape) -> Option<Diagnostic> {
        let earlier = self.shape.get_or_insert(shape.clone());
        (std::mem::discriminant(earlier) != std::mem::discriminant(&shape)).then(|| {
            Diagnostic::error(format!("this parameter is {} here, but {} earlier", noun(&shape), noun(earlier)))
                .help("to test whether it is given, use a section")
        })
    }

    fn add_field(&mut self, field: VariableId) {
        if let Some(Shape::Rows(fields)) = &mut self.shape
            && !fields.contains(&field)
        {
            fields.push(field);
        }
    }
}

pub fn noun(shape: &Shape) -> &'static str {
    match shape {
        Shape::List => "a list",
        Shape::Rows(_) => "an array of objects",
        _ => "one value",
    }
}
