//! A compiled named endpoint, and how it answers a request.

mod bind;
mod envelope;
mod execute;
mod gather;
mod options;
mod parameter;
mod rules;
mod sql;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Map, Value};

pub use parameter::{Parameter, Parameters, Shape};
pub use rules::Rules;
pub use sql::CompiledSql;

use crate::access::{Connector, Policy};
use crate::config::{Kind, Output, Returns};
use crate::output::Presentation;
use crate::sql::SqlType;

#[derive(Clone)]
pub struct Endpoint {
    pub name: EndpointName,
    pub description: Option<String>,
    pub group_description: Option<String>,
    pub metadata: Map<String, Value>,
    pub policy: Policy,
    pub kind: Kind,
    pub returns: Returns,
    pub timeout: Duration,
    pub output: Output,
    pub parameters: Parameters,
    pub sql: CompiledSql,
    /// The columns that callers can see, of all variants together. None when the SQL was not prepared, or is a
    /// procedure that does not tell.
    pub columns: Option<Vec<ResultColumn>>,
    pub presentation: Arc<Presentation>,
    /// None until the SQL has been checked against the database.
    pub connector: Option<Arc<Connector>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct EndpointName {
    pub db: String,
    pub group: String,
    pub api: String,
}

impl fmt::Display for EndpointName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}/{}", self.db, self.group, self.api)
    }
}

#[derive(Clone, Debug)]
pub struct ResultColumn {
    /// As the database names it.
    pub name: String,
    pub ty: SqlType,
    pub nullable: bool,
    /// False when only some variants of the SQL have it.
    pub always_present: bool,
    pub description: Option<String>,
}
