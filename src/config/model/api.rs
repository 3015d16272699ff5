//! A named endpoint.

use std::path::PathBuf;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{JsonType, Step};

with_inherited_settings! {
    /// A named endpoint.
    #[derive(Default)]
    pub struct Api {
        /// Its name in URLs.
        pub name: String,
        /// What it does.
        pub description: Option<String>,
        /// Its SQL template.
        pub sql: Option<String>,
        /// A file that holds the template, in place of `sql`.
        pub file: Option<PathBuf>,
        /// Several steps in one transaction, in place of `sql`.
        pub steps: Option<Vec<Step>>,
        /// False lets each step commit by itself. Default: true.
        pub transaction: Option<bool>,
        /// Adds the parameters `limit` and `offset`, and a total and links to the result.
        pub paginate: Option<Paginate>,
        /// Whether a query may run on a replica. Default: any.
        pub consistency: Option<Consistency>,
        /// Another path at which it is served, such as `/books/{id}`.
        pub path: Option<String>,
        /// The HTTP method of `path`. Default: GET and POST for a query, POST for a command.
        pub method: Option<Method>,
        /// Whether the result is a list or exactly one row. Default: many.
        pub returns: Option<Returns>,
        /// Overrides the kind where the SQL cannot show it: a `call` that only reads, a `select` that writes.
        pub kind: Option<Kind>,
        /// False skips preparing the SQL on the database. Default: true.
        pub verify: Option<bool>,
        /// Allows an update or delete whose filters the caller has all left out.
        #[serde(default)]
        pub unfiltered: bool,
        /// Types and descriptions of result columns, by their database names.
        #[serde(default)]
        pub columns: IndexMap<String, ResultColumn>,
        /// Anything that `output=meta` should send along.
        #[serde(default)]
        pub metadata: serde_json::Map<String, serde_json::Value>,
    }
}

#[derive(Clone, Deserialize, JsonSchema)]
#[schemars(untagged)]
pub enum Paginate {
    #[serde(rename = "$bool")]
    Switch(bool),
    #[serde(rename = "$map")]
    Custom(PageSettings),
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PageSettings {
    /// The `limit` when the caller gives none. Default: 100.
    pub default: Option<u32>,
    /// The largest `limit`. Default: 1000.
    pub max: Option<u32>,
    /// A SQL template that gives the total, or false for no total. Default: the query's rows are counted.
    pub count: Option<PageCount>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[schemars(untagged)]
pub enum PageCount {
    #[serde(rename = "$bool")]
    Switch(bool),
    #[serde(rename = "$scalar")]
    Sql(String),
}

impl Paginate {
    /// None when it is switched off.
    pub fn settings(&self) -> Option<PageSettings> {
        match self {
            Self::Switch(is_on) => is_on.then(PageSettings::default),
            Self::Custom(settings) => Some(settings.clone()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Consistency {
    /// A replica may answer, and may lag.
    Any,
    /// Only the primary answers, so the caller's own writes are seen.
    Primary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub enum Method {
    Get,
    Post,
    Put,
    Patch,
    Delete,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Returns {
    /// A list of rows.
    Many,
    /// One row: none is a 404, several are a 500.
    One,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Only reads; served under `/query`.
    Query,
    /// May write; served under `/command`.
    Command,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ResultColumn {
    /// The JSON type that its values are sent as.
    #[serde(rename = "type")]
    pub json_type: Option<JsonType>,
    /// Refines the type, as for a parameter.
    pub format: Option<String>,
    /// What it holds.
    pub description: Option<String>,
}
