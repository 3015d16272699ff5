//! The parser of Querygate's own syntax: `{name}`, `:name`, sections and `each`.

use std::ops::Range;

use super::builder::Builder;
use super::request_context;
use super::{Node, Section, SlotKind, Template, TemplateError, Test, VariableId, Variables};
use crate::sql::{Engine, Lexer, Token, TokenKind};

/// Parses a template. Likely mistakes that are valid SQL all the same go to `warnings`.
pub fn parse(
    source: &str,
    engine: Engine,
    variables: &mut Variables,
    warnings: &mut Vec<TemplateError>,
) -> Result<Template, TemplateError> {
    let lexer = Lexer::new(source, engine);
    let mut parser =
        Parser { source, lexer, builder: Builder::new(engine, variables), blocks: Vec::new(), brackets: Vec::new() };
    let mut previous = None;
    while let Some(token) = parser.lexer.next() {
        if token.kind == TokenKind::String {
            warnings.extend(placeholder_in_string(token, previous, &source[token.range().end..]));
        }
        parser.read(token, previous)?;
        if !token.is_blank() {
            previous = Some(token);
        }
    }
    match parser.blocks.pop() {
        Some(block) => Err(TemplateError::new("this section is never closed", block.range)
            .help(format!("end it with `{{/{}}}`, outside any comment or string", block.closer))),
        None => Ok(parser.builder.finish()),
    }
}

struct Parser<'a> {
    source: &'a str,
    lexer: Lexer<'a>,
    builder: Builder<'a>,
    blocks: Vec<Block<'a>>,
    /// For each open `[`, whether it is a subscript, in which a colon makes a slice.
    brackets: Vec<bool>,
}

struct Block<'a> {
    closer: &'a str,
    variable: VariableId,
    /// None for `each`.
    test: Option<Test>,
    range: Range<usize>,
}

impl<'a> Parser<'a> {
    fn read(&mut self, token: Token<'a>, previous: Option<Token>) -> Result<(), TemplateError> {
        match token.kind {
            TokenKind::Symbol('{') => return self.tag(token.start),
            TokenKind::Symbol(':') if let Some(name) = self.colon_name(token.start) => {
                return self.value(name, token.start..token.start + 1 + name.len());
            }
            TokenKind::Word if request_context::is_read(token, previous, &self.lexer) => {
                return request_context::expand(token, &self.lexer, &mut self.builder);
            }
            TokenKind::Symbol('[') => self.brackets.push(previous.is_some_and(|before| {
                !before.is_word("array") && !matches!(before.kind, TokenKind::Symbol('[' | ','))
            })),
            TokenKind::Symbol(']') => drop(self.brackets.pop()),
            _ => {}
        }
        self.builder.token(token)
    }

