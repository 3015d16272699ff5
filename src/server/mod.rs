//! The HTTP server: the listener, the request pipeline and the service routes.

mod gateway;
mod info;
mod listener;
mod pipeline;
mod request_id;

pub use gateway::Gateway;
pub use listener::serve;
