//! Finds the conditions of updates and deletes, so that a request that drops them all can be refused.
//!
//! Each such statement has two filters: one of the caller's values, and one of the gateway's (claims, headers, steps).
//! The second counts only where the first does not exist, since "all my rows" is not a filter that the caller gave.

#[derive(Default)]
pub struct Filters {
    /// Whether each filter has anything in it: the caller's at even indexes, the gateway's after it.
    is_used: Vec<bool>,
    /// The statements that are open, innermost last.
    open: Vec<Change>,
}

struct Change {
    first_filter: usize,
    depth: usize,
    in_condition: bool,
}

pub fn is_callers(filter: usize) -> bool {
    filter.is_multiple_of(2)
}

impl Filters {
    pub fn enter(&mut self, depth: usize) {
        self.open.push(Change { first_filter: self.is_used.len(), depth, in_condition: false });
        self.is_used.extend([false; 2]);
    }

    /// A parenthesis closes at this depth.
    pub fn leave(&mut self, depth: usize) {
        self.open.pop_if(|change| change.depth == depth);
    }

    pub fn word(&mut self, word: &str, depth: usize) {
        match (self.open.last_mut().filter(|change| change.depth == depth), word) {
            (Some(change), "where" | "on") => change.in_condition = true,
            (Some(change), "set" | "order" | "limit" | "returning") => change.in_condition = false,
            _ => {}
        }
    }

    /// The filter that a slot or section at the current place belongs to.
    pub fn guard(&mut self, is_callers: bool) -> Option<usize> {
        let filter = self.open.last().filter(|change| change.in_condition)?.first_filter + usize::from(!is_callers);
        self.is_used[filter] = true;
        Some(filter)
    }

    pub fn guarded(&self) -> Vec<bool> {
        self.is_used.chunks(2).flat_map(|pair| [pair[0], pair[1] && !pair[0]]).collect()
    }
}
