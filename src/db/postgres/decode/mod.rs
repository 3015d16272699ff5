//! Turns the server's bytes into cells. Each decoder gives `None` for bytes that do not fit the shape.

mod binary;
mod calendar;
mod numeric;
mod text;

pub use binary::{feed_binary, from_binary};
pub use text::from_text;
