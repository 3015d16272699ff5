//! Where a value of the config was written.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::yaml::{Content, Node, Scalar, Style};
use crate::diagnostic::{Diagnostic, SourceFile, Span};

/// A node of the config, cheap to clone. Walking to a child that does not exist stays at the parent.
#[derive(Clone)]
pub struct Place {
    node: Arc<Node>,
    key_span: Option<Span>,
}

impl Place {
    /// A whole file as one scalar, such as a `.sql` file.
    pub fn file(file: &Arc<SourceFile>) -> Self {
        // Verbatim text is found by its offset alone, so it is not copied.
        let content = Content::Scalar(Scalar::new("", Style::Verbatim));
        Self::root(Arc::new(Node::new(Span::new(file, 0..file.text.len()), content)))
    }

    pub(super) fn root(node: Arc<Node>) -> Self {
        Self { node, key_span: None }
    }

    pub fn key(&self, key: &str) -> Self {
        match self.node.entry(key) {
            Some(entry) => Self { node: entry.value.clone(), key_span: Some(entry.key_span.clone()) },
            None => self.clone(),
        }
    }

    pub fn index(&self, index: usize) -> Self {
        match self.node.items().and_then(|items| items.get(index)) {
            Some(item) => Self::root(item.clone()),
            None => self.clone(),
        }
    }

    /// The value.
    pub fn span(&self) -> Span {
        let expanded = self.node.scalar().and_then(|scalar| scalar.expanded.as_deref()).map(Arc::from);
        Span { expanded, ..self.node.span.clone() }
    }

    /// The key that the value stands under.
    pub fn key_span(&self) -> Span {
        self.key_span.clone().unwrap_or_else(|| self.span())
    }

    /// Where a byte range of a scalar's text stands in the file, through indentation, folding and escapes. For a
    /// value with variables in it, this is the whole value.
    pub fn text_span(&self, range: Range<usize>) -> Span {
        match self.node.scalar() {
            Some(scalar) if scalar.expanded.is_none() => scalar.locate(&self.node.span, range),
            _ => self.span(),
        }
    }

    /// Puts an error here, unless it has a position of its own.
    pub(super) fn blame(&self, error: Diagnostic) -> Diagnostic {
        if error.span.is_some() { error } else { error.at(self.span()) }
    }
}

/// Only the position, since the value may be a secret.
impl fmt::Debug for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.node.span.fmt(formatter)
    }
}
