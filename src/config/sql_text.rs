//! Guards SQL against what YAML and word processors do to it unseen.

use std::ops::Range;
use std::sync::Arc;

use super::encoding::{is_false_space, is_smart_quote, lookalike};
use super::yaml::{Scalar, Style};
use crate::diagnostic::{Diagnostic, SourceFile, Span};
use crate::sql::dollar_tag;

/// The SQL that a scalar holds, with the line breaks that end its comments restored. Offsets do not change.
pub fn from_scalar(scalar: &Scalar, span: &Span) -> Result<String, Diagnostic> {
    let sql = unfold_comments(scalar, span);
    if let Some(at) = first_lookalike(&sql) {
        return Err(lookalike(&span.file, scalar.locate(span, at..at + 1).range.start));
    }
    match cut_by_comment(scalar, &sql, span) {
        None => Ok(sql),
        Some(at) => Err(Diagnostic::error("YAML reads this `#` as the start of a comment, which cuts the SQL short")
            .at(Span::new(&span.file, at..at + 1))
            .help("write `|` after the key and the SQL on the lines below it; move a real comment to its own line")),
    }
}

pub fn check_file(file: &Arc<SourceFile>) -> Result<(), Diagnostic> {
    let front_matter = file.text.strip_prefix("---\n").and_then(|rest| rest.find("\n---")).map_or(0, |end| end + 4);
    match first_lookalike(&file.text[front_matter..]) {
        Some(at) => Err(lookalike(file, front_matter + at)),
        None => Ok(()),
    }
}

/// Folding joins lines with a space, which would make a `--` comment swallow the SQL after it.
fn unfold_comments(scalar: &Scalar, span: &Span) -> String {
    let mut sql = scalar.text.clone();
    if !sql.contains("--") && !sql.contains('#') {
        return sql;
    }
    let glyphs: Vec<_> = scalar.glyphs(span).collect();
    let is_line_break = |source: Range<usize>| span.file.text.get(source).is_some_and(|gap| gap.contains('\n'));
    let folds: Vec<usize> = glyphs
        .array_windows()
        .filter(|[before, after]| is_line_break(before.source.end..after.source.start))
        .filter(|[before, after]| {
            let gap = &scalar.text[before.text.end..after.text.start];
            !gap.is_empty() && !gap.contains('\n')
        })
        .map(|[_, after]| after.text.start - 1)
        .collect();

    let mut as_written = sql.clone();
    for &fold in &folds {
        as_written.replace_range(fold..=fold, "\n");
    }
    for backslash_escapes in [false, true] {
        for region in regions(&as_written, backslash_escapes).filter(|region| region.kind == Kind::LineComment) {
            if folds.binary_search(&region.range.end).is_ok() {
                sql.replace_range(region.range.end..=region.range.end, "\n");
            }
        }
    }
    sql
}

/// Where a YAML comment starts that, by its look or by what it leaves open, is the rest of the SQL.
fn cut_by_comment(scalar: &Scalar, sql: &str, span: &Span) -> Option<usize> {
    if scalar.style != Style::Plain {
        return None;
    }
    let after = &span.file.text[span.range.end..];
    let from_hash = after.trim_start();
    let comment = from_hash.strip_prefix('#')?.split('\n').next()?;
    let on_same_line = !after[..after.len() - from_hash.len()].contains('\n');

    let is_json_operator = comment.starts_with('>') || (comment.starts_with('-') && !comment.starts_with("--"));
    let has_operand = comment.trim_start().starts_with(|first: char| first.is_ascii_digit() || "{:'".contains(first));
    let is_cut = is_json_operator || (on_same_line && (has_operand || (is_open(sql, false) && is_open(sql, true))));
    is_cut.then_some(span.file.text.len() - from_hash.len())
}

/// Whether SQL ends inside quotes, a block comment or brackets.
fn is_open(sql: &str, backslash_escapes: bool) -> bool {
    let mut depth = 0_isize;
    for region in regions(sql, backslash_escapes) {
        match (region.kind, &sql[region.range]) {
            (Kind::Unclosed, _) => return true,
            (Kind::Code, "(" | "{") => depth += 1,
            (Kind::Code, ")" | "}") => depth -= 1,
            _ => {}
        }
    }
    depth > 0
}

/// The first smart quote or false space that is outside quotes and comments on every engine.
fn first_lookalike(sql: &str) -> Option<usize> {
    let is_lookalike = |character| is_smart_quote(character) || is_false_space(character);
    if sql.is_ascii() || !sql.contains(is_lookalike) {
        return None;
    }
    let found = |backslash_escapes| {
        regions(sql, backslash_escapes)
            .filter(|region| region.kind == Kind::Code && sql[region.range.clone()].starts_with(is_lookalike))
            .map(|region| region.range.start)
    };
    let with_escapes: Vec<_> = found(true).collect();
    found(false).find(|at| with_escapes.binary_search(at).is_ok())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// One character.
    Code,
    /// A string, a quoted name or a block comment.
    Enclosed,
    Unclosed,
    /// Without its line break.
    LineComment,
}

struct Region {
    kind: Kind,
    range: Range<usize>,
}

/// A rough lexing that suits all engines, since the engine is not known yet. They differ on `\` in strings.
fn regions(sql: &str, backslash_escapes: bool) -> impl Iterator<Item = Region> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (before, rest) = sql.split_at(at);
        let first = rest.chars().next()?;
        let enclosed = |length: Option<usize>| length.map_or((Kind::Unclosed, rest.len()), |n| (Kind::Enclosed, n));
        let between = |open: usize, close: &str| enclosed(rest[open..].find(close).map(|n| open + n + close.len()));
        let line_comment = || (Kind::LineComment, rest.find('\n').unwrap_or(rest.len()));
        let (kind, length) = match rest.as_bytes() {
            [b'\'' | b'"' | b'`', ..] => enclosed(quoted_length(rest, backslash_escapes)),
            [b'/', b'*', ..] => between(2, "*/"),
            [b'-', b'-', ..] => line_comment(),
            [b'#', b'>' | b'-', ..] => (Kind::Code, 1),
            [b'#', ..] if !before.trim_end().ends_with('{') => line_comment(),
            [b'$', ..] if let Some(tag) = dollar_tag(rest) => between(tag.len(), tag),
            _ => (Kind::Code, first.len_utf8()),
        };
        at += length;
        Some(Region { kind, range: at - length..at })
    })
}

fn quoted_length(sql: &str, backslash_escapes: bool) -> Option<usize> {
    let mut bytes = sql.bytes().enumerate();
    let (_, quote) = bytes.next()?;
    loop {
        match bytes.next()? {
            (at, byte) if byte == quote => return Some(at + 1),
            (_, b'\\') if backslash_escapes => drop(bytes.next()),
            _ => {}
        }
    }
}
