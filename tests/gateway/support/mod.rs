//! Databases, projects and running gateways for the tests.
//!
//! ```text
//! use crate::support::*;
//!
//! on_all_engines! {
//!     fn finds_a_note(db: Database) {
//!         db.exec("create table note (id <key>, body text); insert into note (body) values ('hello')");
//!         let gateway = db.serve("
//!             - name: get
//!               sql: select body from note where id = {id}
//!         ");
//!         assert_eq!(gateway.query("get?id=1").result(), json!([{"body": "hello"}]));
//!         gateway.query("get?id=x").error(400);
//!     }
//! }
//! ```

mod certificates;
mod connection;
mod database;
mod fixtures;
mod gateway;
mod http;
mod project;
mod proxy;
mod scratch;
mod servers;
mod usage;
mod wait;

pub use certificates::ca_path;
pub use database::{Database, Engine};
pub use fixtures::{Endless, chinook, numbers_as_floats};
pub use gateway::Gateway;
pub use http::Response;
pub use project::{Project, reindent};
pub use proxy::{Loss, Proxy};
pub use scratch::Process;
pub use serde_json::{Value, json};
pub use servers::Running;
pub use usage::processor_time;
pub use wait::eventually;

/// Turns each `fn name(db: Database)` into the tests `name::sqlite`, `name::postgres` and `name::mysql`.
macro_rules! on_all_engines {
    ($($(#[$attribute:meta])* fn $name:ident($db:ident: $type:ty) $body:block)+) => {$(
        $(#[$attribute])*
        fn $name($db: $type) $body

        mod $name {
            use $crate::support::Database;

            #[test]
            fn sqlite() {
                super::$name(Database::sqlite());
            }

            #[test]
            fn postgres() {
                super::$name(Database::postgres());
            }

            #[test]
            fn mysql() {
                super::$name(Database::mysql());
            }
        }
    )+};
}
