//! Infers each parameter's type from its slots, and decides how each slot binds it.

use super::prepare::Trial;
use super::{Unit, columns};
use crate::compile::draft::{Draft, assign_type};
use crate::config::JsonType;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::{Action, Call, Endpoint, JsonTemplate, Parameters, Rules, Shape};
use crate::sql::{OwnedInput, Role, SqlType, Usage};
use crate::template::{SlotKind, Template, VariableId};

/// What is known about the place where one slot stands.
#[derive(Clone, Default)]
struct Site {
    usage: Usage,
    /// What the engine said, on an engine that says.
    reported: SqlType,
}

impl Site {
    fn ty(&self) -> &SqlType {
        match (&self.reported, &self.usage.ty) {
            // Only the catalog knows a column's length.
            (SqlType::Unknown, ty) | (SqlType::Text { .. }, ty @ SqlType::Text { .. }) => ty,
            (reported, _) => reported,
        }
    }
}

/// Types the endpoint's parameters from their slots, the callees that they are passed to and the steps that they read.
pub fn infer(endpoint: &mut Endpoint, units: &[Unit], draft: &Draft, diagnostics: &mut Diagnostics) {
    let mut inferred = vec![SqlType::Unknown; draft.origins.len()];
    let mut learn = |id: VariableId, ty: &SqlType| inferred[id] = unify(std::mem::take(&mut inferred[id]), ty);
    let mut declared_text = Vec::new();
    for unit in units {
        for (slot, site) in unit.sql.template.slots.iter().zip(sites(&unit.sql.template, &unit.trial)) {
            learn(slot.variable, site.ty());
            let parameter = &mut endpoint.parameters.all[slot.variable];
            if parameter.definition.json_type == Some(JsonType::String) && matches!(site.ty(), SqlType::Text { .. }) {
                declared_text.push(slot.variable);
            }
            // SQLite reads a negative limit as no limit at all.
            if site.usage.role == Role::RowCount && parameter.definition.minimum.is_none() {
                parameter.definition.minimum = Some(0.into());
                parameter.rules = Rules::new(&parameter.definition).unwrap_or_else(|_| parameter.rules.clone());
            }
        }
    }
    for (step, place) in endpoint.steps.iter().zip(&draft.step_places) {
        if let Action::Call(call) = &step.action {
            diagnostics.extend(
                learn_from_callee(call, &endpoint.parameters, &mut learn)
                    .map(|problem| problem.at(place.key("with").span())),
            );
        }
    }
    for (id, origin) in draft.origins.iter().enumerate() {
        match endpoint.parameters.all[id].step.as_ref().map(|value| columns::step_value(value, endpoint, units, draft))
        {
            Some(Ok((value, ty))) => {
                endpoint.parameters.all[id].step = Some(value);
                learn(id, &ty);
            }
            Some(Err(problem)) => diagnostics.push(problem.at(origin.mention.clone())),
            None => {}
        }
    }
    for (id, origin) in draft.origins.iter().enumerate() {
        // Declared as text, it may be compared with a name here and an id there.
        if declared_text.contains(&id) && inferred[id].is_number() {
            inferred[id] = SqlType::TEXT;
        }
        diagnostics.extend(assign_type(&mut endpoint.parameters, id, &inferred[id], origin).err());
        let parameter = &endpoint.parameters.all[id];
        let has_slot = units.iter().any(|unit| unit.sql.template.slots.iter().any(|slot| slot.variable == id));
        if has_slot && parameter.is_callers() && parameter.ty == SqlType::Unknown {
            let name = &parameter.name;
            diagnostics.push(
                Diagnostic::warning(format!(
                    "the type of `{name}` cannot be told from the SQL, so it is bound as it comes"
                ))
                .at(origin.mention.clone())
                .help(format!("declare it, as in `params: {{{name}: {{type: string}}}}`")),
            );
        }
    }
}

