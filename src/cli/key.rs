//! `querygate key`

use std::path::Path;

use super::{Failed, print_line};
use crate::access::{random_secret, sha256};

#[derive(clap::Args)]
pub struct Args {
    /// Print only a secret for `auth.jwt.secret`.
    #[arg(long)]
    secret: bool,
}

pub(super) async fn run(_config: &Path, args: Args) -> Result<(), Failed> {
    let secret = random_secret()?;
    if args.secret {
        print_line(secret);
        return Ok(());
    }
    // The prefix lets people and scanners recognise a key that has leaked.
    let key = format!("qg_{secret}");
    print_line(format_args!("key: {key}\nsha256: {}", hex::encode(sha256(key.as_bytes()))));
    eprintln!("Give the key to the caller, and put only the sha256 under auth.api_keys.");
    Ok(())
}
