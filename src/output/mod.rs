//! Turns rows into response bodies.

mod body;
mod csv;
mod encoder;
mod json;
mod layout;

pub use body::{Body, Outlet, Reply};
pub use encoder::{Encoder, Shape};
pub use json::{Quoting, plain_text, write_cell, write_string};
pub use layout::{Cast, INSERTED_KEY_COLUMN, Layout, Presentation, recase};

pub const JSON: &str = "application/json";
