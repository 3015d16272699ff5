//! Parses a `.env` file. A bare `$` or `\` is an ordinary character, because passwords and Windows paths hold them.

use std::collections::HashMap;
use std::sync::Arc;

use super::encoding::{is_false_space, is_smart_quote, lookalike};
use crate::diagnostic::{Diagnostic, SourceFile, Span};

pub struct Definition {
    pub text: String,
    /// In single quotes, where `${…}` does not expand.
    pub literal: bool,
}

/// The definitions by name, of which the last counts, and the lines that are not definitions.
pub fn parse(file: &Arc<SourceFile>) -> (HashMap<String, Definition>, Vec<Diagnostic>) {
    let (mut definitions, mut errors) = (HashMap::new(), Vec::new());
    let mut cursor = Cursor { file, rest: &file.text };
    loop {
        cursor.rest = cursor.rest.trim_start();
        if cursor.rest.is_empty() {
            return (definitions, errors);
        }
        if !cursor.rest.starts_with('#') {
            match cursor.definition() {
                Ok((name, definition)) => drop(definitions.insert(name.to_owned(), definition)),
                Err(error) => errors.push(error),
            }
        }
        cursor.rest = &cursor.rest[cursor.line().len()..];
    }
}

struct Cursor<'a> {
    file: &'a Arc<SourceFile>,
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    fn at(&self) -> usize {
        self.file.text.len() - self.rest.len()
    }

    fn line(&self) -> &'a str {
        self.rest.split('\n').next().unwrap_or_default()
    }

    fn error(&self, message: &str, help: &str) -> Diagnostic {
        Diagnostic::error(message).at(Span::new(self.file, self.at()..self.at() + 1)).help(help)
    }

    fn definition(&mut self) -> Result<(&'a str, Definition), Diagnostic> {
        let line = self.line();
        let malformed = || self.error("this line is not a definition", "write `NAME=value`, or start it with `#`");
        let (head, value) = line.split_once('=').ok_or_else(malformed)?;
        let name = head.strip_prefix("export ").unwrap_or(head).trim();
        if name.is_empty() || !name.chars().all(|letter| letter.is_alphanumeric() || "_.-".contains(letter)) {
            return Err(malformed());
        }
        self.rest = self.rest[head.len() + 1..].trim_start_matches([' ', '\t']);
        let definition = match self.rest.chars().next() {
            Some(quote @ ('"' | '\'')) => Definition { text: self.quoted(quote)?, literal: quote == '\'' },
            Some(first) if is_smart_quote(first) || is_false_space(first) => {
                return Err(lookalike(self.file, self.at()));
            }
            _ => {
                let end = [" #", "\t#"].iter().filter_map(|comment| value.find(comment)).min();
                Definition { text: value[..end.unwrap_or(value.len())].trim().to_owned(), literal: false }
            }
        };
        Ok((name, definition))
    }

    fn quoted(&mut self, quote: char) -> Result<String, Diagnostic> {
        let mut text = String::new();
        let mut characters = self.rest[1..].chars();
        loop {
            match characters.next() {
                None => return Err(self.error("this quote is never closed", "end the value with the same quote")),
                Some(character) if character == quote => break,
                Some('\\') if quote == '"' => match characters.next() {
                    Some('n') => text.push('\n'),
                    Some(escaped @ ('"' | '\\')) => text.push(escaped),
                    Some('$') if characters.as_str().starts_with('{') => text.push_str("$$"),
                    Some('$') => text.push('$'),
                    other => text.extend(['\\'].into_iter().chain(other)),
                },
                Some(character) => text.push(character),
            }
        }
        self.rest = characters.as_str();
        let after = self.line().trim();
        if after.is_empty() || after.starts_with('#') {
            Ok(text)
        } else {
            Err(self.error("text follows the closing quote", "put the whole value in one pair of quotes"))
        }
    }
}
