//! Works out an endpoint's result columns, and how they are shown.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexMap;

use super::prepare::{Prepared, Trial};
use super::{Unit, locate};
use crate::compile::draft::{Draft, declared_type};
use crate::config::{Output, Place};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::{Action, Endpoint, ResultColumn, StepValue};
use crate::output::{Cast, INSERTED_KEY_COLUMN, Presentation, recase};
use crate::sql::{Catalog, Engine, SqlType, Verb};

type Columns = IndexMap<String, (ResultColumn, Cast)>;

/// What a step gives.
#[derive(Default)]
struct Outcome<'a> {
    /// None when only running it would tell.
    columns: Option<Columns>,
    /// What a callee hides, which stays hidden.
    hidden: &'a [String],
}

fn outcome<'a>(index: usize, endpoint: &'a Endpoint, units: &[Unit], draft: &Draft) -> Outcome<'a> {
    let columns = match (&endpoint.steps[index].action, units.iter().find(|unit| unit.step == Some(index))) {
        (Action::Call(call), _) => {
            let Presentation { types, hidden_columns, .. } = &*call.callee.presentation;
            let cast =
                |name: &str| types.iter().find(|(other, ..)| other == name).map_or(Cast::None, |(.., cast)| *cast);
            let entry = |column: &ResultColumn| (column.name.clone(), (column.clone(), cast(&column.name)));
            return Outcome {
                columns: call.callee.columns.as_ref().map(|columns| columns.iter().map(entry).collect()),
                hidden: hidden_columns,
            };
        }
        (_, Some(Unit { sql, trial, .. })) => {
            let columns = merged(trial, sql.template.engine);
            (draft.verify && (sql.template.outline.verb != Verb::Call || !columns.is_empty())).then_some(columns)
        }
        (Action::IssueToken { .. }, _) => {
            let token = ResultColumn { ty: SqlType::TEXT, nullable: false, ..unknown_column("token") };
            Some([("token".to_owned(), (token, Cast::None))].into())
        }
        _ => Some(Columns::new()),
    };
    Outcome { columns, hidden: &[] }
}

/// The value with its column spelled as the engine spells it, and its type.
pub fn step_value(
    value: &StepValue,
    endpoint: &Endpoint,
    units: &[Unit],
    draft: &Draft,
) -> Result<(StepValue, SqlType), Diagnostic> {
    const COUNTS: [&str; 2] = ["rowsAffected", "lastInsertId"];
    let columns = match outcome(value.index, endpoint, units, draft).columns {
        _ if COUNTS.contains(&value.column.as_str()) => return Ok((value.clone(), SqlType::BIG_INTEGER)),
        None => return Ok((value.clone(), SqlType::Unknown)),
        Some(columns) => columns,
    };
    let found = columns
        .get(&value.column)
        .or_else(|| columns.values().find(|(column, _)| column.name.eq_ignore_ascii_case(&value.column)));
    found.map(|(column, _)| (StepValue { column: column.name.clone(), ..*value }, column.ty.clone())).ok_or_else(|| {
        let names = columns.keys().map(String::as_str).chain(COUNTS);
        Diagnostic::error(format!("that step has no column `{}`", value.column)).suggest(&value.column, names)
    })
}

fn types(columns: &Columns) -> Vec<(String, SqlType, Cast)> {
    columns.values().map(|(column, cast)| (column.name.clone(), column.ty.clone(), *cast)).collect()
}

