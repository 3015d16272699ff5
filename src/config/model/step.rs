//! The steps of a transaction.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use crate::config::Interval;

/// One step: `sql`, `file`, `call`, `verify_password` or `issue_token`.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Step {
    /// Lets later steps read its result as `{steps.<name>.<column>}`.
    pub name: Option<String>,
    /// A SQL template.
    pub sql: Option<String>,
    /// A file that holds a SQL template.
    pub file: Option<std::path::PathBuf>,
    /// Another endpoint of this db, as `<group>/<api>`.
    pub call: Option<String>,
    /// The parameters that `call` passes. Default: those of the same name.
    pub with: Option<IndexMap<String, Value>>,
    /// Lets `call` reach an endpoint that the caller is not allowed.
    #[serde(default)]
    pub trusted: bool,
    /// Answers 401 unless a password matches a hash.
    pub verify_password: Option<VerifyPassword>,
    /// Gives a row with a `token`, signed with `auth.jwt.secret`.
    pub issue_token: Option<IssueToken>,
    /// How many rows it must return or affect.
    pub expect: Option<Expect>,
    /// The answer when `expect` is not met.
    #[serde(rename = "else")]
    pub otherwise: Option<Otherwise>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct VerifyPassword {
    /// The password to check, such as `"{password}"`.
    pub password: String,
    /// The argon2 hash to check it against, such as `"{steps.user.password_hash}"`.
    pub hash: String,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct IssueToken {
    /// The token's claims, in which `{name}` stands for a value.
    pub claims: serde_json::Map<String, Value>,
    /// How long the token is good for. Default: 1h.
    pub expires: Option<Interval>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Expect {
    /// No row.
    None,
    /// Exactly one.
    One,
    /// At least one.
    Some,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Otherwise {
    /// From 400 to 599. Default: 404 when rows are lacking, else 409.
    pub status: Option<u16>,
    /// What the caller is told.
    pub message: Option<String>,
}
