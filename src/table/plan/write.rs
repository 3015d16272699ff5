//! Plans updates and deletes, and what every write gives back.

use super::policy::Access;
use super::record::{Given, Records, now, stamp};
use super::{Expr, Insert, Planner, Read, Sort, Source};
use crate::config::Operation;
use crate::error::Error;
use crate::sql::{Input, Value, convert};
use crate::table::fault::{BAD_BODY, BAD_QUERY, Explain, UNSUPPORTED, fault};
use crate::table::protocol::{Payload, Preferences, Return};
use crate::table::syntax::{Query, QueryString};
use crate::table::{ColumnId, Link, TableId};

pub type Assignment = (ColumnId, Expr);

pub struct Write {
    pub table: TableId,
    pub change: Change,
    pub returned: Option<Returned>,
    pub max_affected: Option<u64>,
    /// The columns that an error may name.
    pub known: Vec<ColumnId>,
}

pub enum Change {
    Insert(Insert),
    Update(Update),
    /// The rows to delete, and how: first for their table, then for those that the delete cascades to.
    Delete(Read, Vec<Removal>),
}

/// The written rows, as the caller's read grant shows them.
pub struct Returned {
    pub read: Read,
    /// The selected columns of the table's identity, unless the rows are grouped.
    pub identity: Vec<usize>,
    pub is_ordered: bool,
}

pub struct Update {
    /// Selects the identity of the rows to change.
    pub targets: Read,
    pub edits: Vec<Edit>,
    pub forced: Vec<Assignment>,
    /// What each changed row must still satisfy.
    pub check: Option<Expr>,
}

pub struct Edit {
    /// The key of one row of a list, which must exist.
    pub key: Vec<Expr>,
    pub assignments: Vec<Assignment>,
}

pub struct Removal {
    pub source: Source,
    /// What marks a row as deleted. With none, it is removed.
    pub mark: Option<Assignment>,
    pub max_affected: Option<u64>,
    /// Each with the index of its table's removal.
    pub cascades: Vec<(Link, usize)>,
}

pub(super) struct Returning {
    pub returned: Option<Returned>,
    pub filters: Vec<Expr>,
}

impl Write {
    pub(super) fn new(
        access: Access,
        change: Change,
        returned: Option<Returned>,
        max_affected: Option<u64>,
    ) -> Result<Self, Error> {
        let needs_rows = returned.is_some()
            || match &change {
                Change::Insert(insert) => insert.check.is_some() || insert.upsert.is_some(),
                Change::Update(update) => update.check.is_some() || update.targets.is_cut(),
                Change::Delete(targets, removals) => {
                    targets.is_cut() || removals.iter().any(|one| !one.cascades.is_empty())
                }
            };
        if needs_rows && access.table.identity.is_empty() {
            return Err(cannot_find_rows(&access.table.name));
        }
        let known = (0..access.table.columns.len()).filter(|&id| access.table.shows(access.grant, id)).collect();
        Ok(Self { table: access.id, change, returned, max_affected, known })
    }
}

pub fn cannot_find_rows(table: &str) -> Error {
    fault(UNSUPPORTED, format!("The written rows of `{table}` cannot be found again, to be checked or returned."))
        .with_hint("The table needs a primary key, or a `key` in the config, whose values are given or counted up.")
}

impl Read {
    pub fn is_cut(&self) -> bool {
        self.limit.is_some() || self.offset > 0
    }
}

impl<'a> Planner<'a> {
    /// Whatever names a column outside the body needs the read grant.
    pub(super) fn returning(
        &self,
        table: TableId,
        query: &Query,
        preferences: &Preferences,
    ) -> Result<Returning, Error> {
        let is_wanted = preferences.returns == Return::Representation;
        if !is_wanted && query.items.is_none() && query.filters.is_empty() && query.order.is_empty() {
            return Ok(Returning { returned: None, filters: Vec::new() });
        }
        let access = self.access(table, Operation::Read)?;
        let (mut read, filters) = self.unfiltered(access, query, false)?;
        let ids = if read.grouped { &[][..] } else { &access.table.identity };
        let identity = ids.iter().map(|&id| read.select(Expr::Column(id), &access.table.columns[id].ty)).collect();
        let returned = is_wanted.then_some(Returned { read, identity, is_ordered: !query.order.is_empty() });
        Ok(Returning { returned, filters })
    }

