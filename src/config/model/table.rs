//! A table that is served, and who may do what with it.

use std::borrow::Cow;
use std::num::NonZeroU32;

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer};

use super::{Allow, BigNumbers, Param, RateLimit};
use crate::config::Interval;

/// A table or view that is served under `/api/<db>`.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Table {
    /// Its name in the database, `schema.name` on PostgreSQL, or `"*"` for all that have no entry of their own.
    pub name: String,
    /// Its name in URLs and embeddings. Default: its name, without the schema.
    pub alias: Option<String>,
    /// What it holds. Default: its comment in the database.
    pub description: Option<String>,
    /// The columns that identify a row. Default: the primary key.
    pub key: Option<Vec<String>>,
    /// Columns that do not exist for callers. Adds to the db's.
    #[serde(default)]
    pub hide: Vec<String>,
    /// Columns that callers cannot write.
    #[serde(default)]
    pub read_only: Vec<String>,
    /// Columns that callers can write, but not read, filter or sort on.
    #[serde(default)]
    pub write_only: Vec<String>,
    /// Columns that `*` leaves out of lists.
    #[serde(default)]
    pub list_hide: Vec<String>,
    /// The most rows in one response, or `unlimited`. Default: 1000.
    pub max_rows: Option<MaxRows>,
    /// A column that the gateway sets to the time of the insert.
    pub created_at: Option<String>,
    /// A column that the gateway sets to the time of each insert and update.
    pub updated_at: Option<String>,
    /// Marks rows as deleted instead of removing them.
    pub soft_delete: Option<SoftDelete>,
    /// What written values must satisfy, by column.
    #[serde(default)]
    pub columns: IndexMap<String, Param>,
    /// Joins that have no foreign key, by the name under which they are embedded.
    #[serde(default)]
    pub relations: IndexMap<String, Relation>,
    /// Who may do what; the first that fits the caller and the operation applies. Default: reading, for the db's `allow`.
    pub grants: Option<Vec<Grant>>,
    /// Steps that run in each write's transaction, before the write.
    #[serde(default)]
    pub before: Vec<super::Step>,
    /// Steps that run after it, and can read the written rows as `{steps.write.<column>}`.
    #[serde(default)]
    pub after: Vec<super::Step>,
    /// A limit that the table's routes share, in place of the db's.
    pub rate_limit: Option<RateLimit>,
    /// How long a request may take before it is stopped in the database. Default: the db's.
    pub timeout: Option<Interval>,
    /// How 64-bit integers and decimals are written. Default: as the db says.
    pub big_numbers: Option<BigNumbers>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SoftDelete {
    /// A nullable column that takes the time of the delete, or a boolean one.
    pub column: String,
    /// Tables whose rows are deleted with the row that they refer to.
    #[serde(default)]
    pub cascade: Vec<String>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Relation {
    /// The other table, which must be listed too.
    pub table: String,
    /// The columns that must be equal: this table's, each with the other's.
    pub on: IndexMap<String, String>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grant {
    /// Whom it is for: `public`, `authenticated`, or a list of roles.
    pub to: Allow,
    /// What they may do.
    pub can: Vec<Operation>,
    /// A SQL condition on the rows that they reach, which a row that they write must satisfy too.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// SQL expressions, by column, that replace what they write.
    #[serde(default)]
    pub set: IndexMap<String, String>,
    /// Columns that do not exist for them.
    #[serde(default)]
    pub hide: Vec<String>,
    /// The most rows that one request may write.
    pub max_affected: Option<NonZeroU32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Operation {
    Read,
    Create,
    Update,
    Delete,
}

impl Operation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Create => "create",
            Self::Update => "update",
            Self::Delete => "delete",
        }
    }
}

/// None is `unlimited`.
#[derive(Clone, Copy)]
pub struct MaxRows(pub Option<NonZeroU32>);

impl<'de> Deserialize<'de> for MaxRows {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        const INVALID: &str = "this is not a number of rows\nwrite a number above 0, or `unlimited`";
        match String::deserialize(deserializer)?.as_str() {
            "unlimited" => Ok(Self(None)),
            number => number.parse().map(|rows| Self(Some(rows))).map_err(|_| serde::de::Error::custom(INVALID)),
        }
    }
}

impl JsonSchema for MaxRows {
    fn schema_name() -> Cow<'static, str> {
        "MaxRows".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"anyOf": [{"type": "integer", "minimum": 1}, {"type": "string", "enum": ["unlimited"]}]})
    }
}
