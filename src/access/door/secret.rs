//! Makes, digests and compares secrets.

use aws_lc_rs::{constant_time, digest, rand};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::config::Place;
use crate::diagnostic::Diagnostic;

pub type Digest = [u8; 32];

pub fn sha256(bytes: &[u8]) -> Digest {
    let mut sum = Digest::default();
    sum.copy_from_slice(digest::digest(&digest::SHA256, bytes).as_ref());
    sum
}

/// In a time that does not tell where they differ.
pub fn same(one: &Digest, other: &Digest) -> bool {
    constant_time::verify_slices_are_equal(one, other).is_ok()
}

/// 256 random bits, as text that needs no quoting in a header, a URL or a shell.
pub fn random_secret() -> Result<String, Diagnostic> {
    let mut bytes = [0; 32];
    rand::fill(&mut bytes).map_err(|_| Diagnostic::error("the system gives no random numbers"))?;
    Ok(URL_SAFE_NO_PAD.encode(bytes))
}

/// A variable that is set to nothing must not become a credential, or switch a check off.
pub fn filled<'a>(text: &'a str, key: &str, parent: &Place) -> Result<&'a str, Diagnostic> {
    match text.trim().is_empty() {
        true => Err(Diagnostic::error(format!("`{key}` is empty")).at(parent.key(key).span())),
        false => Ok(text),
    }
}
