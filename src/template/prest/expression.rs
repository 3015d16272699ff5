//! Reads the inside of an action: Go's template expressions, with pREST's functions.

use std::ops::Range;

use super::action::string_length;
use crate::template::parse::is_name;
use crate::template::{Comparator, Formula, TemplateError, Variables};

/// Bounds both the recursion and what chained assignments can build.
const MOST_PARTS: usize = 200;

pub enum Expression {
    /// What pREST pastes as it is, whether as a value or as a name.
    Pasted(Formula),
    Value(Formula),
    Name(Formula),
    List(Formula),
    LimitOffset(Formula, Formula),
    Assignment(String, Formula),
}

/// The `$names` in scope.
#[derive(Default)]
pub struct Locals {
    names: Vec<(String, Formula)>,
    /// How many names there were when each open block began.
    marks: Vec<usize>,
    pub in_loop: bool,
}

impl Locals {
    pub fn set(&mut self, name: String, formula: Formula) {
        self.names.push((name, formula));
    }

    pub fn enter(&mut self) {
        self.marks.push(self.names.len());
    }

    pub fn leave(&mut self, ends_loop: bool) {
        self.names.truncate(self.marks.pop().unwrap_or_default());
        if ends_loop {
            self.names.retain(|(_, formula)| !formula.uses_item());
            self.in_loop = false;
        }
    }
}

pub fn parse(
    text: &str,
    range: &Range<usize>,
    locals: &Locals,
    variables: &mut Variables,
) -> Result<Expression, TemplateError> {
    let assignment = text.split_once(":=").filter(|(name, _)| name.starts_with('$') && is_name(name[1..].trim()));
    let mut reader = Reader { rest: assignment.map_or(text, |(_, value)| value), locals, variables, parts: 0 };
    let read = reader.pipeline().and_then(|expression| match (reader.rest.trim(), assignment) {
        ("", None) => Ok(expression),
        ("", Some((name, _))) => Ok(Expression::Assignment(name.trim().to_owned(), value(expression)?)),
        _ => Err("this `)` closes nothing".into()),
    });
    read.map_err(|message| TemplateError::new(message, range.clone()))
}

pub fn parse_value(
    text: &str,
    range: &Range<usize>,
    locals: &Locals,
    variables: &mut Variables,
) -> Result<Formula, TemplateError> {
    value(parse(text, range, locals, variables)?).map_err(|message| TemplateError::new(message, range.clone()))
}

fn value(expression: Expression) -> Result<Formula, String> {
    match expression {
        Expression::Pasted(formula) | Expression::Value(formula) => Ok(formula),
        _ => Err("this writes SQL, so it must stand alone in an action, outside any string".into()),
    }
}

