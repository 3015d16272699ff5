//! `from request_context`: a one-row table of the request, written out as bound values.

use super::builder::Builder;
use super::{SlotKind, TemplateError};
use crate::sql::{Lexer, Token, TokenKind};

const TABLE: &str = "request_context";
const COLUMNS: [&str; 6] = ["params", "query", "headers", "body", "method", "path"];

/// The words that can follow a table and are not its alias.
const CLAUSE_WORDS: [&str; 21] = [
    "where",
    "join",
    "inner",
    "left",
    "right",
    "full",
    "cross",
    "natural",
    "on",
    "using",
    "group",
    "having",
    "order",
    "limit",
    "union",
    "except",
    "intersect",
    "returning",
    "window",
    "set",
    "for",
];

fn next<'a>(lexer: &Lexer<'a>) -> Option<Token<'a>> {
    lexer.clone().find(|token| !token.is_blank())
}

pub fn is_read(token: Token, previous: Option<Token>, rest: &Lexer) -> bool {
    let introduces_table =
        |before: Token| before.text == "," || ["from", "join", "using"].iter().any(|word| before.is_word(word));
    token.is_word(TABLE) && previous.is_some_and(introduces_table) && next(rest).is_none_or(|after| after.text != ".")
}

pub fn expand(token: Token, rest: &Lexer, builder: &mut Builder) -> Result<(), TemplateError> {
    for (index, column) in COLUMNS.into_iter().enumerate() {
        builder.text(if index == 0 { "(select " } else { ", " }, token.start);
        let variable = builder.variables.id(&format!("request.{column}"));
        builder.slot(variable, SlotKind::Value, token.range())?.optional = true;
        builder.text(&format!(" as {column}"), token.start);
    }
    let has_alias = next(rest).is_some_and(|after| match after.kind {
        TokenKind::Word => !CLAUSE_WORDS.iter().any(|word| after.is_word(word)),
        kind => kind == TokenKind::QuotedName,
    });
    builder.text(if has_alias { ")" } else { ") as request_context" }, token.start);
    Ok(())
}