    /// The rows that the filters, the key in the path and the limit pick for an update or a delete.
    fn targets(
        &self,
        access: Access<'a>,
        query: &Query,
        key: &[String],
        preferences: &Preferences,
    ) -> Result<(Read, Option<Returned>), Error> {
        if let Some(embed) = query.idle_filter() {
            return Err(fault(BAD_QUERY, format!("The filter on `{embed}` would not limit which rows are written."))
                .with_hint("Embed it with `!inner`."));
        }
        let Returning { mut returned, filters } = self.returning(access.id, query, preferences)?;
        let mut targets =
            Read { offset: query.offset.unwrap_or(0), limit: query.limit, ..Read::of(self.source_to_write(access)?) };
        targets.source.narrow(filters);
        if !key.is_empty() {
            targets.source.narrow(self.by_key(self.keyed(access), key)?);
        }
        for &id in &access.table.identity {
            targets.select(Expr::Column(id), &access.table.columns[id].ty);
        }
        if targets.is_cut() {
            let (listed, _) = self.unfiltered(self.access(access.id, Operation::Read)?, query, false)?;
            if listed.grouped {
                return Err(fault(UNSUPPORTED, "A write with a limit cannot return aggregates."));
            }
            for sort in &listed.order {
                let selected = &listed.columns[sort.column];
                let column = targets.select(selected.expr.clone(), &selected.ty);
                targets.order.push(Sort { column, ..*sort });
            }
        }
        if let Some(Returned { read, .. }) = &mut returned {
            (read.offset, read.limit) = (0, None);
        }
        Ok((targets, returned))
    }

