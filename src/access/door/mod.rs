//! Decides who a request is from, and whether it may go on.

mod api_keys;
mod cors;
mod credentials;
mod failures;
mod gate;
mod jwt;
mod limit;
mod password;
mod policy;
mod proxy;
mod recent;
mod secret;
mod users;

pub use credentials::SignedIn;
pub use gate::{DoorState, Gate};
pub use jwt::TokenIssuer;
pub use limit::{Quota, Subject};
pub use password::{hash_password, verify_password};
pub use policy::{Allow, Policy};
pub use secret::{random_secret, sha256};
