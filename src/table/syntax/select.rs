//! `select=`: columns with aliases, paths, casts and aggregates, and embedded tables.

use super::scanner::Scanner;
use super::{Field, Query};
use crate::error::Error;
use crate::table::fault::{OVER_LIMIT, fault};

const DEEPEST_EMBEDDING: usize = 8;
const MOST_EMBEDDINGS: usize = 32;
const MOST_ITEMS: usize = 500;

#[derive(Debug, PartialEq)]
pub enum Item {
    Star,
    Output(Output),
    Embed(Box<Embed>),
}

#[derive(Debug, PartialEq)]
pub struct Output {
    pub alias: Option<String>,
    /// None for `count()`.
    pub field: Option<Field>,
    pub cast: Option<String>,
    /// With the cast of its result.
    pub aggregate: Option<(Aggregate, Option<String>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregate {
    Count,
    Sum,
    Average,
    Least,
    Greatest,
}

#[derive(Debug, PartialEq)]
pub struct Embed {
    pub alias: Option<String>,
    pub name: String,
    pub hint: Option<String>,
    pub inner: bool,
    pub spread: bool,
    pub query: Query,
}

impl Aggregate {
    const ALL: [Self; 5] = [Self::Count, Self::Sum, Self::Average, Self::Least, Self::Greatest];

    pub fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Average => "avg",
            Self::Least => "min",
            Self::Greatest => "max",
        }
    }
}

impl Embed {
    /// What it is called in the response and in other parameters.
    pub fn key(&self) -> &str {
        self.alias.as_ref().unwrap_or(&self.name)
    }
}

pub fn parse(value: &str) -> Result<Vec<Item>, Error> {
    if value.trim().is_empty() {
        return Ok(vec![Item::Star]);
    }
    let mut parser = Parser { scanner: Scanner::new("select", value), items: 0, embeddings: 0 };
    let items = parser.items(0)?;
    parser.scanner.end()?;
    Ok(items)
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    items: usize,
    embeddings: usize,
}

impl Parser<'_> {
    fn items(&mut self, depth: usize) -> Result<Vec<Item>, Error> {
        let mut items = Vec::new();
        loop {
            self.items += 1;
            within(self.items, MOST_ITEMS, "items")?;
            items.push(self.item(depth)?);
            if !self.scanner.take_spaced(",") {
                return Ok(items);
            }
        }
    }

    fn item(&mut self, depth: usize) -> Result<Item, Error> {
        let scanner = &mut self.scanner;
        if scanner.take_spaced("*") {
            return Ok(Item::Star);
        }
        let spread = scanner.take_spaced("...");
        let (mut alias, mut name) = (None, scanner.name()?);
        if !scanner.rest().starts_with("::") && scanner.take(":") {
            alias = Some(std::mem::replace(&mut name, scanner.name()?));
        }
        if !spread && name == "count" && scanner.take("()") {
            let aggregate = Some((Aggregate::Count, cast(scanner)?));
            return Ok(Item::Output(Output { alias, field: None, cast: None, aggregate }));
        }
        if spread || scanner.rest().starts_with(['(', '!']) {
            let embed = Embed { alias, name, hint: None, inner: false, spread, query: Query::default() };
            return self.embed(embed, depth + 1).map(|embed| Item::Embed(Box::new(embed)));
        }
        let (field, inner_cast) = (scanner.path_after(name)?, cast(scanner)?);
        let mut aggregate = None;
        if scanner.take(".") {
            let function = Aggregate::ALL.into_iter().find(|function| scanner.take(&format!("{}()", function.name())));
            let function =
                function.ok_or_else(|| scanner.expected("`count()`, `sum()`, `avg()`, `min()` or `max()`"))?;
            aggregate = Some((function, cast(scanner)?));
        }
        Ok(Item::Output(Output { alias, field: Some(field), cast: inner_cast, aggregate }))
    }

    fn embed(&mut self, mut embed: Embed, depth: usize) -> Result<Embed, Error> {
        self.embeddings += 1;
        within(self.embeddings, MOST_EMBEDDINGS, "embeddings")?;
        within(depth, DEEPEST_EMBEDDING, "levels of embedding")?;
        while self.scanner.take("!") {
            match self.scanner.name()? {
                word if word == "inner" || word == "left" => embed.inner = word == "inner",
                hint if embed.hint.is_none() => embed.hint = Some(hint),
                _ => return Err(self.scanner.expected("only one hint")),
            }
        }
        self.scanner.expect("(")?;
        let is_empty = self.scanner.rest().trim_start().starts_with(')');
        embed.query.items = Some(if is_empty { Vec::new() } else { self.items(depth)? });
        self.scanner.expect(")")?;
        Ok(embed)
    }
}

fn cast(scanner: &mut Scanner) -> Result<Option<String>, Error> {
    scanner.take("::").then(|| scanner.name()).transpose()
}

fn within(count: usize, most: usize, what: &str) -> Result<(), Error> {
    match count > most {
        true => Err(fault(OVER_LIMIT, format!("`select` has more than the limit of {most} {what}."))),
        false => Ok(()),
    }
}
