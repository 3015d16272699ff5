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
    /// Binds a hash of the value, for storing a password.
    pub hash: Option<PasswordHash>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum PasswordHash {
    Argon2,
}

impl Param {
    /// Takes from `outer` each key that this definition leaves out.
    pub fn or(self, outer: Self) -> Self {
        Self {
            json_type: self.json_type.or(outer.json_type),
            format: self.format.or(outer.format),
            allowed: self.allowed.or(outer.allowed),
            minimum: self.minimum.or(outer.minimum),
            maximum: self.maximum.or(outer.maximum),
            min_length: self.min_length.or(outer.min_length),
            max_length: self.max_length.or(outer.max_length),
            pattern: self.pattern.or(outer.pattern),
            items: self.items.or(outer.items),
            min_items: self.min_items.or(outer.min_items),
            max_items: self.max_items.or(outer.max_items),
            default: self.default.or(outer.default),
            description: self.description.or(outer.description),
            example: self.example.or(outer.example),
            required: self.required.or(outer.required),
            choices: self.choices.or(outer.choices),
            hash: self.hash.or(outer.hash),
            absent_if: self.absent_if.or(outer.absent_if),
        }
    }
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
