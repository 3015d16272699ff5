//! Settings that pass from a db to its groups and their apis.

use std::time::Duration;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Allow, Param, RateLimit};
use crate::config::Interval;

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// The settings that one level states.
#[derive(Clone, Copy)]
pub struct Inherited<'a> {
    pub allow: Option<&'a Allow>,
    pub rate_limit: Option<&'a RateLimit>,
    pub format: Option<KeyFormat>,
    pub timeout: Option<Interval>,
    pub output: Option<Output>,
    pub unknown_params: Option<UnknownParams>,
    pub big_numbers: Option<BigNumbers>,
    pub hide: &'a [String],
    pub params: &'a IndexMap<String, Param>,
}

/// Declares a struct with the inherited keys added. `#[serde(flatten)]` would give up strictness and positions.
macro_rules! with_inherited_settings {
    ($(#[$attribute:meta])* pub struct $name:ident { $($fields:tt)* }) => {
        $(#[$attribute])*
        #[derive(Clone, serde::Deserialize, schemars::JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($fields)*
            /// Who may call: `public`, `authenticated`, or a list of roles. Default with `auth`: authenticated.
            pub allow: Option<super::Allow>,
            /// A limit that the routes at and below this level share, unless they have a nearer one.
            pub rate_limit: Option<super::RateLimit>,
            /// How result keys are cased. Default: as the database names them.
            pub format: Option<super::KeyFormat>,
            /// How long a request may take before it is stopped in the database. Default: 30s.
            pub timeout: Option<crate::config::Interval>,
            /// The shape of the response, unless the caller asks for another. Default: json.
            pub output: Option<super::Output>,
            /// What happens to a parameter that the endpoint does not have. Default: reject.
            pub unknown_params: Option<super::UnknownParams>,
            /// How 64-bit integers and decimals are written. Default: number.
            pub big_numbers: Option<super::BigNumbers>,
            /// Columns that are never sent, by their database names. Adds to the levels above.
            #[serde(default)]
            pub hide: Vec<String>,
            /// Parameter definitions by name. Each key overrides the same key of the levels above.
            #[serde(default)]
            pub params: indexmap::IndexMap<String, super::Param>,
        }

        impl $name {
            pub fn inherited(&self) -> super::Inherited<'_> {
                super::Inherited {
                    allow: self.allow.as_ref(),
                    rate_limit: self.rate_limit.as_ref(),
                    format: self.format,
                    timeout: self.timeout,
                    output: self.output,
                    unknown_params: self.unknown_params,
                    big_numbers: self.big_numbers,
                    hide: &self.hide,
                    params: &self.params,
                }
            }
        }
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum KeyFormat {
    /// `userId`
    LowerCamel,
    /// `UserId`
    UpperCamel,
    /// `user_id`
    Underscore,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    /// `{"result": …}`
    Json,
    /// The bare rows.
    Array,
    /// `{"columns": […], "data": [[…]]}`
    Compact,
    /// `json`, with `"metadata"` beside the result.
    Meta,
    /// `json`, with the rows whose `grouping` column is not 0 under `"summary"`.
    Summary,
    /// RFC 4180, with a header.
    Csv,
    /// A JSON object a line.
    Ndjson,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum UnknownParams {
    /// Answer 400, so that a mistyped filter cannot widen a query.
    Reject,
    /// Pass over it.
    Ignore,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BigNumbers {
    /// As JSON numbers with every digit.
    Number,
    /// As JSON strings, for clients that read numbers as floats.
    String,
}
