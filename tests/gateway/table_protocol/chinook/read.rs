//! A read, and how PostgREST's protocol spells it.

use super::data::{Column, Relation, Table, spelled};
use crate::support::*;

pub struct Read<'a> {
    pub rows: Rows<'a>,
    pub counted: bool,
    /// Whether the offset and limit go in a `Range` header.
    pub by_range: bool,
}

/// What is asked of one table, at the top or embedded.
pub struct Rows<'a> {
    pub table: &'a Table,
    /// With their aliases. `*` if there are neither these nor totals.
    pub columns: Vec<(Option<String>, &'a Column)>,
    /// Aggregate functions, grouped by `columns`.
    pub totals: Vec<(&'static str, Option<&'a Column>)>,
    pub embeds: Vec<Embed<'a>>,
    pub conditions: Vec<Condition<'a>>,
    pub order: Vec<Sort<'a>>,
    pub offset: usize,
    pub limit: Option<usize>,
}

pub struct Embed<'a> {
    pub relation: &'a Relation,
    pub alias: Option<String>,
    pub is_hinted: bool,
    pub is_inner: bool,
    pub is_spread: bool,
    pub rows: Rows<'a>,
}

pub struct Sort<'a> {
    /// The index of the to-one embedding that has the column.
    pub embed: Option<usize>,
    pub column: &'a Column,
    pub descends: bool,
    pub nulls_first: Option<bool>,
}

pub struct Condition<'a> {
    pub is_negated: bool,
    pub test: Test<'a>,
}

pub enum Test<'a> {
    Compare(&'a Column, &'static str, Value),
    /// An operator with `any` or `all`.
    Quantified(&'a Column, &'static str, &'static str, Vec<Value>),
    In(&'a Column, Vec<Value>),
    IsNull(&'a Column),
    /// The embedding with this index has no rows.
    Lacks(usize),
    /// `and` or `or`.
    Logic(&'static str, Vec<Condition<'a>>),
}

impl Read<'_> {
    pub fn parameters(&self, engine: Engine) -> Vec<(String, String)> {
        let mut parameters = vec![("select".into(), self.rows.select(engine))];
        self.rows.add_parameters(engine, "", &mut parameters);
        parameters.retain(|(name, _)| !(self.by_range && ["limit", "offset"].contains(&name.as_str())));
        parameters
    }

    pub fn range_header(&self) -> Option<String> {
        let Rows { offset, limit, .. } = self.rows;
        self.by_range
            .then(|| format!("{offset}-{}", limit.map_or(String::new(), |limit| (offset + limit - 1).to_string())))
    }

    /// Groups have no key to end their order.
    pub fn is_ordered(&self) -> bool {
        self.rows.totals.is_empty() || !self.rows.order.is_empty()
    }
}

impl Rows<'_> {
    fn select(&self, engine: Engine) -> String {
        let aliased = |alias: &Option<String>| alias.as_ref().map_or(String::new(), |alias| format!("{alias}:"));
        let mut items: Vec<_> =
            self.columns.iter().map(|(alias, column)| aliased(alias) + &spelled(engine, column.name)).collect();
        items.extend(self.totals.iter().map(|(function, column)| match column {
            Some(column) => format!("{}.{function}()", spelled(engine, column.name)),
            None => format!("{function}()"),
        }));
        if items.is_empty() {
            items.push("*".into());
        }
        for embed in &self.embeds {
            let mut item = if embed.is_spread { "...".into() } else { aliased(&embed.alias) };
            item += &spelled(engine, embed.target());
            if embed.is_hinted {
                item += &format!("!{}", spelled(engine, embed.relation.column.unwrap_or("playlist_track")));
            }
            items.push(format!("{item}{}({})", if embed.is_inner { "!inner" } else { "" }, embed.rows.select(engine)));
        }
        items.join(",")
    }

    fn add_parameters(&self, engine: Engine, prefix: &str, parameters: &mut Vec<(String, String)>) {
        let mut add = |name: &str, value: String| parameters.push((format!("{prefix}{name}"), value));
        for condition in &self.conditions {
            let (name, value) = self.spell(engine, condition, false);
            add(&name, value);
        }
        let term = |sort: &Sort| {
            let column = spelled(engine, sort.column.name);
            let target = sort.embed.map_or(column.clone(), |at| format!("{}({column})", self.embeds[at].name(engine)));
            let nulls = sort.nulls_first.map_or("", |first| if first { ".nullsfirst" } else { ".nullslast" });
            format!("{target}{}{nulls}", if sort.descends { ".desc" } else { "" })
        };
        if !self.order.is_empty() {
            add("order", self.order.iter().map(term).collect::<Vec<_>>().join(","));
        }
        if self.offset > 0 {
            add("offset", self.offset.to_string());
        }
        if let Some(limit) = self.limit {
            add("limit", limit.to_string());
        }
        for embed in &self.embeds {
            embed.rows.add_parameters(engine, &format!("{prefix}{}.", embed.name(engine)), parameters);
        }
    }

    /// The two sides of a parameter's `=`.
    fn spell(&self, engine: Engine, condition: &Condition, in_tree: bool) -> (String, String) {
        let not = if condition.is_negated { "not." } else { "" };
        let list = |values: &[Value]| values.iter().map(|value| literal(value, true)).collect::<Vec<_>>().join(",");
        let (column, test) = match &condition.test {
            Test::Compare(column, operator, value) => (column, format!("{operator}.{}", literal(value, in_tree))),
            Test::Quantified(column, operator, how, values) => {
                (column, format!("{operator}({how}).{{{}}}", list(values)))
            }
            Test::In(column, values) => (column, format!("in.({})", list(values))),
            Test::IsNull(column) => (column, "is.null".into()),
            Test::Lacks(embed) => return (self.embeds[*embed].name(engine), format!("{not}is.null")),
            Test::Logic(operator, parts) => {
                let part = |part: &Condition| {
                    let (name, value) = self.spell(engine, part, true);
                    format!("{name}{}{value}", if matches!(part.test, Test::Logic(..)) { "" } else { "." })
                };
                return (
                    format!("{not}{operator}"),
                    format!("({})", parts.iter().map(part).collect::<Vec<_>>().join(",")),
                );
            }
        };
        (spelled(engine, column.name), format!("{not}{test}"))
    }
}

impl Embed<'_> {
    /// A table's reference to itself goes by the name of its column.
    fn target(&self) -> &'static str {
        let Relation { from, to, column, is_to_one, .. } = *self.relation;
        column.filter(|_| from == to && is_to_one).unwrap_or(to)
    }

    pub fn name(&self, engine: Engine) -> String {
        self.alias.clone().unwrap_or_else(|| spelled(engine, self.target()))
    }
}

fn literal(value: &Value, is_delimited: bool) -> String {
    match value {
        Value::String(text) if is_delimited && !text.chars().all(char::is_alphanumeric) => {
            format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
        }
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
