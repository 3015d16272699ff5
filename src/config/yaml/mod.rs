//! YAML as a tree in which every key and value knows where it was written.

mod parser;
mod scalar;
mod syntax;

use std::sync::Arc;

use indexmap::IndexMap;

pub use parser::parse;
pub use scalar::{Scalar, Style, natural_value};

use crate::diagnostic::Span;

/// Aliases share a node until one of them changes it.
#[derive(Clone, Debug)]
pub struct Node {
    pub span: Span,
    pub content: Content,
    pub progress: Progress,
}

#[derive(Clone, Debug)]
pub enum Content {
    Scalar(Scalar),
    List(Vec<Arc<Node>>),
    Map(IndexMap<String, Entry>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key_span: Span,
    pub value: Arc<Node>,
    /// Written in braces with no colon, like the `id` of `{id}`.
    pub bare: bool,
}

/// How far reading a node has come, so that reading can go on after an error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// It has an error, which was reported.
    pub broken: bool,
    /// The child at which to go on.
    pub resume_at: usize,
}

impl Node {
    pub fn new(span: Span, content: Content) -> Self {
        Self { span, content, progress: Progress::default() }
    }

    pub fn scalar(&self) -> Option<&Scalar> {
        match &self.content {
            Content::Scalar(scalar) => Some(scalar),
            _ => None,
        }
    }

    pub fn items(&self) -> Option<&[Arc<Node>]> {
        match &self.content {
            Content::List(items) => Some(items),
            _ => None,
        }
    }

    pub fn entries(&self) -> Option<&IndexMap<String, Entry>> {
        match &self.content {
            Content::Map(entries) => Some(entries),
            _ => None,
        }
    }

    pub fn entry(&self, key: &str) -> Option<&Entry> {
        self.entries()?.get(key)
    }

    /// Whether nothing at all was written.
    pub fn is_blank(&self) -> bool {
        self.is_null() && self.scalar().is_some_and(|scalar| scalar.text.is_empty())
    }

    pub fn is_null(&self) -> bool {
        self.scalar().is_some_and(|scalar| {
            scalar.style == Style::Plain && matches!(scalar.text.as_str(), "" | "~" | "null" | "Null" | "NULL")
        })
    }
}