/// Also tells if a constant does not fit the parameter that it is passed to.
fn learn_from_callee(
    call: &Call,
    own: &Parameters,
    learn: &mut impl FnMut(VariableId, &SqlType),
) -> Option<Diagnostic> {
    let callee = &call.callee.parameters;
    let mut problem = None;
    for (id, value) in &call.with {
        let theirs = &callee.all[*id];
        match (value, &theirs.shape) {
            (JsonTemplate::Variable(_), Shape::Rows(fields)) => {
                let fields = fields.iter().map(|&field| &callee.all[field]);
                fields
                    .filter_map(|field| Some((*own.by_name.get(&field.name)?, &field.ty)))
                    .for_each(|(id, ty)| learn(id, ty));
            }
            (JsonTemplate::Variable(id), _) => learn(*id, &theirs.ty),
            (JsonTemplate::Constant(constant), _) => {
                let input = OwnedInput::json(constant);
                let outcome =
                    callee.argument(theirs, input.as_ref().map(OwnedInput::as_input).as_ref(), "", usize::MAX);
                problem = problem.or(outcome.err().map(|error| Diagnostic::error(&error.message)));
            }
            _ => {}
        }
    }
    problem
}

/// Decides how each slot binds its value. Gives a template with SQL around its placeholders, if any needs that.
pub fn bind_slots(unit: &mut Unit, parameters: &Parameters) -> Option<Template> {
    let template = &mut unit.sql.template;
    let sites = sites(template, &unit.trial);
    for (slot, site) in template.slots.iter_mut().zip(&sites) {
        slot.list_prefix = template.engine.dialect().list_prefix(&parameters.all[slot.variable].ty);
        slot.refuses_null = site.usage.role == Role::RowCount;
        // MySQL would compare a text column with a number as numbers, so that 0 matches every name.
        slot.as_text = matches!(site.usage.ty, SqlType::Text { .. } | SqlType::Enum(_));
    }
    let dialect = template.engine.dialect();
    let (mut wrapped, mut has_new_wrap) = (template.clone(), false);
    for (slot, site) in wrapped.slots.iter_mut().zip(&sites) {
        if slot.wrap.is_none() && !matches!(slot.kind, SlotKind::Choice(_)) {
            slot.wrap = dialect.wrap_placeholder(&parameters.all[slot.variable].ty, &site.usage, &site.reported);
            has_new_wrap |= slot.wrap.is_some();
        }
    }
    has_new_wrap.then_some(wrapped)
}

fn sites(template: &Template, trial: &Trial) -> Vec<Site> {
    let mut sites = vec![None::<Site>; template.slots.len()];
    for prepared in &trial.prepared {
        for (placeholder, slots) in prepared.variant.trace.placeholder_slots.iter().enumerate() {
            let site = Site {
                usage: prepared.analysis.params.get(placeholder).cloned().unwrap_or_default(),
                reported: prepared.description.params.get(placeholder).cloned().unwrap_or_default(),
            };
            for &slot in slots {
                sites[slot] = Some(sites[slot].take().map_or_else(|| site.clone(), |earlier| agreed(earlier, &site)));
            }
        }
    }
    sites.into_iter().map(Option::unwrap_or_default).collect()
}

/// A choice may change what a slot stands beside, as in `where {column} = {value}`.
fn agreed(earlier: Site, later: &Site) -> Site {
    let common = |a: SqlType, b: &SqlType| {
        if a.same_kind(b) && !matches!(a, SqlType::Text { .. } | SqlType::Enum(_)) || a == *b {
            a
        } else {
            SqlType::TEXT
        }
    };
    let role = match (earlier.usage.role, &later.usage.role) {
        (role, other) if role == *other => role,
        (Role::Compared { operator, .. }, Role::Compared { .. }) => Role::Compared { operator, column: None },
        _ => Role::Other,
    };
    let ty = match (earlier.usage.ty, &later.usage.ty) {
        (SqlType::Unknown, ty) => ty.clone(),
        (ty, SqlType::Unknown) => ty,
        (ty, other) if ty.is_number() && other.is_number() => unify(ty, other),
        (ty, other) => common(ty, other),
    };
    Site { usage: Usage { ty, role }, reported: common(earlier.reported, &later.reported) }
}

/// The type that a value must have to suit two places.
fn unify(first: SqlType, second: &SqlType) -> SqlType {
    match (&first, second) {
        (SqlType::Text { max_length: a }, SqlType::Text { max_length: b }) => {
            SqlType::Text { max_length: a.iter().chain(b).min().copied() }
        }
        (_, SqlType::Unknown) => first,
        (SqlType::Unknown | SqlType::Text { .. }, _)
        | (SqlType::Integer { .. }, SqlType::Decimal { .. } | SqlType::Float)
        | (SqlType::Date, SqlType::Timestamp | SqlType::TimestampTz) => second.clone(),
        _ => first,
    }
}
