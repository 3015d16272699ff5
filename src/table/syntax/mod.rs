//! The grammar of the query string. It knows no table: names are only read here, and resolved by the planner.

mod filter;
mod order;
mod scanner;
mod select;
#[cfg(test)]
mod tests;

pub use filter::{Comparator, Condition, Operator, Test, Truth};
pub use order::OrderTerm;
pub use select::{Aggregate, Embed, Item, Output};

use super::fault::{BAD_QUERY, Explain, excerpt, fault};
use crate::error::Error;
use crate::request::Pairs;
use crate::sql::JsonStep;
use scanner::Scanner;

/// A column, or a place inside its JSON.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: String,
    pub path: Vec<JsonStep>,
    /// The last arrow was `->>`.
    pub as_text: bool,
}

impl Field {
    /// What it is called in the response: the last key of its path, or else its column.
    pub fn key(&self) -> &str {
        let last = self.path.iter().rev().find_map(|step| if let JsonStep::Key(key) = step { Some(key) } else { None });
        last.unwrap_or(&self.name)
    }
}

/// What is asked of one table: the requested one, or an embedded one.
#[derive(Debug, Default, PartialEq)]
pub struct Query {
    /// None is `*`.
    pub items: Option<Vec<Item>>,
    pub filters: Vec<Condition>,
    pub order: Vec<OrderTerm>,
    pub limit: Option<u64>,
    pub offset: Option<u64>,
}

#[derive(Debug, Default)]
pub struct QueryString {
    pub query: Query,
    pub columns: Option<Vec<String>>,
    pub on_conflict: Option<Vec<String>>,
    pub cursor: Option<String>,
}

impl QueryString {
    pub fn parse(pairs: &Pairs) -> Result<Self, Error> {
        if pairs.iter().any(|(key, value)| key.contains('\0') || value.contains('\0')) {
            return Err(fault(BAD_QUERY, "A parameter must not contain the character U+0000."));
        }
        let mut parsed = Self::default();
        // Other parameters may name the embeddings, wherever `select` stands.
        let is_select = |key: &str, value: &str| key == "select" && !filter::is_filter(value);
        for (key, value) in pairs.iter().filter(|(key, value)| is_select(key, value)) {
            set_once(&mut parsed.query.items, select::parse(value)?, key)?;
        }
        for (key, value) in pairs.iter().filter(|(key, value)| !is_select(key, value)) {
            match &**key {
                "columns" if !filter::is_filter(value) => set_once(&mut parsed.columns, names(key, value)?, key)?,
                "on_conflict" if !filter::is_filter(value) => {
                    set_once(&mut parsed.on_conflict, names(key, value)?, key)?;
                }
                "cursor" if !filter::is_filter(value) => set_once(&mut parsed.cursor, value.to_string(), key)?,
                _ => parsed.query.add(key, value)?,
            }
        }
        Ok(parsed)
    }

    /// Whether a parameter is this one of the protocol's own, rather than a filter on a column of the same name.
    pub fn is_option(option: &str, key: &str, value: &str) -> bool {
        key == option && !filter::is_filter(value)
    }
}

impl Query {
    pub fn embeds(&self) -> impl Iterator<Item = &Embed> {
        self.items.iter().flatten().filter_map(|item| if let Item::Embed(embed) = item { Some(&**embed) } else { None })
    }

    /// Whether it, or an embedding in it, has a filter.
    pub fn has_filters(&self) -> bool {
        !self.filters.is_empty() || self.embeds().any(|embed| embed.query.has_filters())
    }

    /// An embedding whose filters shape only the embedded rows, and so pick none of this query's.
    pub fn idle_filter(&self) -> Option<&str> {
        self.embeds().find_map(|embed| {
            match embed.inner || self.filters.iter().any(|filter| filter.tests(embed.key())) {
                true => embed.query.idle_filter(),
                false => embed.query.has_filters().then(|| excerpt(embed.key())),
            }
        })
    }

    fn add(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let mut scanner = Scanner::new("parameter", key);
        let mut query = self;
        loop {
            if let Some((negated, any)) = filter::logic_operator(scanner.rest()).filter(|_| !filter::is_filter(value)) {
                query.filters.push(filter::parse_group(value, negated, any)?);
                return Ok(());
            }
            match scanner.rest() {
                _ if filter::is_filter(value) => {}
                "order" => return order::parse(value, &mut query.order),
                "limit" => return set_once(&mut query.limit, count(key, value)?, key),
                "offset" => return set_once(&mut query.offset, count(key, value)?, key),
                _ => {}
            }
            let field = scanner.field()?;
            if field.path.is_empty() && scanner.take(".") {
                query = query.embedded(&field.name)?;
            } else {
                scanner.end()?;
                query.filters.push(filter::parse(field, value)?);
                return Ok(());
            }
        }
    }

    /// By its alias, or else by its table's name if only one embedding has that.
    fn embedded(&mut self, name: &str) -> Result<&mut Self, Error> {
        let by_key = self.embeds().any(|embed| embed.key() == name);
        let mut fitting = self.items.iter_mut().flatten().filter_map(|item| match item {
            Item::Embed(embed) if name == if by_key { embed.key() } else { &embed.name } => Some(&mut embed.query),
            _ => None,
        });
        let name = excerpt(name);
        match (fitting.next(), fitting.next()) {
            (Some(query), None) => Ok(query),
            (Some(_), Some(_)) => Err(fault(BAD_QUERY, format!("`{name}` is embedded more than once."))
                .with_hint("Give each embedding an alias, and use that.")),
            (None, _) => Err(fault("PGRST108", format!("`{name}` is not an embedded resource in this request."))
                .with_hint(format!("Add `{name}()` to `select`."))),
        }
    }
}

fn set_once<T: PartialEq>(place: &mut Option<T>, value: T, key: &str) -> Result<(), Error> {
    if place.as_ref().is_some_and(|earlier| *earlier != value) {
        return Err(fault(BAD_QUERY, format!("`{}` is given twice, with different values.", excerpt(key))));
    }
    *place = Some(value);
    Ok(())
}

/// Counts beyond this mean the same as it does, and sums of two stay within every engine's integers.
pub const LARGEST_COUNT: u64 = 1 << 60;

fn count(key: &str, value: &str) -> Result<u64, Error> {
    let count = value.trim().parse::<u64>().map(|count| count.min(LARGEST_COUNT));
    count.map_err(|_| fault(BAD_QUERY, format!("`{}` must be a whole number, 0 or more.", excerpt(key))))
}

fn names(key: &str, value: &str) -> Result<Vec<String>, Error> {
    // What a client sends for rows that have no keys.
    if value.is_empty() && key == "columns" {
        return Ok(Vec::new());
    }
    let mut scanner = Scanner::new("list of columns", value);
    let mut names = vec![scanner.name()?];
    while scanner.take(",") {
        names.push(scanner.name()?);
    }
    scanner.end()?;
    Ok(names)
}
