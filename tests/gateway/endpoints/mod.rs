//! Named endpoints, from the request to the response.

mod commands;
mod errors;
mod guards;
mod input;
mod limits;
mod options;
mod parameters;
mod templates;
mod values;
