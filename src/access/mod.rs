//! Who may do what: credentials, roles, rate limits and CORS at the door; context and audit at the database.

mod door;
mod visit;

pub use door::*;
pub use visit::*;
