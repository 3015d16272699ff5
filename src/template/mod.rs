//! SQL templates: one AST, parsed from text and rendered to SQL with bound values.

mod ast;
mod builder;
mod filters;
mod formula;
mod outline;
mod parse;
mod prest;
mod render;
mod request_context;
mod sorting;
#[cfg(test)]
mod tests;

pub use ast::{Argument, Node, Section, Slot, SlotKind, Template, TemplateError, Test, VariableId, Variables};
pub use formula::{Comparator, Formula, Operand, Scope};
pub use outline::Outline;
pub use parse::{check_fragment, is_name, parse};
pub use prest::parse as parse_prest;
pub use render::{Decision, MOST_BYTES_REPEATED, RenderError, Trace};
