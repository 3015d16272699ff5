//! Turns a database's complaints into diagnostics that point at the author's own text.

use std::collections::HashSet;
use std::ops::Range;

use super::Unit;
use super::prepare::{Failed, Variant};
use crate::compile::draft::Draft;
use crate::db::{DbError, DbErrorKind};
use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::sql::{Catalog, Engine, Lexer, Token, TokenKind};
use crate::template::{Decision, Node, SlotKind, Template};

/// A variant that fails is only a warning when each of its branches is valid in some other variant.
pub fn failures(unit: &Unit, draft: &Draft, catalog: &Catalog) -> Vec<Diagnostic> {
    let (trial, template) = (&unit.trial, &unit.sql.template);
    let is_error = |failed: &Failed| {
        matches!(failed.error.kind, DbErrorKind::MissingTable | DbErrorKind::MissingColumn)
            || trial.prepared.is_empty()
            || !failed.variant.decisions.iter().all(|decision| trial.covers(decision))
    };
    let has_errors = trial.failed.iter().any(is_error);
    let mut failures: Vec<_> = trial.failed.iter().filter(|failed| is_error(failed) == has_errors).collect();
    failures.sort_by_key(|failed| failed.variant.decisions.len());
    let mut reported: Vec<&Failed> = Vec::new();
    let mut places = HashSet::new();
    let mut diagnostics = Vec::new();
    for failed in failures {
        let span = span(failed, unit, draft);
        // More branches on top of a broken variant say nothing new, unless they name something else that is missing.
        let is_echo = |earlier: &&Failed| {
            earlier.variant.decisions.iter().all(|decision| failed.variant.decisions.contains(decision))
                && (failed.error.subject.is_none() || failed.error.subject == earlier.error.subject)
        };
        if reported.iter().any(is_echo) || !places.insert((span.file.name.clone(), span.range.start)) {
            continue;
        }
        reported.push(failed);
        let diagnostic =
            suggestion(Diagnostic::error(&failed.error.message).at(span), failed, template.engine, catalog);
        diagnostics.push(match has_errors {
            true => diagnostic,
            false => Diagnostic { severity: Severity::Warning, ..diagnostic }
                .note(format!("a request with {} gets a 400", combination(&failed.variant.decisions, template, draft))),
        });
    }
    diagnostics
}

/// Where a name stands in a variant, after `skipped` earlier uses.
pub fn name(name: &str, skipped: usize, variant: &Variant, unit: &Unit, draft: &Draft) -> Span {
    let tokens = tokens(&variant.sql, unit.sql.template.engine);
    let mut uses = tokens.iter().filter(|token| token.name().is_some_and(|other| other.eq_ignore_ascii_case(name)));
    let token = uses.nth(skipped).or(tokens.iter().find(|token| token.text == "*")).or(tokens.first());
    source_span(token.map_or(0..0, Token::range), variant, unit, draft)
}

fn tokens(sql: &str, engine: Engine) -> Vec<Token<'_>> {
    Lexer::new(sql, engine).filter(|token| !token.is_blank()).collect()
}

fn span(Failed { variant, error }: &Failed, unit: &Unit, draft: &Draft) -> Span {
    let tokens = tokens(&variant.sql, unit.sql.template.engine);
    let at_position = error.position.and_then(|position| {
        let index = tokens.iter().position(|token| token.range().end > position).or(tokens.len().checked_sub(1))?;
        // An engine may point at the start of `alias.column` when the column is what it misses.
        let qualified = tokens.get(index + 2).filter(|name| tokens[index + 1].text == "." && is_subject(name, error));
        qualified.or(tokens.get(index))
    });
    let token = at_position.or_else(|| subject(&tokens, error));
    // An engine that names no place for a syntax error has run out of input.
    let token = token.or(if error.kind == DbErrorKind::Syntax { tokens.last() } else { tokens.first() });
    source_span(token.map_or(0..0, Token::range), variant, unit, draft)
}

fn is_subject(token: &Token, error: &DbError) -> bool {
    token.name().zip(error.subject.as_ref()).is_some_and(|(name, subject)| name.eq_ignore_ascii_case(subject))
}

