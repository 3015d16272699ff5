//! The one place where grants become conditions on rows and a choice of columns.

use std::sync::Arc;

use super::Expr;
use crate::config::Operation;
use crate::error::Error;
use crate::request::Request;
use crate::sql::{Phrases, SqlType};
use crate::table::fault::{Explain, UNKNOWN_BODY_COLUMN, UNKNOWN_COLUMN, excerpt, fault, forbidden};
use crate::table::{ColumnId, Grant, Table, TableApi, TableId};

pub struct Planner<'a> {
    pub(super) api: &'a TableApi,
    pub(super) request: &'a Request<'a>,
    pub(super) phrases: &'static dyn Phrases,
}

/// A table, under the grant that applies to the caller for one operation.
#[derive(Clone, Copy)]
pub(super) struct Access<'a> {
    pub id: TableId,
    pub table: &'a Table,
    pub grant: &'a Grant,
}

/// The rows of a table that the caller may reach. It can be narrowed, and never widened.
#[derive(Clone, PartialEq)]
pub struct Source {
    table: TableId,
    conditions: Vec<Expr>,
    /// How many of the first conditions are those of grants and of a soft delete.
    policy: usize,
}

impl Source {
    fn new(table: TableId, policy: Vec<Expr>) -> Self {
        Self { table, policy: policy.len(), conditions: policy }
    }

    pub fn table(&self) -> TableId {
        self.table
    }

    pub fn conditions(&self) -> &[Expr] {
        &self.conditions
    }

    /// Whether a grant's `where` keeps the caller from some rows.
    pub fn is_restricted(&self) -> bool {
        self.conditions.iter().any(|condition| matches!(condition, Expr::Grant(_)))
    }

    pub(super) fn withholds_rows(&self) -> bool {
        self.policy > 0 || self.conditions.iter().any(Expr::joins_withheld_rows)
    }

    /// A database tests conditions in any order, and an error raised for a withheld row would tell of that row. So
    /// those that can raise wait for all that withhold rows. The others stay bare, for indexes to serve.
    pub(super) fn narrow(&mut self, conditions: impl IntoIterator<Item = Expr>) {
        let (fallible, plain): (Vec<_>, Vec<_>) = conditions.into_iter().partition(Expr::can_raise);
        self.conditions.extend(plain);
        if fallible.is_empty() {
            return;
        }
        let (policy, filters) = self.conditions.split_at(self.policy);
        let joins = filters.iter().filter(|filter| filter.joins_withheld_rows());
        let guards: Vec<_> = policy.iter().chain(joins).cloned().collect();
        if guards.is_empty() && (fallible.len() == 1 || !fallible.iter().any(Expr::joins_withheld_rows)) {
            self.conditions.extend(fallible);
        } else {
            self.conditions.push(Expr::All(fallible).only_if(guards));
        }
    }

    /// Makes the conditions that can raise wait for one more guard. False if there are none.
    pub(super) fn guard_filters(&mut self, guard: &Expr) -> bool {
        let mut is_needed = false;
        for filter in self.conditions.iter_mut().filter(|filter| filter.can_raise()) {
            (*filter, is_needed) = (filter.clone().only_if(vec![guard.clone()]), true);
        }
        is_needed
    }

    /// An expression that is null, and never evaluated, for a row that the policy withholds.
    pub(super) fn guarded(&self, expr: Expr) -> Expr {
        if self.policy == 0 { expr } else { expr.only_if(self.conditions[..self.policy].to_vec()) }
    }
}

impl<'a> Planner<'a> {
    pub fn new(api: &'a TableApi, request: &'a Request<'a>) -> Self {
        Self { api, request, phrases: api.engine.phrases() }
    }

