//! Keyset paging: the cursor in a `next` link, and conditions from which an index finds the rows after it.

use std::hash::{DefaultHasher, Hash, Hasher};

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::{Expr, Read, Sort};
use crate::error::Error;
use crate::sql::{Input, Phrases, SqlType, Value, convert};
use crate::table::Table;
use crate::table::fault::{BAD_QUERY, Explain, fault};
use crate::table::syntax::LARGEST_COUNT;

/// A longer one might not fit a URL, and MySQL sorts by only the first kilobyte of a value.
const LONGEST_CURSOR: usize = 1000;

pub struct Cursor {
    /// How many rows came before.
    pub position: u64,
    /// The last of those rows' value for each sort.
    pub values: Vec<Value>,
}

/// A run of rows that one statement reads.
#[derive(Default)]
pub struct Segment {
    pub conditions: Vec<Expr>,
    pub leading: Leading,
}

/// What a segment's rows have in the first sort column.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Leading {
    #[default]
    Anything,
    Values,
    Nulls,
}

impl Cursor {
    /// None where only an offset can say where the page ends.
    pub fn encode(&self, read: &Read, table: &Table, phrases: &dyn Phrases) -> Option<String> {
        let tagged = |value: &Value| match value {
            Value::Null => None,
            Value::Binary(bytes) => Some(format!("x{}", URL_SAFE_NO_PAD.encode(bytes))),
            Value::Integer(_) | Value::Decimal(_) => Some(format!("n{}", value.text()?)),
            Value::Float(number) => Some(format!("f{number:?}").replace("inf", "Infinity")),
            Value::Boolean(flag) => Some(format!("n{}", u8::from(*flag))),
            _ => Some(format!("t{}", value.text()?)),
        };
        let values: Vec<_> = self.values.iter().map(tagged).collect();
        let json = serde_json::to_vec(&(signature(read, table), self.position, values)).ok()?;
        let text = (json.len() <= LONGEST_CURSOR).then(|| URL_SAFE_NO_PAD.encode(json))?;
        Self::decode(&text, read, table, phrases).is_ok().then_some(text)
    }

    pub fn decode(text: &str, read: &Read, table: &Table, phrases: &dyn Phrases) -> Result<Self, Error> {
        let value = |(sort, tagged): (&Sort, Option<String>)| {
            let Some(tagged) = tagged else { return Some(Value::Null) };
            let (tag, text) = tagged.split_at_checked(1)?;
            let ty = match tag {
                _ if !phrases.has_loose_types() => &read.columns[sort.column].ty,
                "n" => &SqlType::DECIMAL,
                "f" => &SqlType::Float,
                "x" => &SqlType::Binary,
                _ => &SqlType::TEXT,
            };
            convert(&Input::Text(text.into()), ty, 1).ok()
        };
        let cursor = URL_SAFE_NO_PAD.decode(text).ok().filter(|_| read.seekable).and_then(|json| {
            let (signed, position, values): (u32, u64, Vec<Option<String>>) = serde_json::from_slice(&json).ok()?;
            let fits =
                signed == signature(read, table) && position <= LARGEST_COUNT && values.len() == read.order.len();
            let values = read.order.iter().zip(values).map(value).collect::<Option<_>>()?;
            fits.then_some(Self { position, values })
        });
        cursor.ok_or_else(|| {
            fault(BAD_QUERY, "The cursor does not belong to this table and order.")
                .with_hint("Follow the `Link` header as it is.")
        })
    }
}

fn signature(read: &Read, table: &Table) -> u32 {
    let mut hasher = DefaultHasher::new();
    for sort in &read.order {
        if let Expr::Column(id) = read.columns[sort.column].expr {
            (&table.name, &table.columns[id].name, sort.descending, sort.nulls_first).hash(&mut hasher);
        }
    }
    hasher.finish() as u32
}

/// One sort, with the cursor's value for it.
#[derive(Clone, Copy)]
struct Term<'a> {
    sort: Sort,
    expr: &'a Expr,
    value: &'a Value,
}

impl Read {
    /// The statements that read the rows after `cursor`, in order. No index serves "above this or null", nor null
    /// in a place where the engine does not keep it, so the nulls of the first sort column may be read apart.
    pub fn segments(&self, cursor: Option<&Cursor>, may_split: bool, phrases: &dyn Phrases) -> Vec<Segment> {
        let values = cursor.iter().flat_map(|cursor| &cursor.values);
        let term = |(sort, value): (&Sort, _)| Term { sort: *sort, expr: &self.columns[sort.column].expr, value };
        let mut terms: Vec<_> = self.order.iter().zip(values).map(term).collect();
        let splits = |sort: &&Sort| {
            let is_foreign_order = !phrases.index_orders_nulls(sort.nulls_first == sort.descending);
            may_split && self.seekable && sort.nullable && (cursor.is_some() || is_foreign_order)
        };
        let Some(first) = self.order.first().filter(splits) else {
            return vec![Segment {
                conditions: cursor.map(|_| seek(&terms, phrases)).into_iter().collect(),
                ..Segment::default()
            }];
        };
        let expr = || self.columns[first.column].expr.clone();
        let nulls = Segment { conditions: vec![Expr::is_null(expr())], leading: Leading::Nulls };
        let values = Segment { conditions: vec![Expr::is_not_null(expr())], leading: Leading::Values };
        let mut segments = if first.nulls_first { vec![nulls, values] } else { vec![values, nulls] };
        if let Some(term) = terms.first_mut() {
            let is_null = *term.value == Value::Null;
            term.sort.nullable = false;
            segments.drain(..usize::from(is_null != first.nulls_first));
            segments[0].conditions.push(seek(&terms[usize::from(is_null)..], phrases));
        }
        segments
    }
}

/// The rows after the terms' values, in the form that lets an index start there.
fn seek(terms: &[Term], phrases: &dyn Phrases) -> Expr {
    let is_plain = |term: &Term| *term.value != Value::Null && (!term.sort.nullable || term.sort.nulls_first);
    let Some(first) = terms.first().filter(|first| terms.len() > 1 && is_plain(first)) else { return after(terms) };
    let is_alike = |term: &&Term| is_plain(term) && term.sort.descending == first.sort.descending;
    let width = if phrases.seeks_by_row() { terms.iter().take_while(is_alike).count() } else { 1 };
    let exprs = Expr::List(terms[..width].iter().map(|term| term.expr.clone()).collect());
    let values = Expr::List(terms[..width].iter().map(|term| Expr::Value(term.value.clone())).collect());
    let start = Expr::Apply(if first.sort.descending { "{0} <= {1}" } else { "{0} >= {1}" }, vec![exprs, values]);
    Expr::All(vec![start, after(terms)])
}

fn after(terms: &[Term]) -> Expr {
    let Some((Term { sort, expr, value }, rest)) = terms.split_first() else { return Expr::Any(Vec::new()) };
    let compare = |pattern| Expr::Apply(pattern, vec![(*expr).clone(), Expr::Value((*value).clone())]);
    let mut ways = Vec::new();
    let tie = if **value == Value::Null {
        ways.extend(sort.nulls_first.then(|| Expr::is_not_null((*expr).clone())));
        Expr::is_null((*expr).clone())
    } else {
        ways.push(compare(if sort.descending { "{0} < {1}" } else { "{0} > {1}" }));
        ways.extend((sort.nullable && !sort.nulls_first).then(|| Expr::is_null((*expr).clone())));
        compare("{0} = {1}")
    };
    ways.extend((!rest.is_empty()).then(|| Expr::All(vec![tie, after(rest)])));
    Expr::Any(ways)
}
