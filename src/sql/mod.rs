//! What the engines have in common: types, values, the catalog, and how their dialects differ.

mod catalog;
mod dialect;
mod types;
mod usage;
mod value;

pub use catalog::{Catalog, ForeignKey, Table, TableColumn, TableKind};
pub use dialect::Engine;
pub use types::{Column, SqlType};
pub use usage::{Comparison, Role, Usage};
pub use value::{Cell, Moment, Statement, Value, Verb};
