//! A compiled named endpoint, and how it answers a request.

mod bind;
mod computed;
mod envelope;
mod execute;
mod explain;
mod frame;
mod gather;
mod hooks;
mod options;
mod paging;
mod parameter;
mod rules;
mod runner;
mod sql;
mod step;
mod union;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Map, Value};

pub use frame::StepResult;
pub use hooks::Hooks;
pub use paging::{Paging, Total, count_statement, page_statement};
pub use parameter::{Parameter, Parameters, Shape, StepValue};
pub use rules::{Rules, literal_text};
pub use sql::CompiledSql;
pub use step::{Action, Call, Expectation, JsonTemplate, Step};
pub use union::Union;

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
    /// The group's `before` steps, then the endpoint's own, of which the last gives the result.
    pub steps: Vec<Step>,
    /// How many of the steps are the group's.
    pub guards: usize,
    /// False when each step commits by itself.
    pub transaction: bool,
    pub needs_primary: bool,
    pub paging: Option<Paging>,
    /// A command that answers `{"rows_affected": n}`, as pREST's do.
    pub counts_rows_only: bool,
    /// The columns that callers can see, of all variants together. None when the SQL was not prepared, or is a
    /// procedure that does not tell.
    pub columns: Option<Vec<ResultColumn>>,
    pub presentation: Arc<Presentation>,
    /// None until the SQL has been checked against the database.
    pub connector: Option<Arc<Connector>>,
}

impl Endpoint {
    /// The statement that gives the result, unless the last step is something else.
    pub fn last_sql(&self) -> Option<&CompiledSql> {
        self.steps.last()?.sql()
    }

    /// Whether it writes before its own steps start, or an endpoint that it calls does.
    pub fn has_writing_guards(&self) -> bool {
        let calls_one = |step: &Step| matches!(&step.action, Action::Call(call) if call.callee.has_writing_guards());
        self.steps[..self.guards].iter().any(Step::writes) || self.steps.iter().any(calls_one)
    }

    /// Whether its steps must succeed or fail together, or see one snapshot.
    pub fn needs_transaction(&self) -> bool {
        let may_be_undone = self.returns == Returns::One || self.steps.iter().any(|step| step.expect.is_some());
        let counts = self.paging.as_ref().is_some_and(|paging| !matches!(paging.total, Total::None));
        let has_several = self.steps.len() > 1 || self.last_sql().is_none() || counts;
        self.transaction && (has_several || (self.kind == Kind::Command && may_be_undone))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct EndpointName {
    pub db: String,
    pub group: String,
    pub api: String,
}

impl fmt::Display for EndpointName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A union belongs to no db.
        write!(formatter, "{}{}{}", self.db, if self.db.is_empty() { "" } else { "/" }, self.local())
    }
}

impl EndpointName {
    /// Its name within its db.
    pub fn local(&self) -> String {
        format!("{}/{}", self.group, self.api)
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

impl ResultColumn {
    /// Makes the description hold for `other` too.
    pub fn widen(&mut self, other: &Self) {
        self.nullable |= other.nullable;
        self.always_present &= other.always_present;
        self.ty = match (&self.ty, &other.ty) {
            (own, theirs) if own == theirs => return,
            (SqlType::Decimal { .. }, SqlType::Decimal { .. }) => SqlType::DECIMAL,
            (SqlType::Integer { .. }, SqlType::Integer { .. }) => SqlType::BIG_INTEGER,
            (own, theirs) if own.json_type() == Some("string") && theirs.json_type() == Some("string") => SqlType::TEXT,
            _ => SqlType::Unknown,
        };
    }
}