    /// The name after a colon, unless the colon belongs to a cast, a slice, a label or a JSON pair.
    fn colon_name(&self, colon: usize) -> Option<&'a str> {
        let (before, after) = (&self.source[..colon], &self.source[colon + 1..]);
        let attached = before.ends_with(|c: char| c.is_alphanumeric() || "_:'\")]".contains(c));
        if attached || self.brackets.last() == Some(&true) || !after.starts_with(starts_name) {
            return None;
        }
        after.split(|c: char| !c.is_alphanumeric() && c != '_').next()
    }

    fn tag(&mut self, start: usize) -> Result<(), TemplateError> {
        let malformed = |end| {
            TemplateError::new("this is not a placeholder or a section", start..end)
                .help("write `{name}`, `{#name} … {/name}`, `{^name}`, `{?name}` or `{#each name} … {/each}`")
        };
        let inner = self.source[start + 1..].split_once('}').ok_or_else(|| malformed(start + 1))?.0;
        let range = start..start + inner.len() + 2;
        if self.source[..start].ends_with('$') {
            return Err(TemplateError::new("`${…}` is not expanded in SQL", start - 1..range.end)
                .help("write `{name}`, and give the parameter a `default`, where `${…}` does expand"));
        }
        self.lexer.resume_at(range.end);
        let inner = inner.trim();
        let name = inner.strip_prefix(['#', '^', '?', '/']).unwrap_or(inner).trim_start();
        let words: Vec<_> = name.split_whitespace().collect();
        match (inner.chars().next(), words.as_slice()) {
            _ if !words.iter().all(|word| is_name(word)) => Err(malformed(range.end)),
            (Some('#'), ["each", rows]) => self.open("each", rows, None, range),
            (Some('#'), [name]) => self.open(name, name, Some(Test::Present), range),
            (Some('^'), [name]) => self.open(name, name, Some(Test::Absent), range),
            (Some('?'), [name]) => self.open(name, name, Some(Test::Supplied), range),
            (Some('/'), [name]) => self.close(name, range),
            (_, [name]) => self.value(name, range),
            _ => Err(malformed(range.end)),
        }
    }

    fn value(&mut self, name: &str, range: Range<usize>) -> Result<(), TemplateError> {
        self.lexer.resume_at(range.end);
        let kind = self.builder.value_or_list(&mut self.lexer);
        // A step's column is its first value in one place and all of its values in another.
        let suffix = if kind != SlotKind::Value && name.starts_with("steps.") { "[]" } else { "" };
        let variable = self.builder.variables.id(&format!("{name}{suffix}"));
        self.builder.slot(variable, kind, range).map(drop)
    }

    fn open(
        &mut self,
        closer: &'a str,
        name: &str,
        test: Option<Test>,
        range: Range<usize>,
    ) -> Result<(), TemplateError> {
        if test.is_none() && self.blocks.iter().any(|block| block.test.is_none()) {
            return Err(TemplateError::new("`each` cannot stand inside another `each`", range));
        }
        let variable = self.builder.variables.id(name);
        self.blocks.push(Block { closer, variable, test, range: range.clone() });
        self.builder.open_block(range)
    }

    fn close(&mut self, name: &str, range: Range<usize>) -> Result<(), TemplateError> {
        let unmatched = || TemplateError::new(format!("`{{/{name}}}` closes no open section"), range.clone());
        let Block { closer, variable, test, range: opening } = self.blocks.pop().ok_or_else(unmatched)?;
        if closer != name {
            return Err(unmatched().help(format!("the innermost open section ends with `{{/{closer}}}`")));
        }
        self.builder.close_block(|body| match test {
            Some(test) => Node::Section(Section { variable, test, body, range: opening, filter: None }),
            None => Node::Each { rows: variable, body, range: opening, separator: ", " },
        });
        Ok(())
    }
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub fn is_name(text: &str) -> bool {
    let is_segment =
        |segment: &str| !segment.is_empty() && segment.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-'));
    text.starts_with(starts_name) && text.split('.').all(is_segment)
}

/// Finds `'%{name}%'` and `'{name}'`. Beside a cast or one of PostgreSQL's operators, that is an array or a JSON path.
fn placeholder_in_string(string: Token, previous: Option<Token>, rest: &str) -> Option<TemplateError> {
    let is_array = rest.starts_with("::")
        || previous.is_some_and(|token| matches!(token.kind, TokenKind::Symbol('>' | '@' | '&' | '-' | '|')));
    string.text.match_indices('{').find_map(|(open, _)| {
        let name = string.text[open + 1..].split(['{', '}']).next().filter(|name| is_name(name))?;
        let end = open + name.len() + 2;
        let fix = match (&string.text[..open], string.text.get(end..).filter(|_| string.text[..end].ends_with('}'))?) {
            (before, after) if before.ends_with('%') || after.starts_with('%') => {
                format!("write `concat('%', {{{name}}}, '%')`")
            }
            ("'", "'") if !is_array => {
                format!("remove the quotes; if it is an array or a path, write `'{{\"{name}\"}}'`")
            }
            _ => return None,
        };
        let message = format!("`{{{name}}}` is inside a string, so it is text and not a parameter");
        Some(TemplateError::new(message, string.start + open..string.start + end).help(fix))
    })
}

/// Checks that a choice's fragment is plain SQL that neither ends the statement nor runs on into it.
pub fn check_fragment(fragment: &str, engine: Engine) -> Result<(), TemplateError> {
    Lexer::new(fragment, engine).try_for_each(|token| match token.kind {
        TokenKind::Symbol('{') | TokenKind::Placeholder => {
            Err(TemplateError::new("a choice cannot hold a parameter", token.range()))
        }
        TokenKind::Symbol(';') => Err(TemplateError::new("a choice cannot end the statement", token.range())),
        TokenKind::Unterminated => {
            Err(TemplateError::new("this string, name or comment is never closed", token.range()))
        }
        _ => Ok(()),
    })
}
