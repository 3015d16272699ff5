//! Rows in aligned columns, for a terminal.

use serde::Deserialize;
use unicode_width::UnicodeWidthStr;

use crate::sql::Input;

#[derive(Default, Deserialize)]
struct Compact<'a> {
    columns: Vec<String>,
    #[serde(borrow)]
    data: Vec<Vec<Input<'a>>>,
}

/// A result in the `compact` output, under its column names, with numbers to the right.
pub fn from_compact(json: &[u8]) -> String {
    let Compact { columns, data } = serde_json::from_slice(json).unwrap_or_default();
    let text =
        |cell: &Input| cell.scalar().map_or_else(|| serde_json::to_string(cell).unwrap_or_default(), String::from);
    let is_number = |cell: &Input| cell.is_null() || (!cell.is_json_string() && text(cell).parse::<f64>().is_ok());
    let numeric: Vec<_> =
        (0..columns.len()).map(|index| data.iter().filter_map(|row| row.get(index)).all(is_number)).collect();
    let rule = columns.iter().map(|name| "-".repeat(name.width())).collect();
    let rows: Vec<_> =
        [columns, rule].into_iter().chain(data.iter().map(|row| row.iter().map(text).collect())).collect();
    format!("{}({})", aligned(&rows, &numeric), super::counted(data.len(), "row"))
}

pub fn aligned(rows: &[Vec<String>], to_the_right: &[bool]) -> String {
    // A stored value must not be able to steer the terminal.
    let printable = |cell: &String| {
        cell.chars().map(|c| if c.is_control() { c.escape_debug().to_string() } else { c.into() }).collect()
    };
    let rows: Vec<Vec<String>> = rows.iter().map(|row| row.iter().map(printable).collect()).collect();
    let width =
        |index: usize| rows.iter().filter_map(|row| row.get(index)).map(|cell| cell.width()).max().unwrap_or_default();
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(index, (cell, width))| {
            let padding = " ".repeat(width - cell.width());
            if to_the_right.get(index) == Some(&true) { padding + cell } else { format!("{cell}{padding}") }
        });
        format!("{}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}
