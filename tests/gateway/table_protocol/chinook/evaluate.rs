//! What a read must give, worked out from the rows in memory with SQL's three-valued logic.

use std::cmp::Ordering;
use std::collections::HashMap;

use regex::Regex;
use serde_json::Map;

use super::data::Column;
use super::read::{Condition, Read, Rows, Sort, Test};
use crate::support::*;

/// Larger answers would only make the test slow.
const MOST_ROWS: usize = 900;

pub struct Answer {
    pub page: Vec<Value>,
    pub next_page: Vec<Value>,
    pub total: usize,
}

/// Gives nothing if the answer is too large.
pub fn answer(read: &Read) -> Option<Answer> {
    let matches = Matches::of(&read.rows);
    let groups = matches.listed(0..read.rows.table.len());
    let size = read.rows.limit.unwrap_or(usize::MAX);
    let mut pages = groups.get(read.rows.offset..).unwrap_or_default().chunks(size);
    let mut room = MOST_ROWS;
    let mut page =
        || pages.next().unwrap_or_default().iter().map(|rows| matches.object(rows, &mut room)).collect::<Option<_>>();
    Some(Answer { page: page()?, next_page: page()?, total: groups.len() })
}

/// Which rows of a table pass what is asked of it, and likewise for its embeddings.
struct Matches<'a> {
    asked: &'a Rows<'a>,
    passes: Vec<bool>,
    embeds: Vec<Matches<'a>>,
}

impl<'a> Matches<'a> {
    fn of(asked: &'a Rows<'a>) -> Self {
        let embeds = asked.embeds.iter().map(|embed| Self::of(&embed.rows)).collect();
        let mut matches = Self { asked, passes: Vec::new(), embeds };
        let verdicts: Vec<_> = asked.conditions.iter().map(|condition| matches.verdicts(condition)).collect();
        let passes = |row: usize| {
            let mut embeds = asked.embeds.iter().enumerate();
            verdicts.iter().all(|verdicts| verdicts[row] == Some(true))
                && embeds.all(|(at, embed)| !embed.is_inner || matches.first_related(at, row).is_some())
        };
        matches.passes = (0..asked.table.len()).map(passes).collect();
        matches
    }

    fn first_related(&self, embed: usize, row: usize) -> Option<usize> {
        self.asked.embeds[embed].relation.rows[row].iter().copied().find(|&related| self.embeds[embed].passes[related])
    }

    /// For each row: true, false or unknown.
    fn verdicts(&self, condition: &Condition) -> Vec<Option<bool>> {
        let length = self.asked.table.len();
        let verdicts = match &condition.test {
            Test::Compare(column, operator, operand) => compared(column, operator, operand),
            Test::Quantified(column, operator, how, operands) => {
                combined(*how == "any", length, operands.iter().map(|operand| compared(column, operator, operand)))
            }
            Test::In(column, operands) => {
                combined(true, length, operands.iter().map(|operand| compared(column, "eq", operand)))
            }
            Test::IsNull(column) => column.values.iter().map(|value| Some(value.is_null())).collect(),
            Test::Lacks(embed) => (0..length).map(|row| Some(self.first_related(*embed, row).is_none())).collect(),
            Test::Logic(operator, parts) => {
                combined(*operator == "or", length, parts.iter().map(|part| self.verdicts(part)))
            }
        };
        verdicts.into_iter().map(|verdict| verdict.map(|holds| holds != condition.is_negated)).collect()
    }

    /// The candidates that pass, in order, as the rows behind each object: one, or a group.
    fn listed(&self, candidates: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
        let mut rows: Vec<_> = candidates.filter(|&row| self.passes[row]).collect();
        rows.sort_by(|&a, &b| {
            self.asked
                .order
                .iter()
                .map(|sort| self.ordering(sort, a, b))
                .find(|order| order.is_ne())
                .unwrap_or(a.cmp(&b))
        });
        if self.asked.totals.is_empty() {
            return rows.into_iter().map(|row| vec![row]).collect();
        }
        let Some((_, column)) = self.asked.columns.first() else { return vec![rows] };
        let (mut groups, mut places) = (Vec::new(), HashMap::new());
        for row in rows {
            let place = *places.entry(column.values[row].to_string()).or_insert(groups.len());
            groups.resize(places.len(), Vec::new());
            groups[place].push(row);
        }
        groups
    }

