//! What the engines have in common: types, values, the catalog, and how their dialects differ.

mod catalog;
mod convert;
mod dialect;
mod input;
mod lexer;
mod types;
mod usage;
mod value;

pub use catalog::{Catalog, ForeignKey, InsertReturning, Table, TableColumn, TableKind};
pub use convert::{Capacity, convert};
pub use dialect::{Dialect, Engine, JsonStep, KeyList, Pattern, Phrases, TextMatch};
pub use input::{Input, JSON_DEPTH_LIMIT, ListError, OwnedInput, json_depth};
pub use lexer::{Lexer, Token, TokenKind, dollar_tag};
pub use types::{Column, SqlType};
pub use usage::{Comparison, Role, Usage};
pub use value::{Cell, Moment, Statement, Value, Verb};
