//! Reads names, fields and values off the front of a parameter.

use super::Field;
use crate::error::Error;
use crate::sql::JsonStep;
use crate::table::fault::{BAD_QUERY, Explain, OVER_LIMIT, excerpt, fault};

const NAME_ENDS: [char; 7] = [',', '.', ':', '(', ')', '!', '*'];
const LONGEST_JSON_PATH: usize = 32;

pub struct Scanner<'a> {
    /// What is being read, for errors.
    what: &'static str,
    source: &'a str,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn new(what: &'static str, source: &'a str) -> Self {
        Self { what, source, rest: source }
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    pub fn skip_spaces(&mut self) {
        self.rest = self.rest.trim_start();
    }

    /// Takes `token` if it comes next.
    pub fn take(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    /// The same, with any spaces before it.
    pub fn take_spaced(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    pub fn expect(&mut self, token: &str) -> Result<(), Error> {
        if self.take_spaced(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    pub fn end(&self) -> Result<(), Error> {
        if self.rest.trim().is_empty() { Ok(()) } else { Err(self.expected("the end")) }
    }

    pub fn take_until(&mut self, ends: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    pub fn expected(&self, expected: &str) -> Error {
        let column = self.source.chars().count() - self.rest.chars().count() + 1;
        let found = self.rest.chars().next().map_or("the end".into(), |next| format!("`{next}`"));
        fault(BAD_QUERY, format!("The {} `{}` cannot be read.", self.what, excerpt(self.source)))
            .with_details(format!("Expected {expected} at character {column}, but found {found}."))
    }

    /// Text in double quotes with backslash escapes. Some clients escape nothing, so a quote ends it only where
    /// `may_follow` accepts what comes next.
    pub fn quoted(&mut self, may_follow: impl Fn(&str) -> bool) -> Option<String> {
        let mut characters = self.rest.strip_prefix('"')?.chars();
        let mut text = String::new();
        loop {
            match characters.next()? {
                '\\' => text.push(characters.next()?),
                '"' if may_follow(characters.as_str().trim_start()) => break,
                other => text.push(other),
            }
        }
        self.rest = characters.as_str().trim_start();
        Some(text)
    }

    pub fn name(&mut self) -> Result<String, Error> {
        self.skip_spaces();
        if let Some(name) = self.quoted(|rest| rest.is_empty() || rest.starts_with(NAME_ENDS) || rest.starts_with("->"))
        {
            return Ok(name);
        }
        let bare = self.rest.split(NAME_ENDS).next().and_then(|bare| bare.split("->").next()).unwrap_or_default();
        if bare.is_empty() {
            return Err(self.expected("a name"));
        }
        self.take(bare);
        Ok(bare.trim_end().to_owned())
    }

    pub fn field(&mut self) -> Result<Field, Error> {
        let name = self.name()?;
        self.path_after(name)
    }

    pub fn path_after(&mut self, name: String) -> Result<Field, Error> {
        let mut field = Field { name, path: Vec::new(), as_text: false };
        while !field.as_text && self.take("->") {
            if field.path.len() == LONGEST_JSON_PATH {
                return Err(fault(
                    OVER_LIMIT,
                    format!("A JSON path has more than the limit of {LONGEST_JSON_PATH} steps."),
                ));
            }
            field.as_text = self.take(">");
            let is_quoted = self.rest.starts_with('"');
            let key = self.name()?;
            field.path.push(key.parse().ok().filter(|_| !is_quoted).map_or(JsonStep::Key(key), JsonStep::Index));
        }
        Ok(field)
    }

    /// An item of a list that `close` ends.
    pub fn item(&mut self, close: char) -> String {
        let quoted = self.quoted(|rest| rest.starts_with([',', close]));
        quoted.unwrap_or_else(|| self.take_until(|next| next == ',' || next == close).to_owned())
    }
}
