//! Several queries paged as one list.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Paginate;

with_inherited_settings! {
    /// Queries of any databases, paged as one list at `/union/<name>`.
    pub struct Union {
        /// Its name in URLs.
        pub name: String,
        /// What it lists.
        pub description: Option<String>,
        /// Another path at which it is served.
        pub path: Option<String>,
        /// The queries, in the order that they are listed unless the caller gives a `priority`.
        pub sources: Vec<UnionSource>,
        /// The `default` and `max` size of a page.
        pub paginate: Option<Paginate>,
    }
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UnionSource {
    /// Its name in `priority`.
    pub name: String,
    /// The query, as `<db>/<group>/<api>`.
    pub call: String,
}
