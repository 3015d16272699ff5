//! A SQL string with actions in it, which becomes one bound value.

use super::action::Action;
use super::expression::{self, Locals};
use crate::sql::{Engine, Token};
use crate::template::{Formula, TemplateError, Variables};

const INTERVAL_UNITS: [&str; 7] = ["second", "minute", "hour", "day", "week", "month", "year"];

pub fn formula(
    token: Token,
    actions: &[Action],
    engine: Engine,
    locals: &Locals,
    variables: &mut Variables,
) -> Result<Formula, TemplateError> {
    let Some(opening) = token.text.find(['\'', '"', '`', '[']).filter(|_| !token.text.starts_with('$')) else {
        return Err(TemplateError::new("a value cannot stand in a dollar-quoted string", token.range())
            .help("use single quotes"));
    };
    let quote = &token.text[opening..=opening];
    let backslash_escapes = opening > 0 || engine.dialect().lexis().backslash_escapes;
    let (mut parts, mut at, mut trims_start) = (Vec::new(), opening + 1, false);
    for action in actions.iter().map(Some).chain([None]) {
        let end = action.map_or(token.text.len() - 1, |action| action.range.start - token.start);
        let text = token.text.get(at..end).unwrap_or_default();
        let text = if trims_start { text.trim_start() } else { text };
        let text = if action.is_some_and(|action| action.trims_before) { text.trim_end() } else { text };
        parts.extend((!text.is_empty()).then(|| Formula::Constant(unescape(text, quote, backslash_escapes))));
        let Some(action) = action else { break };
        (at, trims_start) = (action.range.end - token.start, action.trims_after);
        if matches!(action.keyword().0, "if" | "else" | "range" | "end") {
            return Err(TemplateError::new("a block cannot start or end inside a string", action.range.clone())
                .help("put the whole string, quotes and all, in each branch"));
        }
        if !action.text.is_empty() {
            parts.push(expression::parse_value(action.text, &action.range, locals, variables)?);
        }
    }
    Ok(if parts.len() == 1 { parts.swap_remove(0) } else { Formula::Concat(parts) })
}

/// `date '…'` takes only a literal.
pub fn refuse_typed(previous: Option<Token>, string: Token, next: Option<Token>) -> Result<(), TemplateError> {
    let has_unit = next.is_some_and(|next| INTERVAL_UNITS.iter().any(|unit| next.is_word(unit)));
    match previous
        .filter(|word| ["date", "time", "timestamp", "timestamptz", "interval"].iter().any(|ty| word.is_word(ty)))
    {
        Some(ty) if !has_unit => {
            Err(TemplateError::new(format!("a value cannot follow `{}`", ty.text), string.range())
                .help(format!("write `cast('…' as {})`", ty.text)))
        }
        _ => Ok(()),
    }
}

fn unescape(text: &str, quote: &str, backslash_escapes: bool) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match characters.next_if(|next| {
            (character == '\\' && backslash_escapes) || (*next == character && quote.starts_with(character))
        }) {
            None => plain.push(character),
            Some('n') => plain.push('\n'),
            Some('r') => plain.push('\r'),
            Some('t') => plain.push('\t'),
            // The backslash stays for `like` to read.
            Some(wildcard @ ('%' | '_')) => plain.extend(['\\', wildcard]),
            Some(escaped) => plain.push(escaped),
        }
    }
    plain
}
