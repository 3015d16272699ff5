//! Works out an endpoint's result columns, and how they are shown.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::locate;
use super::prepare::{Prepared, Trial};
use crate::compile::draft::{Draft, declared_type};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::{Endpoint, ResultColumn};
use crate::output::{Cast, INSERTED_KEY_COLUMN, Presentation, recase};
use crate::sql::{Engine, SqlType, Verb};

pub fn describe(
    trial: &Trial,
    endpoint: &Endpoint,
    draft: &Draft,
    diagnostics: &mut Diagnostics,
) -> (Option<Vec<ResultColumn>>, Presentation) {
    let template = &endpoint.sql.template;
    let mut presentation = (*endpoint.presentation).clone();
    let mut columns = merged(trial, template.engine);
    let is_known = draft.verify && (template.outline.verb != Verb::Call || !columns.is_empty());
    if is_known {
        diagnostics.extend(trial.prepared.iter().find_map(|prepared| namesakes(prepared, &presentation, draft)));
        diagnostics.extend(unknown_names(&columns, &presentation, draft));
    }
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
    presentation.types =
        columns.values().map(|(column, cast)| (column.name.clone(), column.ty.clone(), *cast)).collect();
    presentation.expected =
        trial.prepared.first().map(|first| presentation.layout(&Arc::from(&first.description.columns[..])));
    let visible = columns.into_values().map(|(column, _)| column).filter(|column| !presentation.hides(&column.name));
    (is_known.then(|| visible.collect()), presentation)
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

fn merged(trial: &Trial, engine: Engine) -> IndexMap<String, (ResultColumn, Cast)> {
    let mut merged = IndexMap::<String, (ResultColumn, Cast)>::new();
    for (column, cast) in trial.prepared.iter().flat_map(|prepared| of_variant(prepared, engine)) {
        let (known, known_cast) = merged.entry(column.name.clone()).or_insert_with(|| (column.clone(), cast));
        known.nullable |= column.nullable;
        if known.ty != column.ty
            && !(known.ty.same_kind(&column.ty) && !matches!(column.ty, SqlType::Enum(_) | SqlType::Text { .. }))
        {
            let both_text = known.ty.json_type() == Some("string") && column.ty.json_type() == Some("string");
            (known.ty, *known_cast) = (if both_text { SqlType::TEXT } else { SqlType::Unknown }, Cast::None);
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

fn namesakes(prepared: &Prepared, presentation: &Presentation, draft: &Draft) -> Option<Diagnostic> {
    let mut seen = HashMap::new();
    let mut visible = prepared.description.columns.iter().filter(|column| !presentation.hides(&column.name));
    let (first, second) =
        visible.find_map(|column| Some((seen.insert(recase(&column.name, presentation.format), column)?, column)))?;
    let key = recase(&second.name, presentation.format);
    let earlier_uses = usize::from(first.name == second.name);
    Some(
        Diagnostic::error(format!("two result columns have the key `{key}`"))
            .at(locate::name(&second.name, earlier_uses, &prepared.variant, draft))
            .help(format!("give one an alias, as in `{} as other_name`", second.name)),
    )
}

/// A mistyped `hide` would publish the column that it was meant to hide.
fn unknown_names(
    columns: &IndexMap<String, (ResultColumn, Cast)>,
    presentation: &Presentation,
    draft: &Draft,
) -> Vec<Diagnostic> {
    let names = || columns.keys().map(String::as_str);
    let missing = |name: &str| Diagnostic::error(format!("the result has no column `{name}`")).suggest(name, names());
    let declared = draft.columns.keys().filter(|name| !columns.contains_key(*name));
    let declared = declared.map(|name| missing(name).at(draft.place.key("columns").key(name).key_span()));
    let hidden = draft.hidden.iter().filter(|(name, ..)| !names().any(|column| column.eq_ignore_ascii_case(name)));
    let hidden = hidden.filter_map(|(name, place, is_own)| {
        match names().find(|column| recase(column, presentation.format) == *name && !presentation.hides(column)) {
            Some(column) => Some(missing(name).help(format!("`hide` takes the database's name, `{column}`"))),
            None => is_own.then(|| missing(name)),
        }
        .map(|diagnostic| diagnostic.at(place.span()))
    });
    declared.chain(hidden).collect()
}
