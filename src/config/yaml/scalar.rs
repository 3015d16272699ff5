//! A scalar's text, its natural type, and the way back from that text to the file.

use std::iter;
use std::ops::Range;

use crate::diagnostic::Span;

#[derive(Clone, Debug)]
pub struct Scalar {
    /// As YAML reads it, before variables expand.
    pub text: String,
    pub style: Style,
    /// The text with its variables expanded, if it has any.
    pub expanded: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    SingleQuoted,
    DoubleQuoted,
    /// `|` or `>`.
    Block,
    /// Text that is exactly its source: a whole file, or a plain scalar tagged `!!str`.
    Verbatim,
}

/// A character other than white space, in a scalar's text and in its file.
pub struct Glyph {
    pub text: Range<usize>,
    pub source: Range<usize>,
}

impl Scalar {
    pub fn new(text: impl Into<String>, style: Style) -> Self {
        Self { text: text.into(), style, expanded: None }
    }

    pub fn value(&self) -> &str {
        self.expanded.as_deref().unwrap_or(&self.text)
    }

    /// Indentation and folding change only white space, so all other characters pair off in order.
    pub fn glyphs<'a>(&'a self, span: &'a Span) -> impl Iterator<Item = Glyph> + 'a {
        let in_text = self.text.char_indices().filter(|(_, character)| !is_blank(*character));
        in_text
            .zip(source_glyphs(span, self.style))
            .map(|((at, character), source)| Glyph { text: at..at + character.len_utf8(), source })
    }

    /// Where a byte range of `text` was written, given the scalar's own span.
    pub fn locate(&self, span: &Span, range: Range<usize>) -> Span {
        if self.style == Style::Verbatim {
            let in_file = |at: usize| span.range.start.saturating_add(at).min(span.range.end);
            return Span::new(&span.file, in_file(range.start)..in_file(range.end));
        }
        let (mut start, mut end) = (None, span.range.start);
        for glyph in self.glyphs(span) {
            if glyph.text.end > range.start {
                start.get_or_insert(glyph.source.start);
                if glyph.text.start >= range.end {
                    break;
                }
            }
            end = glyph.source.end;
        }
        Span::new(&span.file, start.unwrap_or(end)..end)
    }
}

fn is_blank(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\n' | '\r')
}

fn source_glyphs(span: &Span, style: Style) -> impl Iterator<Item = Range<usize>> {
    let source = &span.file.text[span.range.clone()];
    let mut at = match style {
        Style::Plain | Style::Verbatim => 0,
        Style::SingleQuoted | Style::DoubleQuoted => 1,
        Style::Block => source.find('\n').unwrap_or(source.len()),
    };
    iter::from_fn(move || {
        loop {
            let rest = source.get(at..)?;
            let (length, blank) = match (style, rest.chars().next()?) {
                (Style::SingleQuoted, '\'') => (2, false),
                (Style::DoubleQuoted, '\\') => escape(rest)?,
                (_, character) => (character.len_utf8(), is_blank(character)),
            };
            at += length;
            if !blank {
                return Some(span.range.start + at - length..span.range.start + at);
            }
        }
    })
}

/// The length of the escape that `source` starts with, and whether it stands for white space.
fn escape(source: &str) -> Option<(usize, bool)> {
    let length = match source.as_bytes().get(1)? {
        b'x' => 4,
        b'u' => 6,
        b'U' => 10,
        letter => return Some((2, b"nrt \t\n".contains(letter))),
    };
    let code = u32::from_str_radix(source.get(2..length)?, 16).ok()?;
    Some((length, char::from_u32(code).is_some_and(is_blank)))
}

/// The number or boolean that YAML takes a word for, if any.
pub fn natural_value(word: &str) -> Option<serde_yaml::Value> {
    // Nothing that could be structure reaches the parser, whatever a variable held.
    let is_word = word.len() <= 400 && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
    let value: serde_yaml::Value = is_word.then(|| serde_yaml::from_str(word).ok())??;
    (value.is_bool() || value.as_f64().is_some_and(f64::is_finite)).then_some(value)
}
