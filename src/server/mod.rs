//! The HTTP server: the listener, the request pipeline and the service routes.

mod compression;
mod dispatch;
mod docs;
mod gateway;
mod info;
mod intake;
mod listener;
mod meta;
mod metrics;
mod observe;
mod operations;
mod pipeline;
mod readiness;
mod reload;
mod request_id;

pub use gateway::{Follower, Gateway};
pub use listener::serve;
pub use reload::Sources;
