//! Derives an endpoint's parameters from how its steps use each name, and from their definitions.

use super::uses::{Use, Uses, noun};
use super::{ParameterOrigin, Source, assign_type};
use crate::config::{Param, Place, Syntax};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::{Action, Paging, Parameter, Parameters, Rules, Shape, Step, Total, literal_text};
use crate::request::Context;
use crate::sql::{Engine, SqlType};
use crate::template::{self, Formula, SlotKind, Template, VariableId};

/// Also tells the templates' slots what the definitions decide about them.
pub fn build(
    uses: &Uses,
    steps: &mut [Step],
    paging: &mut Option<Paging>,
    source: &Source,
    diagnostics: &mut Diagnostics,
) -> (Parameters, Vec<ParameterOrigin>) {
    let names = || uses.variables.names();
    let (all, origins): (Vec<_>, Vec<_>) =
        (0..names().len()).map(|id| parameter(id, uses, source, diagnostics)).unzip();
    for name in source.api.params.keys().filter(|name| !names().any(|used| used == *name)) {
        let unused = Diagnostic::error(format!("the SQL has no parameter `{name}`"));
        diagnostics.push(unused.at(source.place.key("params").key(name).key_span()).suggest(name, names()));
    }
    let mut parameters = Parameters::new(all, false);
    parameters.keeps_inputs =
        steps.iter().any(|step| step.sql().is_none()) || parameters.all.iter().any(|one| one.formula.is_some());
    let of_steps =
        steps.iter_mut().filter_map(|step| if let Action::Sql(sql) = &mut step.action { Some(sql) } else { None });
    let count =
        paging.as_mut().and_then(|paging| if let Total::Sql(sql) = &mut paging.total { Some(sql) } else { None });
    for sql in of_steps.chain(count) {
        diagnostics.extend(settle_slots(&mut sql.template, &parameters, &origins, source));
    }
    for (id, origin) in origins.iter().enumerate() {
        diagnostics.extend(check_choices(&parameters.all[id], source.engine, origin));
        diagnostics.extend(assign_type(&mut parameters, id, &SqlType::Unknown, origin).err());
    }
    (parameters, origins)
}

fn parameter(
    id: VariableId,
    uses: &Uses,
    source: &Source,
    diagnostics: &mut Diagnostics,
) -> (Parameter, ParameterOrigin) {
    let formula = uses.variables.formula(id).cloned();
    // A computed value answers for its faults under the name of the parameter that it comes from.
    let named = formula.as_ref().map_or(Some(id), |formula| formula.variables().first().copied());
    let name = named.map_or("item", |id| uses.variables.name(id));
    let Some(used) = uses.by_id.get(&id) else {
        let origin = ParameterOrigin { mention: source.place.span(), definition: None };
        return (Parameter { formula, ..Parameter::new(name, Shape::Flag, Param::default()) }, origin);
    };
    let (definition, place) = definition(name, formula.as_ref(), used, source);
    let origin = ParameterOrigin { mention: used.mention.clone(), definition: place };
    let shape = match used.shape.clone() {
        None | Some(Shape::Scalar) if definition.choices.is_some() => Shape::Choice,
        shape => shape.unwrap_or(Shape::Flag),
    };
    let mut parameter = Parameter {
        formula,
        step: used.step.clone(),
        only_in_items: !used.outside_each,
        ..Parameter::new(name, shape, definition)
    };
    let mut report = |problem: String, key: &str| diagnostics.push(Diagnostic::error(problem).at(origin.span_of(key)));
    if parameter.is_callers() && !uses.variables.is_from_caller(id) {
        parameter.context =
            Context::parse(name, source.settings.gate.has_auth()).map_err(|problem| report(problem, "")).ok();
    }
    let definition = &parameter.definition;
    parameter.rules = Rules::new(definition).map_err(|(key, problem)| report(problem, key)).unwrap_or_default();
    if definition.hash.is_some() && (parameter.only_in_items || !matches!(parameter.shape, Shape::Scalar | Shape::Flag))
    {
        report(format!("`{name}` can be hashed only as one value, outside any `each`"), "hash");
    }
    if definition.hash.is_some() && used.is_embedded {
        report(format!("`{name}` is to be hashed, so it cannot be part of a larger value"), "hash");
    }
    if matches!(parameter.shape, Shape::Rows(_)) && (parameter.step.is_some() || parameter.context.is_some()) {
        report(format!("`each` takes a parameter of the caller's, which `{name}` is not"), "");
    }
    let is_asked_for =
        parameter.step.is_none() && parameter.formula.is_none() && used.outside_each && definition.default.is_none();
    parameter.required = is_asked_for && definition.required.unwrap_or(used.is_needed);
    parameter.is_hashed = definition.hash.is_some() && used.is_stored;
    parameter.is_secret = definition.hash.is_some() || used.is_secret;
    (parameter, origin)
}

fn definition(name: &str, formula: Option<&Formula>, used: &Use, source: &Source) -> (Param, Option<Place>) {
    let (stated, place) = source.settings.param(name).unzip();
    let stated = stated.unwrap_or_default();
    match formula {
        None if used.is_gateways => (used.fallback.clone().unwrap_or_default(), None),
        None => (stated.or(used.fallback.clone().unwrap_or_default()), place),
        // A parameter with a fallback still picks among its choices, and is still stored only as a hash.
        Some(Formula::First(_)) => (Param { choices: stated.choices, hash: stated.hash, ..Param::default() }, place),
        Some(_) => (Param::default(), None),
    }
}

fn settle_slots(
    template: &mut Template,
    parameters: &Parameters,
    origins: &[ParameterOrigin],
    source: &Source,
) -> Vec<Diagnostic> {
    let mut problems = Vec::new();
    for slot in &mut template.slots {
        let parameter @ Parameter { name, definition, shape, step, .. } = &parameters.all[slot.variable];
        // A step with no row gives NULL, as a subquery does.
        slot.optional |= definition.required == Some(false) || step.is_some();
        let default = definition.default.as_ref().map(literal_text);
        slot.default_choice = parameter.choices().position(|key| Some(key) == default.as_deref());
        match (shape, &definition.choices) {
            (Shape::Choice, Some(choices)) => {
                slot.kind = SlotKind::Choice(choices.values().map(|fragment| separated(fragment)).collect())
            }
            _ if slot.names_something => problems.push(
                Diagnostic::error(format!("`{name}` stands for a name or a keyword, and a caller's text is never SQL"))
                    .at(origins[slot.variable].mention.clone())
                    .help(how_to_name(name, source)),
            ),
            _ => {}
        }
    }
    problems
}

fn how_to_name(name: &str, source: &Source) -> String {
    let choices = format!("list what it may be, as in `params: {{{name}: {{choices: {{key: some_sql}}}}}}`");
    match source.group.syntax.unwrap_or_default() {
        Syntax::Querygate => choices,
        Syntax::Prest => format!("{choices} in the front matter; if it is a value, write `{{{{sqlVal \"{name}\"}}}}`"),
    }
}

/// A comment at a fragment's end must not swallow the SQL after it.
fn separated(fragment: &str) -> String {
    if fragment.contains("--") || fragment.contains('#') { format!("{fragment}\n") } else { fragment.to_owned() }
}

/// A fragment is plain SQL, complete in itself.
fn check_choices(parameter: &Parameter, engine: Engine, origin: &ParameterOrigin) -> Option<Diagnostic> {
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
        let error = template::check_fragment(fragment, engine).err()?;
        Some(Diagnostic::error(error.message).at(place.key(key).text_span(error.range)))
    })
}
