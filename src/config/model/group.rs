//! A group of endpoints.

use super::Api;

with_inherited_settings! {
    /// Endpoints that share a part of their URL and their settings.
    pub struct Group {
        /// Its name in URLs.
        pub name: String,
        /// What the group is for.
        pub description: Option<String>,
        /// Its endpoints.
        #[serde(default)]
        pub apis: Vec<Api>,
    }
}
