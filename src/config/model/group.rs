//! A group of endpoints.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Api, Step};

with_inherited_settings! {
    /// Endpoints that share a part of their URL and their settings.
    #[derive(Default)]
    pub struct Group {
        /// Its name in URLs.
        pub name: String,
        /// What the group is for.
        pub description: Option<String>,
        /// Its endpoints.
        #[serde(default)]
        pub apis: Vec<Api>,
        /// A folder in which each `.sql` file is an endpoint.
        pub dir: Option<std::path::PathBuf>,
        /// A path under which the tree of `dir` is served as it is.
        pub mount: Option<String>,
        /// The syntax of its templates. Default: querygate.
        pub syntax: Option<Syntax>,
        /// Steps that run first in each of its endpoints, for guards and logging.
        #[serde(default)]
        pub before: Vec<Step>,
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Syntax {
    /// `{name}` and sections.
    #[default]
    Querygate,
    /// pREST's scripts, with `{{.name}}`.
    Prest,
}
