//! A module for each target.

pub mod dsn;
pub mod prest;
mod rendering;
pub mod table_query;
pub mod template;
