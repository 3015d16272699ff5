//! The table API.

mod bulk;
mod cascades;
mod config;
mod csv;
mod embedding;
mod filters;
mod grants;
mod hidden;
mod inheritance;
mod keys;
mod kit;
mod lifecycle;
mod lone;
mod paging;
mod reads;
mod surroundings;
mod withheld;
mod writes;
