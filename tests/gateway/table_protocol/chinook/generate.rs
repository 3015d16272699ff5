//! Random reads, with values drawn from the data so that most find rows.

use super::data::{Column, Data, Kind, Relation, Table};
use super::read::{Condition, Embed, Read, Rows, Sort, Test};
use crate::support::*;
use crate::table_protocol::dice::Dice;

pub fn read<'a>(dice: &mut Dice, data: &'a Data) -> Read<'a> {
    let table = &data.tables[dice.below(data.tables.len())];
    let rows = if dice.percent(15) { totals(dice, table) } else { list(dice, data, table) };
    Read { counted: dice.percent(35), by_range: rows.limit.is_some() && dice.percent(20), rows }
}

fn list<'a>(dice: &mut Dice, data: &'a Data, table: &'a Table) -> Rows<'a> {
    let mut rows = shaped(dice, data, table, 0);
    rows.order = order(dice, table);
    for (index, embed) in rows.embeds.iter().enumerate() {
        let sortable = embed.rows.columns.iter().find(|(alias, column)| alias.is_none() && column.sorts_alike());
        if let Some((_, column)) = sortable.filter(|_| embed.relation.is_to_one && dice.percent(40)) {
            rows.order.insert(0, Sort { embed: Some(index), ..sort(dice, column) });
        }
    }
    if table.len() > 100 || dice.percent(50) {
        rows.limit = Some(1 + dice.below(25));
        rows.offset = dice.pick(&[0, 0, 0, 0, 1, 3, 20, table.len() / 2]);
    }
    rows
}

fn bare(table: &Table) -> Rows<'_> {
    let (columns, totals, embeds, conditions, order) = Default::default();
    Rows { table, columns, totals, embeds, conditions, order, offset: 0, limit: None }
}

fn columns_where(table: &Table, fits: impl Fn(&Column) -> bool) -> Vec<&Column> {
    table.columns.iter().filter(|column| fits(column)).collect()
}

fn totals<'a>(dice: &mut Dice, table: &'a Table) -> Rows<'a> {
    let mut rows = bare(table);
    rows.conditions = dice.several(0, 1, |dice| condition(dice, table, 0));
    for function in dice.some_of(1, 3, &["count", "sum", "avg", "min", "max"]) {
        let fitting = columns_where(table, |column| match function {
            "count" => true,
            "min" | "max" => column.sorts_alike(),
            _ => column.kind == Kind::Number,
        });
        rows.totals.push((function, (function != "count" || dice.percent(40)).then(|| dice.pick(&fitting))));
    }
    if dice.percent(75) {
        let column = dice.pick(&columns_where(table, |_| true));
        rows.columns.push((Some("grouped".into()), column));
        if column.sorts_alike() {
            rows.order.push(sort(dice, column));
            rows.limit = Some(1 + dice.below(30));
        }
    }
    rows
}

/// Columns, conditions and embeddings.
fn shaped<'a>(dice: &mut Dice, data: &'a Data, table: &'a Table, depth: usize) -> Rows<'a> {
    let mut rows = bare(table);
    for column in dice.some_of(0, 4, &columns_where(table, |_| true)) {
        rows.columns.push((dice.percent(15).then(|| format!("my_{}", column.name)), column));
    }
    let filters = dice.pick(if depth == 0 { &[0, 1, 1, 1, 2] } else { &[0, 0, 0, 1, 1] });
    rows.conditions = (0..filters).map(|_| condition(dice, table, 0)).collect();
    if dice.percent([55, 35, 20, 0][depth]) {
        let relations: Vec<_> = data.relations.iter().filter(|relation| relation.from == table.name).collect();
        for relation in dice.some_of(1, 2, &relations) {
            let index = rows.embeds.len();
            let embed = embed(dice, data, relation, depth + 1, index);
            let is_plain = embed.rows.totals.is_empty() && embed.rows.offset == 0 && !embed.is_spread;
            if is_plain && !embed.is_inner && dice.percent(20) {
                let lacks = Condition { is_negated: dice.percent(50), test: Test::Lacks(index) };
                rows.conditions.push(match dice.percent(60) {
                    true => lacks,
                    false => {
                        Condition { is_negated: false, test: Test::Logic("or", vec![lacks, condition(dice, table, 1)]) }
                    }
                });
            }
            rows.embeds.push(embed);
        }
    }
    rows
}

fn embed<'a>(dice: &mut Dice, data: &'a Data, relation: &'a Relation, depth: usize, index: usize) -> Embed<'a> {
    let (table, is_to_itself) = (data.table(relation.to), relation.from == relation.to);
    let mut embed = Embed {
        relation,
        alias: (is_to_itself || dice.percent(25)).then(|| format!("e{depth}{index}")),
        is_hinted: if is_to_itself { !relation.is_to_one } else { dice.percent(15) },
        is_inner: dice.percent(30),
        is_spread: false,
        rows: shaped(dice, data, table, depth),
    };
    let rows = &mut embed.rows;
    if relation.is_to_one {
        if !is_to_itself && rows.embeds.is_empty() && !rows.columns.is_empty() && dice.percent(30) {
            (embed.is_spread, embed.alias) = (true, None);
            rows.columns
                .iter_mut()
                .for_each(|(alias, column)| *alias = Some(format!("{}_of_{}", column.name, table.name)));
        }
    } else if rows.embeds.is_empty() && dice.percent(15) {
        (rows.columns, rows.totals) = (Vec::new(), vec![("count", None), ("max", Some(&table.columns[0]))]);
        embed.is_inner = false;
    } else {
        rows.order = order(dice, table);
        rows.limit = dice.percent(65).then(|| 1 + dice.below(4));
        // What `!inner` and `is.null` make of an offset past the last row is not documented.
        rows.offset = usize::from(!embed.is_inner && dice.percent(15));
    }
    embed
}

