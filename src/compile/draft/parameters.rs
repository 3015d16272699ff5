//! Derives an endpoint's parameters from how its template uses each name, and from their definitions.

use std::ops::Range;

use super::{ParameterOrigin, Source, assign_type};
use crate::config::{Param, Place, UnknownParams};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::{Parameter, Parameters, Rules, Shape};
use crate::request::Context;
use crate::sql::SqlType;
use crate::template::{self, Node, SlotKind, Template, VariableId, Variables};

/// How the template uses one name.
#[derive(Clone, Default)]
struct Uses {
    first: Option<Range<usize>>,
    /// None while only sections look at it.
    shape: Option<Shape>,
    outside_sections: bool,
    outside_each: bool,
}

pub fn build(
    template: &mut Template,
    sql_place: &Place,
    variables: &Variables,
    source: &Source,
    diagnostics: &mut Diagnostics,
) -> (Parameters, Vec<ParameterOrigin>) {
    let (mut all, mut origins) = (Vec::new(), Vec::new());
    let uses = collect_uses(template, sql_place, variables, diagnostics);
    for (id, (name, uses)) in variables.names().zip(uses).enumerate() {
        let (definition, place) = source.settings.param(name).unzip();
        let origin =
            ParameterOrigin { mention: sql_place.text_span(uses.first.clone().unwrap_or_default()), definition: place };
        let context = (!variables.is_from_caller(id))
            .then(|| Context::parse(name, source.settings.gate.has_auth()))
            .transpose()
            .unwrap_or_else(|problem| {
                diagnostics.push(Diagnostic::error(problem).at(origin.mention.clone()));
                None
            });
        all.push(parameter(name, context, definition.unwrap_or_default(), uses, &origin, diagnostics));
        origins.push(origin);
    }
    for slot in &mut template.slots {
        let Parameter { definition, shape, .. } = &all[slot.variable];
        slot.optional = definition.required == Some(false);
        if let (Shape::Choice, Some(choices)) = (shape, &definition.choices) {
            slot.kind = SlotKind::Choice(choices.values().map(|fragment| separated(fragment)).collect());
        }
    }
    for name in source.api.params.keys().filter(|name| !variables.names().any(|used| used == *name)) {
        let unused = Diagnostic::error(format!("the SQL has no parameter `{name}`"));
        diagnostics.push(unused.at(source.place.key("params").key(name).key_span()).suggest(name, variables.names()));
    }
    let mut parameters = Parameters::new(all, source.settings.unknown_params() == Some(UnknownParams::Ignore));
    for (id, origin) in origins.iter().enumerate() {
        diagnostics.extend(check_choices(&parameters.all[id], template, origin));
        diagnostics.extend(assign_type(&mut parameters, id, &SqlType::Unknown, origin).err());
    }
    (parameters, origins)
}

/// A comment at a fragment's end must not swallow the SQL after it.
fn separated(fragment: &str) -> String {
    if fragment.contains("--") || fragment.contains('#') { format!("{fragment}\n") } else { fragment.to_owned() }
}

fn collect_uses(template: &Template, place: &Place, variables: &Variables, diagnostics: &mut Diagnostics) -> Vec<Uses> {
    let mut all = vec![Uses::default(); variables.names().len()];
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
        let each =
            enclosing.iter().find_map(|node| if let Node::Each { rows, .. } = node { Some(*rows) } else { None });
        let uses = &mut all[id];
        uses.first.get_or_insert(range.clone());
        uses.outside_each |= each.is_none();
        uses.outside_sections |= enclosing.is_empty() && shape.is_some();
        match (&uses.shape, shape) {
            (None, shape) => uses.shape = shape,
            (Some(earlier), Some(shape)) if std::mem::discriminant(earlier) != std::mem::discriminant(&shape) => {
                let message = format!("this parameter is {} here, but {} earlier", noun(&shape), noun(earlier));
                diagnostics.push(Diagnostic::error(message).at(place.text_span(range.clone())).help("use two names"));
            }
            _ => {}
        }
        if let Some(rows) = each.filter(|rows| *rows != id && variables.is_from_caller(id)) {
            add_field(&mut all[rows], id);
        }
    });
    all
}

fn add_field(rows: &mut Uses, field: VariableId) {
    if let Some(Shape::Rows(fields)) = &mut rows.shape
        && !fields.contains(&field)
    {
        fields.push(field);
    }
}

fn noun(shape: &Shape) -> &'static str {
    match shape {
        Shape::List => "a list",
        Shape::Rows(_) => "an array of objects",
        _ => "one value",
    }
}

fn parameter(
    name: &str,
    context: Option<Context>,
    definition: Param,
    uses: Uses,
    origin: &ParameterOrigin,
    diagnostics: &mut Diagnostics,
) -> Parameter {
    let shape = match uses.shape {
        None | Some(Shape::Scalar) if definition.choices.is_some() => Shape::Choice,
        shape => shape.unwrap_or(Shape::Flag),
    };
    let rules = Rules::new(&definition).unwrap_or_else(|(key, problem)| {
        diagnostics.push(Diagnostic::error(problem).at(origin.span_of(key)));
        Rules::default()
    });
    let required =
        uses.outside_each && definition.default.is_none() && definition.required.unwrap_or(uses.outside_sections);
    let (name, only_in_items) = (name.to_owned(), !uses.outside_each);
    Parameter { name, context, shape, ty: SqlType::Unknown, definition, rules, default: None, required, only_in_items }
}

/// A fragment is plain SQL, complete in itself.
fn check_choices(parameter: &Parameter, template: &Template, origin: &ParameterOrigin) -> Option<Diagnostic> {
    let choices = parameter.definition.choices.as_ref()?;
    let place = origin.definition.as_ref()?.key("choices");
    if parameter.shape != Shape::Choice {
        let message =
            format!("`{}` is used as {}, so it cannot have `choices`", parameter.name, noun(&parameter.shape));
        return Some(Diagnostic::error(message).at(place.key_span()).help("use `enum` to limit its values"));
    }
    if choices.is_empty() {
        return Some(Diagnostic::error("`choices` is empty").at(place.key_span()));
    }
    choices.iter().find_map(|(key, fragment)| {
        let error = template::check_fragment(fragment, template.engine).err()?;
        Some(Diagnostic::error(error.message).at(place.key(key).text_span(error.range)))
    })
}

impl ParameterOrigin {
    /// A key of the definition, or failing that the first use.
    pub fn span_of(&self, key: &str) -> crate::diagnostic::Span {
        self.definition.as_ref().map_or_else(|| self.mention.clone(), |place| place.key(key).span())
    }
}
