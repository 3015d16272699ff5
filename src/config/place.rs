//! Where a value of the config was written.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::{SourceFile, Span};

/// A node of the config, cheap to clone. Walking to a child that does not exist stays at the parent.
#[derive(Clone, Debug)]
pub struct Place {}

impl Place {
    /// A whole file as one scalar, such as a `.sql` file.
    pub fn file(file: &Arc<SourceFile>) -> Self {
        unimplemented!()
    }

    pub fn key(&self, key: &str) -> Self {
        unimplemented!()
    }

    pub fn index(&self, index: usize) -> Self {
        unimplemented!()
    }

    /// The value.
    pub fn span(&self) -> Span {
        unimplemented!()
    }

    /// The key that the value stands under.
    pub fn key_span(&self) -> Span {
        unimplemented!()
    }

    /// Where a byte range of a scalar's text stands in the file, through indentation, folding and escapes.
    pub fn text_span(&self, range: Range<usize>) -> Span {
        unimplemented!()
    }
}