fn order<'a>(dice: &mut Dice, table: &'a Table) -> Vec<Sort<'a>> {
    let mut sortable = columns_where(table, Column::sorts_alike);
    if dice.percent(50) && sortable.iter().any(|column| column.values.contains(&Value::Null)) {
        sortable.retain(|column| column.values.contains(&Value::Null));
    }
    dice.some_of(0, 2, &sortable).into_iter().map(|column| sort(dice, column)).collect()
}

fn sort<'a>(dice: &mut Dice, column: &'a Column) -> Sort<'a> {
    Sort {
        embed: None,
        column,
        descends: dice.percent(50),
        nulls_first: dice.pick(&[None, None, Some(true), Some(false)]),
    }
}

fn condition<'a>(dice: &mut Dice, table: &'a Table, depth: usize) -> Condition<'a> {
    let test = if dice.percent([30, 25, 15, 0][depth]) {
        Test::Logic(dice.pick(&["or", "or", "and"]), dice.several(1, 3, |dice| condition(dice, table, depth + 1)))
    } else {
        let column = &table.columns[dice.below(table.columns.len())];
        comparison(dice, column)
    };
    Condition { is_negated: dice.percent(25), test }
}

fn comparison<'a>(dice: &mut Dice, column: &'a Column) -> Test<'a> {
    let mut operators = vec!["eq", "neq", "in", "is", "isdistinct"];
    match column.kind {
        Kind::Text => operators.extend(["like", "like", "ilike", "ilike", "match", "imatch"]),
        _ => operators.extend(["gt", "gte", "lt", "lte"]),
    }
    let operator = dice.pick(&operators);
    let operand = |dice: &mut Dice| match operator {
        "like" | "ilike" => pattern(dice, column, operator == "ilike"),
        "match" | "imatch" => expression(dice, column),
        _ => near_value(dice, column),
    };
    match operator {
        "is" => Test::IsNull(column),
        "in" => Test::In(column, dice.several(0, 5, operand)),
        _ if !["neq", "isdistinct"].contains(&operator) && dice.percent(20) => {
            Test::Quantified(column, operator, dice.pick(&["any", "any", "all"]), dice.several(1, 3, operand))
        }
        _ => Test::Compare(column, operator, operand(dice)),
    }
}

fn value<'a>(dice: &mut Dice, column: &'a Column) -> &'a Value {
    let start = dice.below(column.values.len());
    column.values.iter().cycle().skip(start).find(|value| !value.is_null()).unwrap()
}

/// A value of the column, or text that only a lax collation would take for one.
fn near_value(dice: &mut Dice, column: &Column) -> Value {
    match (value(dice, column), dice.below(10)) {
        (Value::String(text), 0) if column.kind == Kind::Text => text.to_lowercase().into(),
        (Value::String(text), 1) if column.kind == Kind::Text => format!("{text} ").into(),
        (value, _) => value.clone(),
    }
}

/// A few characters of a value, and whether they are its first.
fn fragment(dice: &mut Dice, column: &Column) -> (String, bool) {
    let text = value(dice, column).as_str().unwrap();
    let start = if dice.percent(40) { 0 } else { dice.below(text.chars().count()) };
    let fragment: String = text.chars().skip(start).take(1 + dice.below(4)).collect();
    (if dice.percent(30) { fragment.to_ascii_uppercase() } else { fragment }, start == 0)
}

/// Beyond ASCII, the case that `ilike` ignores depends on PostgreSQL's locale.
fn pattern(dice: &mut Dice, column: &Column, ascii_only: bool) -> Value {
    let (fragment, is_start) = fragment(dice, column);
    let piece = |character: char| match character {
        '%' | '_' | '\\' => format!("\\{character}"),
        _ if character == '*' || (ascii_only && !character.is_ascii()) || dice.percent(10) => "_".into(),
        _ => character.into(),
    };
    let middle: String = fragment.chars().map(piece).collect();
    format!("{}{middle}{}", if is_start { "" } else { dice.pick(&["*", "%"]) }, dice.pick(&["*", "*", "%", ""])).into()
}

/// Uses only what every engine's regular expressions share.
fn expression(dice: &mut Dice, column: &Column) -> Value {
    let (fragment, is_start) = fragment(dice, column);
    let middle = fragment.replace(|character: char| !character.is_ascii_alphanumeric(), ".");
    format!("{}{middle}{}", if is_start { "^" } else { "" }, dice.pick(&["", "", "[a-m]", ".*s$", "|[0-9]+$"])).into()
}
