//! The definition of a parameter, in JSON Schema's words.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Number, Value};

/// What a parameter accepts. Whatever is left out is inferred from the SQL.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Param {
    /// Its JSON type.
    #[serde(rename = "type")]
    pub json_type: Option<JsonType>,
    /// Refines the type: `date`, `time`, `date-time`, `uuid`, `byte`, `email`, `uri`, `int32`, `int64`, `float`,
    /// `double` or `decimal`. Any other word only documents it.
    pub format: Option<String>,
    /// The values that it may take.
    #[serde(rename = "enum")]
    pub allowed: Option<Vec<Value>>,
    /// The smallest number.
    pub minimum: Option<Number>,
    /// The largest number.
    pub maximum: Option<Number>,
    /// The fewest characters.
    pub min_length: Option<usize>,
    /// The most characters.
    pub max_length: Option<usize>,
    /// A regular expression that the text must match somewhere.
    pub pattern: Option<String>,
    /// What each item of a list accepts.
    pub items: Option<Box<Param>>,
    /// The fewest items.
    pub min_items: Option<usize>,
    /// The most items.
    pub max_items: Option<usize>,
    /// The value when the caller gives none.
    pub default: Option<Value>,
    /// What it means.
    pub description: Option<String>,
    /// A value to show in the documentation.
    pub example: Option<Value>,
    /// True also refuses null; false binds NULL when it is absent. Default: required outside its own section.
    pub required: Option<bool>,
    /// SQL fragments by the key that a caller picks.
    pub choices: Option<IndexMap<String, String>>,
    /// Values that count as absent, such as `""` or `0`.
    #[serde(rename = "absent_if")]
    pub absent_if: Option<Vec<Value>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum JsonType {
    String,
    Integer,
    Number,
    Boolean,
    Array,
    Object,
}
