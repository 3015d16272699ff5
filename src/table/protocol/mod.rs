//! What a request says outside its query string: its headers and its body.

mod body;
mod csv;
mod media;
mod prefer;
mod range;

pub use body::{Payload, Record};
pub use media::Media;
pub use prefer::{Preferences, Resolution, Return};
pub use range::{Range, content_range};

use http::StatusCode;

use super::Table;
use super::fault::{Explain, excerpt, fault};
use crate::error::Error;
use crate::request::Request;

/// `public` is what clients send unless they are told otherwise, so it fits every table.
pub fn check_profile(request: &Request, table: &Table) -> Result<(), Error> {
    let header = if request.head.method.is_safe() { "accept-profile" } else { "content-profile" };
    match request.header(header) {
        Some(profile) if profile != "public" && profile != table.schema => {
            Err(fault("PGRST106", format!("The table is not in the schema `{}`.", excerpt(profile)))
                .with_status(StatusCode::NOT_ACCEPTABLE)
                .with_hint("Leave the header out, or send `public`."))
        }
        _ => Ok(()),
    }
}