/// The use of the error's subject that fits the error best.
fn subject<'t, 'a>(tokens: &'t [Token<'a>], error: &DbError) -> Option<&'t Token<'a>> {
    let message = error.message.to_lowercase();
    let before = |index: usize, distance| index.checked_sub(distance).map(|index| &tokens[index]);
    let fits = |index: usize| {
        let next_is = |symbol| tokens.get(index + 1).is_some_and(|next| next.kind == TokenKind::Symbol(symbol));
        let follows =
            |words: &[&str]| before(index, 1).is_some_and(|token| words.iter().any(|word| token.is_word(word)));
        let name = tokens[index].name().unwrap_or_default().to_lowercase();
        let qualifier = before(index, 1).filter(|token| token.text == ".").and(before(index, 2)).and_then(Token::name);
        match (error.kind, qualifier) {
            (DbErrorKind::MissingTable, _) => follows(&["from", "join", "into", "update", "table"]),
            (DbErrorKind::MissingFunction, _) => next_is('('),
            (_, Some(qualifier)) => message.contains(&format!("{}.{name}", qualifier.to_lowercase())),
            (_, None) => !message.contains(&format!(".{name}")) && !follows(&["as", "from", "join"]) && !next_is('.'),
        }
    };
    let mut uses = (0..tokens.len()).filter(|&index| is_subject(&tokens[index], error));
    uses.clone().find(|&index| fits(index)).or_else(|| uses.next()).map(|index| &tokens[index])
}

fn source_span(range: Range<usize>, variant: &Variant, unit: &Unit, draft: &Draft) -> Span {
    let Some((slot, offset)) = variant.trace.slot_at(range.start) else {
        let start = variant.trace.source_offset(range.start).unwrap_or_default();
        return unit.place.text_span(start..start.saturating_add(range.len()));
    };
    let slot = &unit.sql.template.slots[slot];
    let chosen = variant.decisions.iter().find(|(start, _)| *start == slot.range.start);
    let key = chosen.and_then(|(_, choice)| draft.endpoint.parameters.all[slot.variable].choices().nth(*choice));
    match key.zip(draft.origins[slot.variable].definition.as_ref()) {
        Some((key, definition)) => definition.key("choices").key(key).text_span(offset..offset + range.len()),
        None => unit.place.text_span(slot.range.clone()),
    }
}

fn suggestion(diagnostic: Diagnostic, failed: &Failed, engine: Engine, catalog: &Catalog) -> Diagnostic {
    let Some(subject) = &failed.error.subject else { return diagnostic };
    let tokens = tokens(&failed.variant.sql, engine);
    let candidates: Vec<&str> = match failed.error.kind {
        DbErrorKind::MissingTable => catalog.tables().iter().map(|table| table.name.as_str()).collect(),
        DbErrorKind::MissingColumn => {
            let tables = tokens.iter().filter_map(|token| catalog.table(None, token.name()?));
            tables.flat_map(|table| &table.columns).map(|column| column.name.as_str()).collect()
        }
        _ => return diagnostic,
    };
    diagnostic.suggest(subject, candidates.into_iter().filter(|candidate| candidate != subject))
}

/// Names the branches of a variant, as in "only `offset`".
fn combination(decisions: &[Decision], template: &Template, draft: &Draft) -> String {
    let parameters = &draft.endpoint.parameters.all;
    let taken = |start: usize| decisions.iter().find(|decision| decision.0 == start).map(|decision| decision.1);
    let mut names = indexmap::IndexSet::new();
    template.walk(|node, _| match node {
        Node::Section(section)
            if taken(section.range.start).is_some() && section.test != crate::template::Test::Absent =>
        {
            names.insert(format!("`{}`", parameters[section.variable].name));
        }
        Node::Slot(index) if matches!(template.slots[*index].kind, SlotKind::Choice(_)) => {
            let slot = &template.slots[*index];
            let key = taken(slot.range.start).and_then(|choice| parameters[slot.variable].choices().nth(choice));
            names.extend(key.map(|key| format!("`{}={key}`", parameters[slot.variable].name)));
        }
        _ => {}
    });
    match names.is_empty() {
        true => "none of the optional parameters".to_owned(),
        false => format!("just {}", Vec::from_iter(names).join(" and ")),
    }
}
