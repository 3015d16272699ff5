//! Reads a grant's SQL, prepares it on its table, and types the values that it takes.

use crate::compile::analysis::analyze;
use crate::config::Place;
use crate::db::{DbError, DbErrorKind, Inspector};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::request::Context;
use crate::sql::{Catalog, Comparison, Engine, Lexer, Role, SqlType, TokenKind, Usage, Value};
use crate::table::{Fragment, FragmentInput};
use crate::template::{self, Argument, Node, SlotKind, Template, TemplateError, Trace, Variables};

pub struct FragmentDraft {
    fragment: Fragment,
    source: String,
    place: Place,
}

/// The SQL before and after a fragment, to prepare it in.
pub type Frame = (String, &'static str);

impl FragmentDraft {
    pub fn read(
        source: &str,
        place: Place,
        engine: Engine,
        has_auth: bool,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let placed = |diagnostic: Diagnostic, error: TemplateError| {
            error.help.into_iter().fold(diagnostic.at(place.text_span(error.range)), Diagnostic::help)
        };
        let mut warnings = Vec::new();
        let fragment = parse(source, engine, has_auth, &mut warnings);
        diagnostics.extend(warnings.into_iter().map(|warning| placed(Diagnostic::warning(&warning.message), warning)));
        let fragment =
            fragment.map_err(|error| diagnostics.push(placed(Diagnostic::error(&error.message), error))).ok()?;
        Some(Self { fragment, source: source.to_owned(), place })
    }

    /// The first frame gives the types; the fragment must be valid in all. The outer error is the database's silence.
    pub async fn verify(
        &self,
        frames: &[Frame],
        inspector: &mut Inspector,
        catalog: &Catalog,
    ) -> Result<Result<Fragment, Diagnostic>, DbError> {
        let mut fragment = self.fragment.clone();
        let mut sites = match self.prepare(&fragment, &frames[..1], inspector, catalog).await? {
            Ok(sites) => sites,
            Err(error) => {
                // A placeholder that is shared has one type, which may not suit all its places.
                fragment.template.slots.iter_mut().for_each(|slot| slot.separate = true);
                let Ok(sites) = self.prepare(&fragment, &frames[..1], inspector, catalog).await? else {
                    return Ok(Err(error));
                };
                sites
            }
        };
        let Fragment { template, inputs, .. } = &mut fragment;
        for (id, input) in inputs.iter_mut().enumerate() {
            let own = template.slots.iter().zip(&mut sites).filter(|(slot, _)| slot.variable == id);
            let types = own.map(|(_, (usage, reported))| match (&*reported, &usage.ty) {
                (SqlType::Unknown | SqlType::Text { .. }, SqlType::Text { .. }) if usage.role != Role::Assigned => {
                    SqlType::TEXT
                }
                (SqlType::Unknown, ty) | (SqlType::Text { .. }, ty @ SqlType::Text { .. }) => ty.clone(),
                (reported, _) => reported.clone(),
            });
            let known = types.filter(|ty| *ty != SqlType::Unknown).min_by_key(|ty| matches!(ty, SqlType::Text { .. }));
            input.ty = known.unwrap_or_else(|| input.context.natural_type());
        }
        let engine = template.engine;
        for (slot, (usage, reported)) in template.slots.iter_mut().zip(&sites) {
            slot.as_text = matches!(usage.ty, SqlType::Text { .. } | SqlType::Enum(_));
            // Or the owners `Ada` and `ada` would be one.
            let tests_equality =
                matches!(usage.role, Role::Compared { operator: Comparison::Equal | Comparison::In, .. });
            let exact = engine
                .phrases()
                .exact_placeholder()
                .filter(|_| tests_equality && matches!(usage.ty, SqlType::Text { .. }));
            slot.wrap = exact.or_else(|| engine.dialect().wrap_placeholder(&inputs[slot.variable].ty, usage, reported));
        }
        Ok(self.prepare(&fragment, frames, inspector, catalog).await?.map(|_| fragment))
    }

    /// For each slot, how it is used and the type that the engine reports.
    async fn prepare(
        &self,
        fragment: &Fragment,
        frames: &[Frame],
        inspector: &mut Inspector,
        catalog: &Catalog,
    ) -> Result<Result<Vec<(Usage, SqlType)>, Diagnostic>, DbError> {
        use DbErrorKind::{Busy, Misconfigured, Timeout, Unreachable};
        let template = &fragment.template;
        let mut sites = vec![<(Usage, SqlType)>::default(); template.slots.len()];
        for (before, after) in frames {
            for (variant, arguments) in samples(fragment).iter().enumerate() {
                let mut trace = Trace::default();
                let Ok(rendered) = template.render_after(before.clone(), Vec::new(), arguments, Some(&mut trace))
                else {
                    continue;
                };
                let sql = rendered.statement.sql + "\n" + after;
                let description = match inspector.describe(&sql).await {
                    Ok(description) => description,
                    Err(error) if matches!(error.kind, Unreachable | Misconfigured | Busy | Timeout) => {
                        return Err(error);
                    }
                    Err(error) => return Ok(Err(self.failure(&error, &trace, variant > 0, template))),
                };
                let usages = analyze(&sql, template.engine, catalog).params;
                for (index, slots) in trace.placeholder_slots.iter().enumerate() {
                    let site = (
                        usages.get(index).cloned().unwrap_or_default(),
                        description.params.get(index).cloned().unwrap_or_default(),
                    );
                    slots.iter().for_each(|&slot| sites[slot] = site.clone());
                }
            }
        }
        Ok(Ok(sites))
    }

    fn failure(&self, error: &DbError, trace: &Trace, lacks_values: bool, template: &Template) -> Diagnostic {
        let tokens = || Lexer::new(&self.source, template.engine).filter(|token| !token.is_blank());
        let is_subject = |name: &str| error.subject.as_ref().is_some_and(|subject| subject.eq_ignore_ascii_case(name));
        let named = tokens().find(|token| token.name().is_some_and(is_subject));
        let offset = error.position.and_then(|position| trace.source_offset(position));
        let token = named.or_else(|| tokens().find(|token| offset.is_some_and(|offset| token.range().end > offset)));
        let span = token.map_or_else(|| self.place.span(), |token| self.place.text_span(token.range()));
        let diagnostic = Diagnostic::error(&error.message).at(span);
        if lacks_values { diagnostic.note("this is so for a request that lacks a section's value") } else { diagnostic }
    }
}

fn parse(
    source: &str,
    engine: Engine,
    has_auth: bool,
    warnings: &mut Vec<TemplateError>,
) -> Result<Fragment, TemplateError> {
    let mut variables = Variables::default();
    let template = template::parse(source, engine, &mut variables, warnings)?;
    let mut ranges = vec![0..source.len(); variables.names().len()];
    let (mut depth, mut has_subquery, mut problem) = (0_usize, false, None);
    template.walk(|node, _| match node {
        Node::Slot(index) => ranges[template.slots[*index].variable] = template.slots[*index].range.clone(),
        Node::Each { range, .. } => problem = Some(TemplateError::new("a grant cannot use `each`", range.clone())),
        Node::Text { sql, start } => {
            for token in Lexer::new(sql, engine) {
                has_subquery |= token.is_word("select");
                depth += usize::from(token.kind == TokenKind::Symbol('('));
                // It would close the parentheses that keep the grant apart from a caller's filters.
                if token.kind == TokenKind::Symbol(')') && depth == 0 {
                    problem = Some(TemplateError::new(
                        "this parenthesis was never opened",
                        start + token.start..start + token.start + 1,
                    ));
                }
                depth = depth.saturating_sub(usize::from(token.kind == TokenKind::Symbol(')')));
            }
        }
        _ => {}
    });
    let input = |(id, name): (usize, &str)| {
        let refuse = |message| TemplateError::new(message, ranges[id].clone());
        if variables.is_from_caller(id) {
            return Err(refuse(format!("a grant has no parameter `{name}`"))
                .help("it can read `claims`, `header` and `request`, as in `{claims.sub}`"));
        }
        let is_list =
            template.slots.iter().any(|slot| slot.variable == id && matches!(slot.kind, SlotKind::List { .. }));
        Ok(FragmentInput {
            name: name.to_owned(),
            context: Context::parse(name, has_auth).map_err(refuse)?,
            ty: SqlType::Unknown,
            is_list,
        })
    };
    let inputs = variables.names().enumerate().map(input).collect::<Result<_, _>>()?;
    problem.map_or(Ok(Fragment { template, inputs, has_subquery }), Err)
}

/// Arguments with every value there, with only those that no section tests, and with each of the tested ones missing
/// or alone.
fn samples(fragment: &Fragment) -> Vec<Vec<Argument>> {
    let mut tested = Vec::new();
    fragment.template.walk(|node, _| {
        if let Node::Section(section) = node {
            tested.push(section.variable);
        }
    });
    let sample = |is_absent: &dyn Fn(usize) -> bool| {
        let argument = |(id, input): (usize, &FragmentInput)| match input.is_list {
            _ if tested.contains(&id) && is_absent(id) => Argument::Absent,
            true => Argument::List(vec![Value::Integer(0)]),
            false => Argument::Value(Value::Integer(0)),
        };
        fragment.inputs.iter().enumerate().map(argument).collect()
    };
    let mut samples: Vec<Vec<_>> = vec![sample(&|_| false)];
    let others = tested.iter().flat_map(|&one| [sample(&|id| id == one), sample(&|id| id != one)]);
    for other in others.chain([sample(&|_| true)]) {
        if !samples.contains(&other) {
            samples.push(other);
        }
    }
    samples
}
