//! The body of a console request, and how its `params` become bound values.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use super::statement::{self, invalid_sql};
use crate::config::Console as Mode;
use crate::error::{Code, Error};
use crate::request::{Content, Request};
use crate::sql::{Engine, Input, Lexer, ListError, SqlType, Statement, Token, TokenKind, Value, Verb, convert};

pub struct Submission {
    sql: String,
    params: Params,
}

enum Params {
    /// For the engine's own placeholders.
    List(Vec<Value>),
    /// For `:name` and `{name}`.
    Named(Vec<(String, Value)>),
}

impl Submission {
    pub fn read(request: &Request) -> Result<Self, Error> {
        let unknown = |name: &str| {
            Error::parameter(
                Code::UnknownParameter,
                name,
                "is unknown; the console takes a body with `sql` and `params`",
            )
        };
        if let Some((name, _)) = request.query()?.iter().find(|(name, _)| name != "_") {
            return Err(unknown(name));
        }
        let members = match request.content()? {
            Content::Json(json) => Input::Json(json).members(),
            Content::None | Content::Form(_) => None,
        };
        let malformed = || Error::new(Code::InvalidRequest, "The body must be a JSON object with `sql` and `params`.");
        let (mut sql, mut params) = (None, None);
        for (name, value) in members.ok_or_else(malformed)? {
            let slot = match &*name {
                "sql" => &mut sql,
                "params" => &mut params,
                _ => return Err(unknown(&name)),
            };
            if slot.replace(value).is_some() {
                return Err(Error::parameter(Code::InvalidParameter, &name, "must be given once"));
            }
        }
        let sql = sql.ok_or_else(|| Error::parameter(Code::MissingParameter, "sql", "is required"))?;
        let text = sql.scalar().filter(|text| sql.is_json_string() && !text.contains('\0'));
        Ok(Self {
            sql: text.map(Cow::into_owned).ok_or_else(|| invalid_sql("must be text, without the character U+0000"))?,
            params: Params::read(params.filter(|params| !params.is_null()), request.list_limit)?,
        })
    }

    pub fn into_statement(self, engine: Engine, mode: Mode) -> Result<Statement, Error> {
        let (sql, verb) = statement::read(&self.sql, engine, mode)?;
        let (sql, values) = match self.params {
            Params::List(values) => (sql.to_owned(), values),
            Params::Named(named) => bind_names(sql, &named, engine)?,
        };
        let wanted = placeholder_count(&sql, engine);
        // The body of a routine or a trigger may hold what looks like a placeholder.
        if wanted != values.len() && !(values.is_empty() && verb == Verb::Other) {
            return Err(invalid_params(format!("has {} values, and the SQL takes {wanted}", values.len())));
        }
        Ok(Statement { sql, values, verb })
    }
}

impl Params {
    fn read(params: Option<Input>, limit: usize) -> Result<Self, Error> {
        let Some(params) = params else { return Ok(Self::List(Vec::new())) };
        if params.is_list() {
            let items = params.items(false, limit).map_err(|error| invalid_params(error.message(limit)))?;
            return items.iter().map(value).collect::<Result<_, _>>().map(Self::List);
        }
        let members = params.members().ok_or_else(|| invalid_params("must be a list or an object"))?;
        if members.len() > limit {
            return Err(invalid_params(ListError::TooLong.message(limit)));
        }
        let named = members.iter().map(|(name, input)| Ok((name.to_string(), value(input)?)));
        named.collect::<Result<_, _>>().map(Self::Named)
    }
}

fn invalid_params(problem: impl AsRef<str>) -> Error {
    Error::parameter(Code::InvalidParameter, "params", problem)
}

/// Binds as its JSON type, since nothing else is known of it.
fn value(input: &Input) -> Result<Value, Error> {
    let as_type = |ty| convert(input, &ty, 0);
    let value = match as_type(SqlType::Unknown) {
        Ok(Value::Untyped(text)) if text.starts_with(['t', 'f']) => as_type(SqlType::Boolean),
        Ok(Value::Untyped(_)) => as_type(SqlType::BIG_INTEGER).or_else(|_| as_type(SqlType::DECIMAL)),
        other => other,
    };
    value.map_err(|problem| invalid_params(format!("has a value that {problem}")))
}

fn placeholder_count(sql: &str, engine: Engine) -> usize {
    let placeholders = Lexer::new(sql, engine).filter(|token| token.kind == TokenKind::Placeholder);
    placeholders.fold(0, |count, token| match token.text.get(1..).and_then(|number| number.parse::<usize>().ok()) {
        Some(number) => count.max(number),
        None => count.saturating_add(1),
    })
}

/// Puts the engine's placeholders in the place of `:name` and `{name}`.
fn bind_names(sql: &str, named: &[(String, Value)], engine: Engine) -> Result<(String, Vec<Value>), Error> {
    let by_name: HashMap<_, _> = named.iter().map(|(name, value)| (name.as_str(), value)).collect();
    let mut unused: BTreeSet<_> = by_name.keys().copied().collect();
    let (mut bound, mut values) = (String::new(), Vec::new());
    let tokens: Vec<_> = Lexer::new(sql, engine).collect();
    let mut rest = tokens.as_slice();
    while let [first, after @ ..] = rest {
        rest = match name_at(rest, &bound) {
            Some((name, after)) => {
                let value = by_name.get(name).ok_or_else(|| invalid_params(format!("has no `{name:.100}`")))?;
                if values.len() == engine.dialect().max_placeholders() {
                    return Err(invalid_sql("has more placeholders than the engine takes"));
                }
                unused.remove(name);
                values.push(Value::clone(value));
                engine.dialect().write_placeholder(&mut bound, values.len());
                after
            }
            None => {
                bound.push_str(first.text);
                after
            }
        };
    }
    match unused.first() {
        Some(name) => Err(invalid_params(format!("has `{name:.100}`, which the SQL does not use"))),
        None => Ok((bound, values)),
    }
}

/// The name that `tokens` start with, and what follows it. A colon that clings to `before` is a cast or a slice.
fn name_at<'t, 'a>(tokens: &'t [Token<'a>], before: &str) -> Option<(&'a str, &'t [Token<'a>])> {
    let is_name = |token: &Token| token.kind == TokenKind::Word && !token.text.starts_with(|c: char| c.is_numeric());
    let clings = before.ends_with(|c: char| c.is_alphanumeric() || "_:'\")]".contains(c));
    match tokens {
        [colon, name, after @ ..] if colon.text == ":" && is_name(name) && !clings => Some((name.text, after)),
        [open, name, close, after @ ..] if open.text == "{" && is_name(name) && close.text == "}" => {
            Some((name.text, after))
        }
        _ => None,
    }
}
