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
}

impl Source {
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

    pub(super) fn narrow(&mut self, conditions: impl IntoIterator<Item = Expr>) {
        self.conditions.extend(conditions);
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
        Ok(Source { table: access.id, conditions })
    }

    /// The rows that an update or a delete reaches. What a caller who can read does not see, they do not change.
    pub(super) fn source_to_write(&self, access: Access) -> Result<Source, Error> {
        let mut source = self.source(access)?;
        let reader = self.try_access(access.id, Operation::Read);
        if let Some(reader) = reader.filter(|reader| !std::ptr::eq(reader.grant, access.grant)) {
            source.narrow(self.condition(reader)?);
        }
        Ok(source)
    }

    /// The rows that a cascade reaches. A table that is not listed has no grants to ask.
    pub(super) fn source_to_cascade(&self, id: TableId) -> Result<(Source, Option<u64>), Error> {
        let table = &self.api.tables[id];
        if table.entry.is_none() {
            return Ok((Source { table: id, conditions: is_live(table).into_iter().collect() }, None));
        }
        let access = self.access(id, Operation::Delete)?;
        Ok((self.source(access)?, access.grant.max_affected))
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
