//! Infers each parameter's type from its slots, and decides how each slot binds it.

use super::prepare::Trial;
use crate::compile::draft::{Draft, assign_type};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::{Endpoint, Rules, Shape};
use crate::sql::{Role, SqlType, Usage};
use crate::template::{SlotKind, Template};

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

/// Types the endpoint's parameters. Gives a template with SQL around its placeholders, if any needs that.
pub fn infer(endpoint: &mut Endpoint, trial: &Trial, draft: &Draft, diagnostics: &mut Diagnostics) -> Option<Template> {
    let Endpoint { parameters, sql, .. } = endpoint;
    let sites = sites(&sql.template, trial);
    for (id, origin) in draft.origins.iter().enumerate() {
        let own_sites =
            || sql.template.slots.iter().zip(&sites).filter(|(slot, _)| slot.variable == id).map(|(_, site)| site);
        let parameter = &mut parameters.all[id];
        // SQLite reads a negative limit as no limit at all.
        if own_sites().any(|site| site.usage.role == Role::RowCount) && parameter.definition.minimum.is_none() {
            parameter.definition.minimum = Some(0.into());
            parameter.rules = Rules::new(&parameter.definition).unwrap_or_else(|_| parameter.rules.clone());
        }
        let inferred = own_sites().map(Site::ty).fold(SqlType::Unknown, unify);
        diagnostics.extend(assign_type(parameters, id, &inferred, origin).err());
        let parameter = &parameters.all[id];
        let is_bound = matches!(parameter.shape, Shape::Scalar | Shape::List) && parameter.context.is_none();
        if is_bound && parameter.ty == SqlType::Unknown {
            let name = &parameter.name;
            diagnostics.push(
                Diagnostic::warning(format!(
                    "the type of `{name}` cannot be told from the SQL, so any value is accepted"
                ))
                .at(origin.mention.clone())
                .help(format!("declare it, as in `params: {{{name}: {{type: string}}}}`")),
            );
        }
    }
    for (slot, site) in sql.template.slots.iter_mut().zip(&sites) {
        slot.refuses_null = site.usage.role == Role::RowCount;
        // MySQL would compare a text column with a number as numbers, so that 0 matches every name.
        slot.as_text = matches!(site.usage.ty, SqlType::Text { .. } | SqlType::Enum(_));
    }
    let dialect = sql.template.engine.dialect();
    let (mut wrapped, mut has_new_wrap) = (sql.template.clone(), false);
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
