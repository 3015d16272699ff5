//! Errors and warnings about the user's files, shown the way rustc shows them.

mod excerpt;
mod mask;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use excerpt::{Excerpt, Lines};

/// A file that the user wrote, decoded to UTF-8 with `\n` line ends.
pub struct SourceFile {
    /// The path as the user would type it.
    pub name: String,
    pub text: String,
}

/// Only the name, since the text may hold secrets.
impl fmt::Debug for SourceFile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(formatter)
    }
}

/// A byte range of a source file.
#[derive(Clone)]
pub struct Span {
    pub file: Arc<SourceFile>,
    pub range: Range<usize>,
    /// What the variables in it expand to, which a diagnostic placed here must not quote.
    pub expanded: Option<Arc<str>>,
}

/// Only the position, since the value may be a secret.
impl fmt::Debug for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}:{:?}", self.file, self.range)
    }
}

impl Span {
    /// Clamps `range` to the file and to character boundaries, so that any span can be shown.
    pub fn new(file: &Arc<SourceFile>, range: Range<usize>) -> Self {
        let start = file.text.floor_char_boundary(range.start);
        let end = file.text.ceil_char_boundary(range.end.clamp(start, file.text.len()));
        Self { file: file.clone(), range: start..end, expanded: None }
    }

    /// The line on which the span starts, counted from one.
    pub fn line(&self) -> usize {
        self.file.text[..self.range.start].matches('\n').count() + 1
    }

    pub fn text(&self) -> &str {
        &self.file.text[self.range.clone()]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    /// Context, such as the endpoint that the message is about.
    pub notes: Vec<String>,
    /// The fix.
    pub help: Option<String>,
    /// The cause may go away with no change to the files, as a lock does.
    pub is_passing: bool,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            span: None,
            notes: Vec::new(),
            help: None,
            is_passing: false,
        }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    pub fn at(mut self, span: impl Into<Option<Span>>) -> Self {
        self.span = span.into();
        match self.span.as_ref().and_then(|span| span.expanded.clone()) {
            Some(value) => self.without(&value),
            None => self,
        }
    }

    /// Takes a variable's value out of the message.
    pub fn without(mut self, value: &str) -> Self {
        let message = mask::without_value(&self.message, value);
        if message == self.message {
            return self;
        }
        self.message = message;
        self.note("its value comes from a variable, and is not shown")
    }

    pub fn passing(self) -> Self {
        Self { is_passing: true, ..self }
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Suggests the candidate nearest to a mistyped word, if one is near.
    pub fn suggest<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(word, candidates) {
            Some(candidate) => self.help(format!("did you mean `{candidate}`?")),
            None => self,
        }
    }

    fn render(&self, lines: &mut Lines, color: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let excerpt = self.span.as_ref().map(|span| (&span.file.name, lines.excerpt(span)));
        if let Some((name, excerpt)) = &excerpt {
            let snippet = Snippet::source(&excerpt.text).path(*name).line_start(excerpt.line_number);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(excerpt.marked.clone())));
        }
        group = group.elements(self.notes.iter().map(|note| Level::NOTE.message(note)));
        group = group.elements(self.help.iter().map(|help| Level::HELP.message(help)));
        let renderer = if color { Renderer::styled() } else { Renderer::plain() };
        let rendered = renderer.render(&[group]);
        match excerpt {
            // The renderer counts the column from the start of the text that it was given.
            Some((name, Excerpt { line_number, columns: (shown, real), .. })) if shown != real => {
                rendered.replacen(&format!("{name}:{line_number}:{shown}"), &format!("{name}:{line_number}:{real}"), 1)
            }
            _ => rendered,
        }
    }
}

/// Everything found wrong in one pass, in the order found.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.0.push(diagnostic);
    }

    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.iter()
    }

    pub fn count(&self, severity: Severity) -> usize {
        self.iter().filter(|diagnostic| diagnostic.severity == severity).count()
    }

    /// Keeps the first of those that say the same about the same place, as all users of one broken step do.
    pub fn without_repeats(self) -> impl Iterator<Item = Diagnostic> {
        let mut seen = std::collections::HashSet::new();
        self.into_iter().filter(move |diagnostic| match &diagnostic.span {
            Some(span) => seen.insert((span.file.name.clone(), span.range.start, diagnostic.message.clone())),
            None => true,
        })
    }

    pub fn has_errors(&self) -> bool {
        self.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
    }

    pub fn render(&self, color: bool) -> String {
        let mut lines = Lines::default();
        self.iter().map(|diagnostic| diagnostic.render(&mut lines, color) + "\n\n").collect()
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        self.0.extend(diagnostics);
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.render(false).trim_end())
    }
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Edit distance is quadratic, and a caller picks the word.
    if word.len() > 128 {
        return None;
    }
    let word = word.to_lowercase();
    let tolerated = word.chars().count().div_ceil(3);
    candidates
        .into_iter()
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= tolerated)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}
