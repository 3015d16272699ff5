//! The table API.

mod bulk;
mod config;
mod csv;
mod embedding;
mod filters;
mod grants;
mod hidden;
mod kit;
mod lifecycle;
mod lone;
mod paging;
mod reads;
mod surroundings;
mod writes;
