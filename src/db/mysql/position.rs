//! Finds the place of a syntax error from the server's "near '…' at line n".

/// The server cuts the quotation at 80 characters or bytes, and MariaDB spends three of them on dots.
const SHORTEST_CUT_QUOTATION: usize = 70;

/// The quoted rest of the statement, and its line.
pub fn quotation(message: &str) -> Option<(&str, usize)> {
    let (near, line) = message.split_once(" near '")?.1.rsplit_once("' at line ")?;
    Some((near, line.trim().parse().ok()?))
}

pub fn of_syntax_error(message: &str, sql: &str) -> Option<usize> {
    let (near, line) = quotation(message)?;
    // The server trims the statement before it counts lines.
    let sql = sql.trim_end_matches(|c: char| c == ';' || c.is_ascii_whitespace());
    let first = sql.len() - sql.trim_ascii_start().len();
    if near.is_empty() {
        return Some(sql.len());
    }
    if near.len() < SHORTEST_CUT_QUOTATION {
        let (start, _) = sql.char_indices().nth_back(near.chars().count() - 1)?;
        if starts_with(&sql[start..], near) {
            return Some(start);
        }
    }
    let near = near.strip_suffix("...").unwrap_or(near);
    let mut current_line = 1_usize;
    let candidates = sql[first..].char_indices().filter_map(|(offset, character)| {
        let distance = current_line.abs_diff(line);
        current_line += usize::from(character == '\n');
        starts_with(&sql[first + offset..], near).then_some((distance, first + offset))
    });
    candidates.min().map(|(_, offset)| offset)
}

/// Messages have `?` for a character beyond the basic plane.
fn starts_with(text: &str, near: &str) -> bool {
    let mut characters = text.chars();
    near.chars().all(|quoted| characters.next().is_some_and(|own| own == quoted || (quoted == '?' && !own.is_ascii())))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(near: &str, line: usize, sql: &str) -> Option<usize> {
        of_syntax_error(&format!("You have an error in your SQL syntax; use near '{near}' at line {line}"), sql)
    }

    #[test]
    fn a_short_quotation_is_the_end_of_the_statement() {
        assert_eq!(find("from t", 1, "select 'from t', from t; "), Some(17));
        assert_eq!(find("from '?'", 1, "select from '😀'"), Some(7));
        assert_eq!(find("", 1, "select 1 +\n"), Some(10));
    }

    #[test]
    fn the_line_picks_among_cut_quotations() {
        let row = "x".repeat(77);
        let sql = format!("\n\nselect {row}a\n{row}b\n{row}c");
        assert_eq!(find(&format!("{row}..."), 2, &sql), Some(88));
    }
}
