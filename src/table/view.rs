//! What one caller may know of a db's tables: for documents, and for finding relations.

use super::{Column, ColumnId, Grant, Link, Relation, Table, TableApi, TableId};
use crate::config::Operation;
use crate::request::Caller;

/// A table on which the caller has at least one grant.
#[derive(Clone, Copy)]
pub struct TableView<'a> {
    api: &'a TableApi,
    caller: &'a Caller,
    pub table: &'a Table,
}

impl TableApi {
    pub fn views<'a>(&'a self, caller: &'a Caller) -> impl Iterator<Item = TableView<'a>> {
        (0..self.tables.len()).filter_map(|id| self.view(id, caller))
    }

    pub fn view<'a>(&'a self, id: TableId, caller: &'a Caller) -> Option<TableView<'a>> {
        let table = self.tables.get(id)?;
        table.grants.iter().any(|grant| grant.to.permits(caller)).then_some(TableView { api: self, caller, table })
    }
}

impl<'a> TableView<'a> {
    pub fn grant(self, operation: Operation) -> Option<&'a Grant> {
        self.table.grant(self.caller, operation)
    }

    /// The columns that the caller can read, or give in a create or an update.
    pub fn columns(self, operation: Operation) -> impl Iterator<Item = &'a Column> {
        let Self { table, .. } = self;
        let grant = self.grant(operation);
        let is_usable = move |id: &ColumnId| match operation {
            Operation::Read => grant.is_some_and(|grant| table.is_readable(grant, *id)),
            Operation::Create | Operation::Update => grant.is_some_and(|grant| table.is_writable(grant, *id)),
            Operation::Delete => false,
        };
        (0..table.columns.len()).filter(is_usable).map(|id| &table.columns[id])
    }

    pub fn reads_all(self, columns: &[ColumnId]) -> bool {
        self.grant(Operation::Read).is_some_and(|grant| columns.iter().all(|&id| self.table.is_readable(grant, id)))
    }

    /// The key, if the caller can address rows by it. One who cannot read at all goes by the operation's grant.
    pub fn key(self, operation: Operation) -> Option<&'a [ColumnId]> {
        let (key, grant) = (&self.table.key, self.grant(Operation::Read).or_else(|| self.grant(operation))?);
        (!key.is_empty() && key.iter().all(|&id| self.table.is_readable(grant, id))).then_some(key)
    }

    /// Those whose every column, in every table on the way, the caller can read: a join would give the others away.
    pub fn relations(self) -> impl Iterator<Item = &'a Relation> {
        let cross = move |from: Self, link: &Link| {
            let to = self.api.view(link.table, self.caller)?;
            (from.reads_all(&link.near) && to.reads_all(&link.far)).then_some(to)
        };
        self.table.relations.iter().filter(move |relation| {
            let next = cross(self, &relation.link);
            next.is_some_and(|next| relation.onward.as_ref().is_none_or(|onward| cross(next, onward).is_some()))
        })
    }
}