struct Reader<'a> {
    rest: &'a str,
    locals: &'a Locals,
    variables: &'a mut Variables,
    parts: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, symbol: char) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn word(&mut self) -> &'a str {
        let rest = self.rest.trim_start();
        let (word, rest) =
            rest.split_at(rest.find(|c: char| c.is_whitespace() || "()|\"'`".contains(c)).unwrap_or(rest.len()));
        self.rest = rest;
        word
    }

    fn count(&mut self, parts: usize) -> Result<(), String> {
        self.parts += parts;
        if self.parts > MOST_PARTS { Err(format!("this action has more than {MOST_PARTS} parts")) } else { Ok(()) }
    }

    fn pipeline(&mut self) -> Result<Expression, String> {
        let mut expression = self.command(None)?;
        while self.take('|') {
            expression = self.command(Some(value(expression)?))?;
        }
        Ok(expression)
    }

    fn command(&mut self, piped: Option<Formula>) -> Result<Expression, String> {
        self.count(1)?;
        let function = self.rest.trim_start().starts_with(char::is_alphabetic).then(|| self.word());
        if function == Some("index") {
            return self.index();
        }
        let mut arguments = Vec::new();
        while !self.rest.trim().is_empty() && !self.rest.trim_start().starts_with([')', '|']) {
            arguments.push(self.operand()?);
        }
        arguments.extend(piped);
        match (function, arguments.as_slice()) {
            (Some(function), _) => self.call(function, arguments),
            (None, [only]) => Ok(Expression::Pasted(only.clone())),
            (None, _) => Err("an action holds one value, or a function with its arguments".into()),
        }
    }

    fn operand(&mut self) -> Result<Formula, String> {
        self.count(1)?;
        if self.take('(') {
            let inner = value(self.pipeline()?)?;
            return if self.take(')') { Ok(inner) } else { Err("a `(` is never closed".into()) };
        }
        self.rest = self.rest.trim_start();
        if self.rest.starts_with(['"', '\'', '`']) {
            let (string, rest) = self.rest.split_at(string_length(self.rest).ok_or("a string is never closed")?);
            self.rest = rest;
            let unescaped = string.starts_with('"').then(|| serde_json::from_str(string).ok()).flatten();
            return Ok(Formula::Constant(unescaped.unwrap_or_else(|| string[1..string.len() - 1].to_owned())));
        }
        match self.word() {
            "." if self.locals.in_loop => Ok(Formula::Item),
            word if let Some(name) = word.strip_prefix("$.").or(word.strip_prefix('.')) => self.parameter(name),
            word if word.parse::<f64>().is_ok() || matches!(word, "true" | "false") => {
                Ok(Formula::Constant(word.into()))
            }
            word => {
                let (_, formula) = self
                    .locals
                    .names
                    .iter()
                    .rfind(|(name, _)| name == word)
                    .ok_or(format!("`{word}` is not defined"))?;
                self.count(formula.size())?;
                Ok(formula.clone())
            }
        }
    }

    fn parameter(&mut self, name: &str) -> Result<Formula, String> {
        if is_name(name) {
            Ok(Formula::Variable(self.variables.id(name)))
        } else {
            Err(format!("`{name}` cannot name a parameter"))
        }
    }

    fn index(&mut self) -> Result<Expression, String> {
        let prefix = match self.word() {
            ".header" | "$.header" => "header.",
            "." | "$" => "",
            _ => return Err("`index` reads only `.header` and `.`".into()),
        };
        match self.operand()? {
            Formula::Constant(name) => self.parameter(&format!("{prefix}{name}")).map(Expression::Pasted),
            _ => Err("`index` needs a name in quotes".into()),
        }
    }

    fn call(&mut self, function: &str, arguments: Vec<Formula>) -> Result<Expression, String> {
        use Formula::Constant;
        let compare =
            |comparator, a: &Formula, b: &Formula| Formula::Compare(comparator, Box::new([a.clone(), b.clone()]));
        let either = |comparator, a, b| Formula::Any(vec![compare(comparator, a, b), compare(Comparator::Equal, a, b)]);
        Ok(Expression::Pasted(match (function, arguments.as_slice()) {
            ("inFormat" | "sqlList", [Constant(name)]) => return self.parameter(name).map(Expression::List),
            ("sqlVal", [Constant(name)]) => return self.parameter(name).map(Expression::Value),
            ("ident", [Constant(name)]) => return self.parameter(name).map(Expression::Name),
            ("limitOffset", [page, size]) => return Ok(Expression::LimitOffset(page.clone(), size.clone())),
            ("isSet", [Constant(name)]) => Formula::HasValue(Box::new(self.parameter(name)?)),
            ("defaultOrValue", [Constant(name), default]) => {
                Formula::First(vec![self.parameter(name)?, default.clone()])
            }
            ("split", [text, Constant(separator)]) if !separator.is_empty() => {
                Formula::Split(Box::new(text.clone()), separator.clone())
            }
            ("not", [operand]) => Formula::Not(Box::new(operand.clone())),
            ("and", [_, ..]) => Formula::All(arguments),
            ("or", [_, ..]) => Formula::Any(arguments),
            ("eq", [first, others @ ..]) if !others.is_empty() => {
                self.count(first.size() * others.len())?;
                Formula::Any(others.iter().map(|other| compare(Comparator::Equal, first, other)).collect())
            }
            ("ne", [a, b]) => Formula::Not(Box::new(compare(Comparator::Equal, a, b))),
            ("lt", [a, b]) => compare(Comparator::Less, a, b),
            ("gt", [a, b]) => compare(Comparator::Greater, a, b),
            ("le" | "ge", [a, b]) => {
                self.count(a.size() + b.size())?;
                either(if function == "le" { Comparator::Less } else { Comparator::Greater }, a, b)
            }
            ("unEscape", _) => return Err("values arrive decoded, so write the value without `unEscape`".into()),
            _ => {
                return Err(format!(
                    "`{function}` with these arguments is not supported; there are isSet, defaultOrValue, inFormat, sqlVal, \
                     sqlList, ident, split, limitOffset, index, not, and, or, eq, ne, lt, le, gt and ge"
                ));
            }
        }))
    }
}
