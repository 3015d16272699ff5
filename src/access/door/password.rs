//! Argon2 password hashes, computed off the async workers and only a few at a time.

use std::sync::LazyLock;

use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use argon2::{Algorithm, Argon2, Params};
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::error::Error;

/// A stored hash names its own cost, which must not be enough to stall the gateway.
const MAX_MEMORY_KIB: u32 = 1 << 20;
const MAX_PASSES: u32 = 64;

/// Half of the cores, so that requests which need no hash keep moving.
static TURNS: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new(std::thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2))));

/// The right to compute one hash.
pub struct Turn(SemaphorePermit<'static>);

impl Turn {
    pub async fn wait() -> Result<Self, Error> {
        TURNS.acquire().await.map(Self).map_err(Error::internal)
    }

    /// The turn lasts until the work ends, even if the client hangs up.
    pub async fn run<T: Send + 'static>(self, work: impl FnOnce() -> T + Send + 'static) -> Result<T, Error> {
        let Self(permit) = self;
        let working = tokio::task::spawn_blocking(move || {
            let outcome = work();
            drop(permit);
            outcome
        });
        working.await.map_err(Error::internal)
    }
}

/// An argon2id hash in PHC form.
pub async fn hash_password(password: String) -> Result<String, Error> {
    let hash = move || Argon2::default().hash_password(password.as_bytes()).map(|hash| hash.to_string());
    Turn::wait().await?.run(hash).await?.map_err(Error::internal)
}

/// With no hash, or one that cannot be read, this takes as long as a mismatch and is false.
pub async fn verify_password(password: String, hash: Option<String>) -> Result<bool, Error> {
    let verify = move || match hash.as_deref().and_then(parse) {
        Some(hash) => matches(password.as_bytes(), &hash),
        None => {
            drop(std::hint::black_box(Argon2::default().hash_password(password.as_bytes())));
            false
        }
    };
    Turn::wait().await?.run(verify).await
}

pub fn parse(text: &str) -> Option<PasswordHash> {
    let hash = PasswordHash::new(text.trim()).ok()?;
    Algorithm::new(hash.algorithm.as_str()).ok()?;
    let cost = Params::try_from(&hash).ok()?;
    let is_whole = hash.salt.is_some() && hash.hash.is_some();
    (is_whole && cost.m_cost() <= MAX_MEMORY_KIB && cost.t_cost() <= MAX_PASSES).then_some(hash)
}

/// Slow: for use in a [`Turn`].
pub fn matches(password: &[u8], hash: &PasswordHash) -> bool {
    Argon2::default().verify_password(password, hash).is_ok()
}
