//! Users who sign in with a name and a password.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use argon2::password_hash::phc::PasswordHash;

use super::credentials::{configured_caller, refused};
use super::failures::Attempt;
use super::password::{self, Turn};
use super::secret::{Digest, filled, random_secret, same, sha256};
use crate::config::{self, Account, Place};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::Error;
use crate::request::Caller;

pub struct Users {
    by_name: HashMap<Vec<u8>, Arc<User>>,
    /// Checked in place of a hash that a name lacks, so that the time taken does not tell which names exist.
    decoy: Option<PasswordHash>,
    salt: String,
}

struct User {
    caller: Caller,
    hash: Option<PasswordHash>,
    /// A quick digest of the right password: from the config, or from the first request that matched the hash.
    known: OnceLock<Digest>,
}

impl Users {
    pub fn read(stated: &[config::User], accounts: &[Account], root: &Place, diagnostics: &mut Diagnostics) -> Self {
        let salt = random_secret().map_err(|error| diagnostics.push(error)).unwrap_or_default();
        let mut users = Self { by_name: HashMap::new(), decoy: None, salt };
        for (index, user) in stated.iter().enumerate() {
            diagnostics.extend(users.add(user, &root.key("auth").key("users").index(index)).err());
        }
        for (index, Account { username, password }) in accounts.iter().cloned().enumerate() {
            let (password_hash, roles, claims) = Default::default();
            let user = config::User { username, password: Some(password), password_hash, roles, claims };
            diagnostics.extend(users.add(&user, &root.key("server").key("accounts").index(index)).err());
        }
        users
    }

    fn add(&mut self, stated: &config::User, place: &Place) -> Result<(), Diagnostic> {
        let name = filled(&stated.username, "username", place)?;
        let wrong = |message: &str| Diagnostic::error(message).at(place.key("username").span());
        if name.contains(':') {
            return Err(wrong("HTTP Basic cannot carry a username with `:` in it"));
        }
        let (hash, known) = match (&stated.password_hash, &stated.password) {
            (Some(hash), None) => {
                let hash = password::parse(filled(hash, "password_hash", place)?).ok_or_else(|| {
                    Diagnostic::error("this is not an argon2 hash of at most 1 GiB and 64 passes")
                        .at(place.key("password_hash").span())
                        .help("`querygate hash-password` makes one; put it in quotes")
                })?;
                (Some(hash), OnceLock::new())
            }
            (None, Some(password)) => (None, self.digest(filled(password, "password", place)?.as_bytes()).into()),
            _ => return Err(wrong("a user needs exactly one of `password_hash` and `password`")),
        };
        self.decoy = self.decoy.take().or_else(|| hash.clone());
        let caller = configured_caller(format!("user:{name}"), &stated.roles, &stated.claims)?;
        match self.by_name.insert(name.into(), Arc::new(User { caller, hash, known })) {
            Some(_) => Err(wrong(&format!("another user is already named `{name}`"))),
            None => Ok(()),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.by_name.is_empty()
    }

    pub async fn verify(&self, name: &[u8], password: &[u8], attempt: &Attempt<'_>) -> Result<Caller, Error> {
        let wrong = || refused("The username or password is wrong.");
        let (user, digest) = (self.by_name.get(name), self.digest(password));
        let recall = || {
            let user = user.filter(|user| user.known.get().is_some_and(|known| same(known, &digest)));
            user.map(|user| user.caller.clone())
        };
        attempt.may_guess()?;
        if let Some(caller) = recall() {
            return Ok(caller);
        }
        let Some(decoy) = &self.decoy else { return Err(attempt.fail(wrong())) };
        // Once the right password is known, a miss is a failure, and must count before more guesses can be sent.
        // Until then it counts when its turn comes, so that a client which opens many connections is not refused.
        let is_open_question = user.is_some_and(|user| user.known.get().is_none());
        if !is_open_question {
            attempt.charge()?;
        }
        let turn = Turn::wait().await?;
        if is_open_question {
            attempt.charge()?;
        }
        let caller = match recall() {
            Some(caller) => caller,
            None => {
                let (user, decoy, password) = (user.cloned(), decoy.clone(), password.to_vec());
                turn.run(move || check_hash(user.as_deref(), &decoy, &password, digest)).await?.ok_or_else(wrong)?
            }
        };
        attempt.refund();
        Ok(caller)
    }

    fn digest(&self, password: &[u8]) -> Digest {
        sha256(&[self.salt.as_bytes(), password].concat())
    }
}

fn check_hash(user: Option<&User>, decoy: &PasswordHash, password: &[u8], digest: Digest) -> Option<Caller> {
    let hash = user.and_then(|user| user.hash.as_ref());
    let is_match = std::hint::black_box(password::matches(password, hash.unwrap_or(decoy)));
    let user = user.filter(|_| is_match && hash.is_some())?;
    user.known.get_or_init(|| digest);
    Some(user.caller.clone())
}
