//! SQL templates: one AST, parsed from text and rendered to SQL with bound values.

mod ast;
mod builder;
mod outline;
mod parse;
mod render;
#[cfg(test)]
mod tests;

pub use ast::{Argument, Node, Section, Slot, SlotKind, Template, TemplateError, Test, VariableId, Variables};
pub use outline::Outline;
pub use parse::{check_fragment, parse};
pub use render::{Decision, RenderError, Rendered, Trace};
