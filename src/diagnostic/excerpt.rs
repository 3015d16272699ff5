//! The part of a file that a diagnostic shows.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::mask::{credential_starts, mask_secrets};
use super::{SourceFile, Span};

/// The bytes of a long line that are kept on each side of the marker.
const SHOWN: usize = 250;
/// The bytes on each side in which a secret may start or end.
const SEARCHED: usize = 2048;

pub struct Excerpt {
    pub line_number: usize,
    /// The line or a part of it, with secrets hidden.
    pub text: String,
    pub marked: Range<usize>,
    /// The marker's column in `text`, and in the whole line.
    pub columns: (usize, usize),
}

/// The lines of each file, found once however many diagnostics it has.
#[derive(Default)]
pub struct Lines(HashMap<*const SourceFile, Layout>);

struct Layout {
    starts: Vec<usize>,
    credential_starts: Vec<Option<usize>>,
}

impl Lines {
    pub fn excerpt(&mut self, span: &Span) -> Excerpt {
        let source = &span.file.text;
        let Layout { starts, credential_starts } = self.0.entry(Arc::as_ptr(&span.file)).or_insert_with(|| Layout {
            starts: std::iter::once(0).chain(source.match_indices('\n').map(|(at, _)| at + 1)).collect(),
            credential_starts: credential_starts(source),
        });
        let line_number = starts.partition_point(|start| *start <= span.range.start);
        let line_start = starts[line_number - 1];
        let line = &source[line_start..starts.get(line_number).map_or(source.len(), |next| next - 1)];

        let start = span.range.start - line_start;
        let around = |reach: usize| {
            line.floor_char_boundary(start.saturating_sub(reach))..line.ceil_char_boundary(start + reach)
        };
        let (searched, shown) = (around(SEARCHED), around(SHOWN));
        let end = (span.range.end - line_start).min(shown.end);

        // Masking keeps characters in place, not bytes.
        let credentials_start = credential_starts[line_number - 1].map(|at| at.saturating_sub(searched.start));
        let masked = mask_secrets(&line[searched.clone()], credentials_start);
        let in_masked = |at: usize| {
            let characters = line[searched.start..at].chars().count();
            masked.char_indices().nth(characters).map_or(masked.len(), |(at, _)| at)
        };
        let first = in_masked(shown.start);
        Excerpt {
            line_number,
            text: masked[first..in_masked(shown.end)].to_owned(),
            marked: in_masked(start) - first..in_masked(end) - first,
            columns: (line[shown.start..start].chars().count() + 1, line[..start].chars().count() + 1),
        }
    }
}