    pub(super) fn try_access(&self, id: TableId, operation: Operation) -> Option<Access<'a>> {
        let table = &self.api.tables[id];
        table.grant(self.request.caller, operation).map(|grant| Access { id, table, grant })
    }

    pub(super) fn access(&self, id: TableId, operation: Operation) -> Result<Access<'a>, Error> {
        self.try_access(id, operation).ok_or_else(|| {
            let message =
                format!("This request needs the `{}` grant on `{}`.", operation.name(), self.api.tables[id].name);
            forbidden(message, self.request.caller.name().is_none())
        })
    }

    /// The grant's `where`.
    pub(super) fn condition(&self, access: Access) -> Result<Option<Expr>, Error> {
        access
            .grant
            .condition
            .as_ref()
            .map(|condition| Ok(Expr::Grant(Arc::new(condition.bind(self.request)?))))
            .transpose()
    }

    /// The rows that the grant reaches and that are not deleted.
    pub(super) fn source(&self, access: Access) -> Result<Source, Error> {
        let conditions = self.condition(access)?.into_iter().chain(is_live(access.table)).collect();
        Ok(Source::new(access.id, conditions))
    }

    /// The rows that an update or a delete reaches. What a caller who can read does not see, they do not change.
    pub(super) fn source_to_write(&self, access: Access) -> Result<Source, Error> {
        let mut policy = self.source(access)?.conditions;
        let reader = self.try_access(access.id, Operation::Read);
        if let Some(reader) = reader.filter(|reader| !std::ptr::eq(reader.grant, access.grant)) {
            policy.extend(self.condition(reader)?);
        }
        Ok(Source::new(access.id, policy))
    }

    /// The rows that a cascade reaches. A table that is not listed has no grants to ask.
    pub(super) fn source_to_cascade(&self, id: TableId) -> Result<(Source, Option<u64>), Error> {
        let table = &self.api.tables[id];
        if table.entry.is_none() {
            return Ok((Source::new(id, is_live(table).into_iter().collect()), None));
        }
        let access = self.access(id, Operation::Delete)?;
        Ok((self.source_to_write(access)?, access.grant.max_affected))
    }
}

pub(super) fn is_live(table: &Table) -> Option<Expr> {
    let id = table.deleted?;
    let pattern = if table.columns[id].ty == SqlType::Boolean { "{0} is not true" } else { "{0} is null" };
    Some(Expr::apply(pattern, Expr::Column(id)))
}

impl Access<'_> {
    /// A column to show, filter, sort or group by.
    pub fn readable(self, name: &str) -> Result<ColumnId, Error> {
        self.find(name, Table::is_readable).ok_or_else(|| self.unknown(UNKNOWN_COLUMN, name, Table::is_readable))
    }

    pub fn has_readable(self, name: &str) -> bool {
        self.find(name, Table::is_readable).is_some()
    }

    /// A column that a body names. With `any_case`, a spreadsheet's `Unit Price` finds `unit_price` too.
    pub fn in_body(self, name: &str, any_case: bool) -> Result<ColumnId, Error> {
        let loosely = || {
            let bare = |name: &str| name.to_lowercase().replace([' ', '_', '-'], "");
            let name = bare(name);
            let mut ids = self.ids(Table::shows).filter(|&id| bare(&self.table.columns[id].name) == name);
            ids.next().filter(|_| ids.next().is_none())
        };
        let found = self.find(name, Table::shows).or_else(|| any_case.then(loosely).flatten());
        found.ok_or_else(|| self.unknown(UNKNOWN_BODY_COLUMN, name, Table::shows))
    }

    fn ids(self, is_known: IsKnown) -> impl Iterator<Item = ColumnId> {
        (0..self.table.columns.len()).filter(move |&id| is_known(self.table, self.grant, id))
    }

    fn find(self, name: &str, is_known: IsKnown) -> Option<ColumnId> {
        self.ids(is_known).find(|&id| *self.table.columns[id].name == *name)
    }

    fn unknown(self, code: &'static str, name: &str, is_known: IsKnown) -> Error {
        fault(code, format!("The column `{}` of `{}` does not exist.", excerpt(name), self.table.name))
            .suggesting(name, self.ids(is_known).map(|id| &*self.table.columns[id].name))
    }
}

type IsKnown = fn(&Table, &Grant, ColumnId) -> bool;
