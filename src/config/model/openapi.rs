//! The `openapi` section.

use schemars::JsonSchema;
use serde::Deserialize;

/// The heading of the OpenAPI document. Everyone can read it, with or without a credential.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct OpenApi {
    /// The name of the API. Default: `Querygate`.
    pub title: Option<String>,
    /// The version of the API. Default: `1.0`.
    pub version: Option<String>,
    /// What the API is for, in Markdown.
    pub description: Option<String>,
    /// The URL of its terms of service.
    pub terms_of_service: Option<String>,
    /// Whom to ask about it.
    pub contact: Option<ApiContact>,
    /// The terms under which it may be used.
    pub license: Option<ApiLicense>,
    /// The base URLs for generated clients. Default: wherever the document was fetched from.
    #[serde(default)]
    pub servers: Vec<ApiLink>,
    /// Where to read more.
    pub external_docs: Option<ApiLink>,
}

/// Whom to ask about the API.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ApiContact {
    /// A person or a team.
    pub name: Option<String>,
    /// Their web page.
    pub url: Option<String>,
    /// Their email address.
    pub email: Option<String>,
}

/// The terms under which the API may be used.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ApiLicense {
    /// The name of the license.
    pub name: String,
    /// Where its text is.
    pub url: Option<String>,
}

/// A URL, and what is there.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ApiLink {
    /// The URL.
    pub url: String,
    /// What is there.
    pub description: Option<String>,
}