    /// The grant under which a key is given: the read grant, if the caller has one.
    fn keyed(&self, access: Access<'a>) -> Access<'a> {
        self.try_access(access.id, Operation::Read).unwrap_or(access)
    }

    fn path_key(&self, access: Access<'a>, id: Option<&str>) -> Result<Vec<String>, Error> {
        id.map_or(Ok(Vec::new()), |id| self.key_parts(self.keyed(access), id))
    }

    /// `replaces` resets the columns that the body leaves out.
    pub fn update(
        &self,
        table: TableId,
        asked: &QueryString,
        id: Option<&str>,
        payload: &Payload,
        preferences: &Preferences,
        replaces: bool,
    ) -> Result<Write, Error> {
        let access = self.access(table, Operation::Update)?;
        let key = self.path_key(access, id)?;
        let records = Records::new(access, payload, asked.columns.as_deref())?;
        let is_narrowed = id.is_some() || asked.query.has_filters();
        // Beside a filter, a list of one row is that row, as it is for PostgREST.
        let is_bulk = payload.is_list && !(is_narrowed && payload.records.len() == 1);
        if !is_bulk && !is_narrowed {
            return Err(unfiltered("PATCH"));
        }
        if is_bulk && (id.is_some() || asked.query.limit.or(asked.query.offset).is_some()) {
            return Err(fault(BAD_BODY, "A list of rows cannot go with a key in the path, a limit or an offset."));
        }
        let (targets, returned) = self.targets(access, &asked.query, &key, preferences)?;
        payload.check_width(records.listed.as_ref().map_or(1, Vec::len), self.request)?;
        let mut edits = Vec::with_capacity(payload.records.len());
        for (row, record) in payload.records.iter().enumerate() {
            let mut given = records.given(record)?;
            let own_key = if is_bulk { self.key_in_body(access, &records, row, &given)? } else { Vec::new() };
            let parts = access.table.key.iter().zip(if is_bulk { &own_key } else { &key });
            given.retain(|one| !parts.clone().any(|(id, part)| *id == one.0 && self.repeats(access, one, part)));
            let mut assignments = Vec::with_capacity(given.len());
            for &(id, input) in &given {
                if replaces && access.table.key.contains(&id) {
                    return Err(fault("PGRST115", "The key in the body is not the key in the URL."));
                }
                if if replaces { access.table.is_writable(access.grant, id) } else { self.takes(access, id)? } {
                    assignments.push((id, Expr::Value(records.value(row, id, input, self.request.list_limit)?)));
                }
            }
            for id in self.reset_columns(access, &records, preferences, replaces) {
                if given.iter().any(|(other, _)| *other == id) {
                    continue;
                }
                if access.table.columns[id].is_required() {
                    return Err(records.refusal("23502", row, id, "is required"));
                }
                assignments.push((id, Expr::Default(id)));
            }
            edits.push(Edit {
                key: if is_bulk { self.by_key(self.keyed(access), &own_key)? } else { Vec::new() },
                assignments,
            });
        }
        let forced = self.forced(access, &[access.table.updated_at], now())?;
        let change = Change::Update(Update { targets, edits, forced, check: self.condition(access)? });
        Write::new(access, change, returned, access.grant.max_affected)
    }

    /// The columns that go back to their defaults unless they are given. A `PUT` keeps what its sender could not have read.
    fn reset_columns(
        &self,
        access: Access<'a>,
        records: &Records,
        preferences: &Preferences,
        replaces: bool,
    ) -> Vec<ColumnId> {
        let (table, reader) = (access.table, self.try_access(access.id, Operation::Read));
        let ids = match &records.listed {
            Some(listed) if replaces || preferences.missing_is_default => {
                (0..table.columns.len()).filter(|id| listed.contains(id)).collect()
            }
            None if replaces => reader.iter().flat_map(|reader| table.star(reader.grant, false)).collect(),
            _ => Vec::new(),
        };
        let is_reset = |id: &ColumnId| {
            table.is_writable(access.grant, *id)
                && !table.key.contains(id)
                && !table.columns[*id].catalog.auto_increment
        };
        ids.into_iter().filter(is_reset).collect()
    }

    fn key_in_body(
        &self,
        access: Access<'a>,
        records: &Records,
        row: usize,
        given: &Given,
    ) -> Result<Vec<String>, Error> {
        let part = |&id: &ColumnId| {
            let text = given.iter().find(|(other, _)| *other == id).and_then(|(_, input)| (*input)?.scalar());
            text.map(String::from)
                .ok_or_else(|| records.refusal(BAD_BODY, row, id, "is needed to find the row to update"))
        };
        self.key(self.keyed(access))?.iter().map(part).collect()
    }

    /// Whether a value in the body is this part of the key again.
    pub(super) fn repeats(&self, access: Access, (id, input): &(ColumnId, Option<&Input>), part: &str) -> bool {
        let value =
            |input: &Input| convert(input, &access.table.columns[*id].ty, 1).ok().filter(|value| *value != Value::Null);
        input.is_some_and(|input| {
            input.scalar().is_some_and(|text| text == part)
                || value(input).is_some_and(|one| Some(one) == value(&Input::Text(part.into())))
        })
    }

    pub fn delete(
        &self,
        table: TableId,
        query: &Query,
        id: Option<&str>,
        preferences: &Preferences,
    ) -> Result<Write, Error> {
        let access = self.access(table, Operation::Delete)?;
        if id.is_none() && !query.has_filters() {
            return Err(unfiltered("DELETE"));
        }
        let (targets, returned) = self.targets(access, query, &self.path_key(access, id)?, preferences)?;
        let (now, mut removals, mut tables) = (now(), Vec::new(), vec![table]);
        while let Some(&id) = tables.get(removals.len()) {
            let (table, (source, max_affected)) = (&self.api.tables[id], self.source_to_cascade(id)?);
            let cascade = |link: &Link| {
                let index = tables.iter().position(|other| *other == link.table).unwrap_or(tables.len());
                tables.extend((index == tables.len()).then_some(link.table));
                (link.clone(), index)
            };
            let cascades = table.cascades.iter().map(cascade).collect();
            let mark = table.deleted.map(|column| (column, Expr::Value(stamp(now, &table.columns[column].ty))));
            removals.push(Removal { source, mark, max_affected, cascades });
        }
        Write::new(access, Change::Delete(targets, removals), returned, access.grant.max_affected)
    }
}

fn unfiltered(method: &str) -> Error {
    fault("21000", format!("A `{method}` needs a filter.")).with_hint("To mean every row, say so: `?id=not.is.null`.")
}