/// Sets how each step's rows are shown to later steps, and the last step's to the caller.
pub fn describe(endpoint: &mut Endpoint, units: &[Unit], draft: &Draft, diagnostics: &mut Diagnostics) {
    let last = endpoint.steps.len().saturating_sub(1);
    for index in 0..last {
        let Outcome { columns, hidden } = outcome(index, endpoint, units, draft);
        let presentation = Presentation {
            types: types(&columns.unwrap_or_default()),
            hidden_columns: hidden.to_vec(),
            ..Presentation::default()
        };
        endpoint.steps[index].presentation = Arc::new(presentation);
    }
    let Outcome { columns, hidden } = outcome(last, endpoint, units, draft);
    let unit = units.iter().find(|unit| unit.step == Some(last));
    let mut presentation = (*endpoint.presentation).clone();
    presentation.hidden_columns.extend_from_slice(hidden);
    let (is_known, mut columns) = (columns.is_some(), columns.unwrap_or_default());
    if is_known {
        diagnostics.extend(unit.and_then(|unit| {
            unit.trial.prepared.iter().find_map(|prepared| namesakes(prepared, &presentation, unit, draft))
        }));
        diagnostics.extend(unknown_names(&columns, hidden, &presentation, draft));
    }
    apply_declared(&mut columns, draft);
    presentation.types = types(&columns);
    let first = unit.and_then(|unit| unit.trial.prepared.first());
    presentation.expected = first.map(|first| presentation.layout(&Arc::from(&first.description.columns[..])));
    let visible = columns.into_values().map(|(column, _)| column).filter(|column| !presentation.hides(&column.name));
    endpoint.columns = is_known.then(|| visible.collect());
    endpoint.presentation = Arc::new(presentation);
    if endpoint.output == Output::Summary && draft.is_served() && !endpoint.can_summarize() {
        let error = Diagnostic::error("`output: summary` needs a result column named `grouping`");
        diagnostics.push(error.at(draft.step_places[last].span()).help("add one, or give this api another `output`"));
    }
}

fn apply_declared(columns: &mut Columns, draft: &Draft) {
    for (name, declared) in &draft.columns {
        let (column, cast) = columns.entry(name.clone()).or_insert_with(|| (unknown_column(name), Cast::None));
        column.description = declared.description.clone().or(column.description.take());
        let ty = declared_type(declared.json_type, declared.format.as_deref());
        let says_more =
            |ty: &SqlType| declared.format.is_some() || ty.json_type() != column.ty.json_type() || *ty == SqlType::Json;
        if let Some(ty) = ty.filter(says_more) {
            (*cast, column.ty) = (cast_to(&ty), ty);
        }
    }
}

fn unknown_column(name: &str) -> ResultColumn {
    ResultColumn {
        name: name.to_owned(),
        ty: SqlType::Unknown,
        nullable: true,
        always_present: true,
        description: None,
    }
}

fn cast_to(ty: &SqlType) -> Cast {
    match ty {
        SqlType::Boolean => Cast::Boolean,
        SqlType::Json => Cast::Json,
        _ if ty.is_number() => Cast::Number,
        _ => Cast::Text,
    }
}

fn merged(trial: &Trial, engine: Engine) -> Columns {
    let mut merged = Columns::new();
    for (column, cast) in trial.prepared.iter().flat_map(|prepared| of_variant(prepared, engine)) {
        let (known, known_cast) = merged.entry(column.name.clone()).or_insert_with(|| (column.clone(), cast));
        known.widen(&column);
        if *known_cast != cast {
            *known_cast = Cast::None;
        }
    }
    for (column, _) in merged.values_mut() {
        let has_it = |prepared: &Prepared| prepared.description.columns.iter().any(|other| other.name == column.name);
        column.always_present = trial.prepared.iter().all(has_it);
    }
    merged
}

