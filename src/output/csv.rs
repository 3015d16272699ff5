//! Writes cells as CSV fields (RFC 4180).

use super::json::plain_text;
use crate::sql::Cell;

/// What a spreadsheet takes for the start of a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Null is an empty field and the empty string is `""`, so that the two can be told apart.
pub fn write_cell(out: &mut Vec<u8>, cell: &Cell, keep_formulas: bool) {
    match cell {
        Cell::Null => {}
        Cell::Text(text) => write_text(out, text, keep_formulas),
        _ => write_field(out, "", &plain_text(cell)),
    }
}

pub fn write_text(out: &mut Vec<u8>, text: &str, keep_formulas: bool) {
    let is_formula = text.trim_start_matches([' ', '\n']).starts_with(FORMULA_STARTS);
    write_field(out, if is_formula && !keep_formulas { "'" } else { "" }, text);
}

fn write_field(out: &mut Vec<u8>, guard: &str, text: &str) {
    // Semicolons and tabs separate fields in some locales, where they could start a new cell with a formula.
    let needs_quotes = text.is_empty() || text.contains([',', '"', '\r', '\n', ';', '\t']);
    if needs_quotes {
        out.push(b'"');
    }
    out.extend_from_slice(guard.as_bytes());
    for piece in text.split_inclusive('"') {
        out.extend_from_slice(piece.as_bytes());
        if piece.ends_with('"') {
            out.push(b'"');
        }
    }
    if needs_quotes {
        out.push(b'"');
    }
}
