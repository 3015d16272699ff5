//! The HTTP server: the listener, the request pipeline and the service routes.

mod dispatch;
mod docs;
mod gateway;
mod info;
mod intake;
mod listener;
mod observe;
mod operations;
mod pipeline;
mod request_id;

pub use gateway::Gateway;
pub use listener::serve;