    fn ordering(&self, sort: &Sort, a: usize, b: usize) -> Ordering {
        let value = |row: usize| {
            let row = sort.embed.map_or(Some(row), |embed| self.first_related(embed, row))?;
            Some(&sort.column.values[row]).filter(|value| !value.is_null())
        };
        match (value(a), value(b)) {
            (Some(a), Some(b)) if sort.descends => order_of(b, a),
            (Some(a), Some(b)) => order_of(a, b),
            (a, b) if sort.nulls_first.unwrap_or(sort.descends) => a.is_some().cmp(&b.is_some()),
            (a, b) => b.is_some().cmp(&a.is_some()),
        }
    }

    fn object(&self, rows: &[usize], room: &mut usize) -> Option<Value> {
        *room = room.checked_sub(1)?;
        let asked = self.asked;
        let mut object = Map::new();
        if asked.columns.is_empty() && asked.totals.is_empty() {
            object
                .extend(asked.table.columns.iter().map(|column| (column.name.into(), column.values[rows[0]].clone())));
        }
        for (alias, column) in &asked.columns {
            object.insert(alias.as_deref().unwrap_or(column.name).into(), column.values[rows[0]].clone());
        }
        object.extend(asked.totals.iter().map(|&(function, column)| (function.into(), total(function, column, rows))));
        for (embed, matches) in asked.embeds.iter().zip(&self.embeds) {
            let related = matches.listed(embed.relation.rows[rows[0]].iter().copied());
            let page = related.iter().skip(embed.rows.offset).take(embed.rows.limit.unwrap_or(usize::MAX));
            let list: Value = page.map(|rows| matches.object(rows, room)).collect::<Option<_>>()?;
            if embed.is_spread {
                let keys = embed.rows.columns.iter().filter_map(|(alias, _)| alias.as_ref());
                object.extend(keys.map(|key| (key.clone(), list[0][key].clone())));
            } else {
                object.insert(
                    embed.name(Engine::Postgres),
                    if embed.relation.is_to_one { list[0].clone() } else { list },
                );
            }
        }
        Some(object.into())
    }
}

fn order_of(a: &Value, b: &Value) -> Ordering {
    a.as_f64().zip(b.as_f64()).map_or_else(|| a.as_str().cmp(&b.as_str()), |(a, b)| a.total_cmp(&b))
}

fn compared(column: &Column, operator: &str, operand: &Value) -> Vec<Option<bool>> {
    let expression = match operator {
        "like" | "ilike" => Some(like_as_expression(operand.as_str().unwrap())),
        "match" | "imatch" => operand.as_str().map(str::to_owned),
        _ => None,
    };
    let flags = if operator.starts_with('i') { "(?i)" } else { "" };
    let expression = expression.map(|expression| Regex::new(&format!("{flags}{expression}")).unwrap());
    let verdict = |value: &Value| match operator {
        "isdistinct" => Some(value != operand),
        _ if value.is_null() => None,
        "eq" => Some(value == operand),
        "neq" => Some(value != operand),
        "gt" => Some(order_of(value, operand).is_gt()),
        "gte" => Some(order_of(value, operand).is_ge()),
        "lt" => Some(order_of(value, operand).is_lt()),
        "lte" => Some(order_of(value, operand).is_le()),
        _ => Some(expression.as_ref().unwrap().is_match(value.as_str().unwrap())),
    };
    column.values.iter().map(verdict).collect()
}

fn like_as_expression(pattern: &str) -> String {
    let (mut characters, mut expression) = (pattern.chars(), String::from("^"));
    while let Some(character) = characters.next() {
        expression += &match character {
            '*' | '%' => ".*".into(),
            '_' => ".".into(),
            '\\' => regex::escape(&characters.next().unwrap().to_string()),
            _ => regex::escape(&character.to_string()),
        };
    }
    expression + "$"
}

/// `or` if `decisive` is true, else `and`.
fn combined(decisive: bool, length: usize, parts: impl Iterator<Item = Vec<Option<bool>>>) -> Vec<Option<bool>> {
    let both =
        |(a, b): (Option<bool>, Option<bool>)| if [a, b].contains(&Some(decisive)) { Some(decisive) } else { a.and(b) };
    parts.fold(vec![Some(!decisive); length], |so_far, part| so_far.into_iter().zip(part).map(both).collect())
}

fn total(function: &str, column: Option<&Column>, rows: &[usize]) -> Value {
    let Some(column) = column else { return rows.len().into() };
    let values = || rows.iter().map(|&row| &column.values[row]).filter(|value| !value.is_null());
    let (count, sum) = (values().count(), values().filter_map(Value::as_f64).sum::<f64>());
    match function {
        "count" => count.into(),
        _ if count == 0 => Value::Null,
        "sum" => sum.into(),
        "avg" => (sum / count as f64).into(),
        "min" => values().min_by(|a, b| order_of(a, b)).unwrap().clone(),
        _ => values().max_by(|a, b| order_of(a, b)).unwrap().clone(),
    }
}
