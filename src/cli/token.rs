//! `querygate token`

use std::path::Path;

use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::value::{Error as ValueError, StrDeserializer};
use serde_json::json;
use serde_json::value::{RawValue, to_raw_value};

use super::{Failed, print_line, report};
use crate::access::TokenIssuer;
use crate::compile::Blueprint;
use crate::config::Interval;
use crate::diagnostic::{Diagnostic, Diagnostics};

#[derive(clap::Args)]
pub struct Args {
    /// Who the token is for.
    #[arg(long, default_value = "test")]
    sub: String,
    /// A role; repeat it for more.
    #[arg(long = "role", value_name = "ROLE")]
    roles: Vec<String>,
    /// Another claim; repeat it for more. A value that is not JSON is a string.
    #[arg(long = "claim", value_name = "NAME=VALUE", value_parser = claim)]
    claims: Vec<(String, Box<RawValue>)>,
    /// How long the token works.
    #[arg(long, default_value = "1h", value_parser = interval)]
    expires: Interval,
}

pub(super) async fn run(config: &Path, args: Args) -> Result<(), Failed> {
    let mut diagnostics = Diagnostics::default();
    let blueprint = Blueprint::read(config, &mut diagnostics).0;
    report(&diagnostics)?;
    let issuer = blueprint.ok_or(Failed)?.gate.token_issuer().ok_or_else(|| {
        Diagnostic::error("the config has no `auth.jwt.secret` to sign with").help("`querygate key --secret` makes one")
    })?;
    let lifetime = args.expires.0;
    let claims = claims(args, &issuer).map_err(|error| Diagnostic::error(error.to_string()))?;
    let token = issuer.issue(&claims, lifetime);
    print_line(token.map_err(|error| Diagnostic::error(error.cause.as_ref().unwrap_or(&error.message)))?);
    Ok(())
}

fn claims(args: Args, issuer: &TokenIssuer) -> serde_json::Result<Box<RawValue>> {
    let mut claims = IndexMap::from([("sub".to_owned(), to_raw_value(&args.sub)?)]);
    let roles = match args.roles.as_slice() {
        [] => None,
        // PostgreSQL policies expect a lone role as a string.
        [role] if !role.contains(char::is_whitespace) => Some(json!(role)),
        roles => Some(json!(roles)),
    };
    if let Some((name, value)) = roles.map(|roles| issuer.roles_claim(roles)) {
        claims.insert(name, to_raw_value(&value)?);
    }
    claims.extend(args.claims);
    to_raw_value(&claims)
}

fn claim(text: &str) -> Result<(String, Box<RawValue>), String> {
    let (name, value) = text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("write it as NAME=VALUE")?;
    let value = serde_json::from_str(value).or_else(|_| to_raw_value(value)).map_err(|error| error.to_string())?;
    Ok((name.to_owned(), value))
}

fn interval(text: &str) -> Result<Interval, ValueError> {
    Interval::deserialize(StrDeserializer::new(text))
}
