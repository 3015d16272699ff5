//! What the reader of a document may know of one table.

use crate::config::Operation;
use crate::openapi::Reader;
use crate::table::{Column, ColumnId, Grant, Table, TableApi, TableId};

#[derive(Clone, Copy)]
pub struct Sight<'a> {
    pub api: &'a TableApi,
    pub table: &'a Table,
    id: TableId,
    reader: Reader<'a>,
}

impl<'a> Sight<'a> {
    pub fn new(api: &'a TableApi, id: TableId, reader: Reader<'a>) -> Self {
        Self { api, table: &api.tables[id], id, reader }
    }

    /// The one that applies to a caller; for the operator, each that may apply to someone.
    fn grants(self, operation: Operation) -> Vec<&'a Grant> {
        match self.reader {
            Reader::Caller(caller) => self.table.grant(caller, operation).into_iter().collect(),
            Reader::Operator => self.table.grants.iter().filter(|grant| grant.can.contains(&operation)).collect(),
        }
    }

    pub fn can(self, operation: Operation) -> bool {
        !self.grants(operation).is_empty()
    }

    /// Whether each of the grants lets the column be read, or given in a write.
    fn verdicts(self, operation: Operation, id: ColumnId) -> impl Iterator<Item = bool> {
        self.grants(operation).into_iter().map(move |grant| match operation {
            Operation::Read => self.table.is_readable(grant, id),
            _ => self.table.is_writable(grant, id),
        })
    }

    pub fn ever_uses(self, operation: Operation, id: ColumnId) -> bool {
        self.verdicts(operation, id).any(|is_used| is_used)
    }

    pub fn always_uses(self, operation: Operation, id: ColumnId) -> bool {
        self.can(operation) && self.verdicts(operation, id).all(|is_used| is_used)
    }

    pub fn columns(self, operation: Operation) -> impl Iterator<Item = (ColumnId, &'a Column)> {
        self.table.columns.iter().enumerate().filter(move |(id, _)| self.ever_uses(operation, *id))
    }

    /// The key, if rows can be addressed by it in this operation.
    pub fn key(self, operation: Operation) -> Option<&'a [ColumnId]> {
        match self.reader {
            Reader::Caller(caller) => self.api.view(self.id, caller)?.key(operation),
            Reader::Operator => {
                let key = self.table.key.as_slice();
                let mut grants = [Operation::Read, operation].into_iter().flat_map(|one| self.grants(one));
                let shows_key = |grant| key.iter().all(|&id| self.table.is_readable(grant, id));
                (!key.is_empty() && grants.any(shows_key)).then_some(key)
            }
        }
    }

    /// Whether a new row may name its own key, as an upsert by `PUT` must.
    pub fn gives_key(self) -> bool {
        let takes = |grant, id| self.table.is_writable(grant, id) || self.table.is_overridden(grant, id);
        self.grants(Operation::Create).into_iter().any(|grant| self.table.key.iter().all(|&id| takes(grant, id)))
    }

    /// The names of the tables that `select` can embed.
    pub fn neighbours(self) -> Vec<&'a str> {
        let relations: Vec<_> = match self.reader {
            Reader::Caller(caller) => {
                self.api.view(self.id, caller).into_iter().flat_map(|view| view.relations()).collect()
            }
            Reader::Operator => self.table.relations.iter().collect(),
        };
        let mut names: Vec<_> = relations.iter().map(|one| self.api.tables[one.target()].name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        names
    }
}