fn of_variant(prepared: &Prepared, engine: Engine) -> Vec<(ResultColumn, Cast)> {
    let reported: Vec<_> =
        prepared.description.columns.iter().filter(|column| column.name != INSERTED_KEY_COLUMN).collect();
    let analyzed = Some(&prepared.analysis.columns).filter(|analyzed| analyzed.len() == reported.len());
    let column = |(index, reported): (usize, &&crate::sql::Column)| {
        let mut column = ResultColumn { ty: reported.ty.clone(), ..unknown_column(&reported.name) };
        let Some(analyzed) = analyzed.map(|analyzed| &analyzed[index]) else { return (column, Cast::None) };
        (column.nullable, column.description) = (analyzed.nullable, analyzed.comment.clone());
        // MySQL and SQLite report a comparison as a number, JSON as text, and some expressions as nothing.
        let cast = match (&reported.ty, &analyzed.ty) {
            _ if engine.dialect().reports_types() => None,
            (SqlType::Unknown | SqlType::Integer { .. }, SqlType::Boolean) => Some(Cast::Boolean),
            (SqlType::Unknown | SqlType::Text { .. } | SqlType::Binary, SqlType::Json) => Some(Cast::Json),
            (SqlType::Unknown, _) | (SqlType::Decimal { .. }, SqlType::Integer { .. }) => Some(Cast::None),
            _ => None,
        };
        if cast.is_some() {
            column.ty = analyzed.ty.clone();
        }
        (column, cast.unwrap_or(Cast::None))
    };
    reported.iter().enumerate().map(column).collect()
}

fn namesakes(prepared: &Prepared, presentation: &Presentation, unit: &Unit, draft: &Draft) -> Option<Diagnostic> {
    let mut seen = HashMap::new();
    let mut visible = prepared.description.columns.iter().filter(|column| !presentation.hides(&column.name));
    let (first, second) =
        visible.find_map(|column| Some((seen.insert(recase(&column.name, presentation.format), column)?, column)))?;
    let key = recase(&second.name, presentation.format);
    let earlier_uses = usize::from(first.name == second.name);
    Some(
        Diagnostic::error(format!("two result columns have the key `{key}`"))
            .at(locate::name(&second.name, earlier_uses, &prepared.variant, unit, draft))
            .help(format!("give one an alias, as in `{} as other_name`", second.name)),
    )
}

/// A mistyped `hide` would publish the column that it was meant to hide.
fn unknown_names(
    columns: &Columns,
    hidden_by_callee: &[String],
    presentation: &Presentation,
    draft: &Draft,
) -> Vec<Diagnostic> {
    let names = || columns.keys().map(String::as_str);
    let missing = |name: &str| Diagnostic::error(format!("the result has no column `{name}`")).suggest(name, names());
    let declared = draft.columns.keys().filter(|name| !columns.contains_key(*name));
    let declared = declared.map(|name| missing(name).at(draft.place.key("columns").key(name).key_span()));
    let hidden = draft.hidden.iter().filter(|(name, ..)| {
        !names().chain(hidden_by_callee.iter().map(String::as_str)).any(|column| column.eq_ignore_ascii_case(name))
    });
    let hidden = hidden.filter_map(|(name, place, is_own)| {
        match names().find(|column| recase(column, presentation.format) == *name && !presentation.hides(column)) {
            Some(column) => Some(missing(name).help(format!("`hide` takes the database's name, `{column}`"))),
            None => is_own.then(|| missing(name)),
        }
        .map(|diagnostic| diagnostic.at(place.span()))
    });
    declared.chain(hidden).collect()
}

/// Warns of a hidden name that is no column anywhere, which one endpoint alone cannot tell.
pub fn unknown_everywhere(drafts: &[Draft], endpoints: &[Arc<Endpoint>], catalog: &Catalog) -> Vec<Diagnostic> {
    let of_tables = catalog.tables().iter().flat_map(|table| &table.columns).map(|column| &column.name);
    let of_results = endpoints.iter().flat_map(|endpoint| &endpoint.presentation.types).map(|(name, ..)| name);
    let known: HashSet<String> = of_tables.chain(of_results).map(|name| name.to_ascii_lowercase()).collect();
    let mut reported = HashSet::new();
    let unchecked = drafts.iter().flat_map(|draft| draft.hidden.iter().filter(|(.., is_own)| !is_own || !draft.verify));
    let unknown = unchecked.filter(|(name, ..)| !known.contains(&name.to_ascii_lowercase()) && reported.insert(name));
    let warning = |(name, place, _): &(String, Place, bool)| {
        Diagnostic::warning(format!("no table or result has a column `{name}` to hide"))
            .at(place.span())
            .suggest(name, known.iter().map(String::as_str))
    };
    unknown.map(warning).collect()
}
