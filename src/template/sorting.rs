//! Finds a slot that stands for a whole column or a direction in `order by` or `group by`.
//!
//! Bound as a value it would be a constant, and the engines would sort by it without complaint.

use super::{Slot, SlotKind};

/// What ends the clause.
const CLAUSE_ENDS: [&str; 15] = [
    ")",
    "limit",
    "offset",
    "fetch",
    "for",
    "having",
    "window",
    "order",
    "union",
    "except",
    "intersect",
    "rows",
    "range",
    "groups",
    "separator",
];

/// After these words, a slot is an operand.
const OPERATOR_WORDS: [&str; 16] = [
    "and", "or", "not", "is", "like", "ilike", "glob", "regexp", "rlike", "match", "escape", "to", "from", "zone",
    "div", "mod",
];

#[derive(Default)]
pub struct Sorting {
    /// The depths of the clauses that are open.
    clauses: Vec<usize>,
    /// A slot that is a name if its item ends here.
    suspect: Option<usize>,
}

impl Sorting {
    /// `text` is in lower case.
    pub fn token(&mut self, text: &str, depth: usize, slots: &mut [Slot]) {
        let ends_item = CLAUSE_ENDS.contains(&text) || matches!(text, "," | "asc" | "desc" | "nulls" | "?");
        if let Some(index) = self.suspect.take().filter(|_| ends_item) {
            slots[index].names_something = true;
        }
        self.clauses.pop_if(|clause| *clause == depth && CLAUSE_ENDS.contains(&text));
        self.clauses.extend((text == "by").then_some(depth));
    }

    pub fn slot(&mut self, index: usize, previous: &str, depth: usize, slots: &mut [Slot]) {
        self.token("?", depth, slots);
        let follows_operator =
            OPERATOR_WORDS.contains(&previous) || previous.starts_with(|c: char| "=<>!~+-*/%|&^@#".contains(c));
        let is_in_clause = self.clauses.last() == Some(&depth) && slots[index].kind == SlotKind::Value;
        self.suspect = (is_in_clause && !follows_operator).then_some(index);
    }
}
