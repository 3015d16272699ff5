//! Plans inserts and upserts.

use http::StatusCode;

use super::policy::{Access, is_live};
use super::record::{Given, Records, now};
use super::write::Returning;
use super::{Assignment, Change, Expr, Planner, Source, Write};
use crate::config::Operation;
use crate::error::Error;
use crate::sql::Value;
use crate::table::fault::{BAD_BODY, BAD_QUERY, Explain, fault};
use crate::table::protocol::{Payload, Preferences, Resolution, Return};
use crate::table::syntax::{Comparator, Condition, Operator, QueryString, Test};
use crate::table::{ColumnId, TableId};

pub struct Insert {
    pub columns: Vec<ColumnId>,
    pub rows: Vec<Vec<Expr>>,
    /// What each new row must satisfy.
    pub check: Option<Expr>,
    pub upsert: Option<Upsert>,
    /// Whether the response says where the one new row is.
    pub locates: bool,
}

/// No engine's own upsert can be kept off rows that the caller may not change: MySQL's fires on any unique key. So
/// the rows in conflict are looked up, and then updated as any others are.
pub struct Upsert {
    pub resolution: Resolution,
    /// The places in a row of the columns that may conflict. None when rows have no value for one of them.
    pub conflict: Option<Vec<usize>>,
    pub is_live: Option<Expr>,
    /// The rows that may be updated.
    pub source: Source,
    /// The places in a row of the values that an update takes.
    pub updated: Vec<usize>,
    pub forced: Vec<Assignment>,
    pub check: Option<Expr>,
}

impl<'a> Planner<'a> {
    pub fn insert(
        &self,
        table: TableId,
        asked: &QueryString,
        payload: &Payload,
        preferences: &Preferences,
    ) -> Result<Write, Error> {
        let access = self.access(table, Operation::Create)?;
        let Returning { mut returned, filters } = self.returning(table, &asked.query, preferences)?;
        let query = &asked.query;
        match &mut returned {
            Some(returned) => returned.read.source.narrow(filters),
            None if query.has_filters() || query.limit.or(query.offset).is_some() => {
                return Err(fault(BAD_QUERY, "On an insert, a filter or limit applies only to the returned rows.")
                    .with_hint("Send `Prefer: return=representation`, or leave it out."));
            }
            None => {}
        }

        let records = Records::new(access, payload, asked.columns.as_deref())?;
        let mut columns = self.given_columns(access, &records, preferences)?;
        let (given, now) = (columns.len(), now());
        let mut forced = self.forced(access, &[access.table.created_at, access.table.updated_at], now)?;
        if columns.is_empty() && forced.is_empty() {
            // Each engine has its own way to insert nothing but defaults, and all take this one.
            let id = access.table.columns.iter().position(|column| !column.catalog.generated).unwrap_or(0);
            forced.push((id, Expr::Default(id)));
        }
        payload.check_width(given + forced.len(), self.request)?;
        let mut rows = Vec::with_capacity(payload.records.len());
        for (index, record) in payload.records.iter().enumerate() {
            let mut row = self.row(access, &records, index, &records.given(record)?, &columns, preferences)?;
            row.extend(forced.iter().map(|(_, expr)| expr.clone()));
            rows.push(row);
        }
        columns.extend(forced.iter().map(|(id, _)| *id));

        let mut max_affected = access.grant.max_affected;
        let upsert = match preferences.resolution {
            None if asked.on_conflict.is_some() => {
                return Err(fault(BAD_QUERY, "`on_conflict` needs a resolution.")
                    .with_hint("Send `Prefer: resolution=merge-duplicates` or `resolution=ignore-duplicates`."));
            }
            None => None,
            Some(resolution) => {
                let updater = self.access(table, Operation::Update)?;
                max_affected = max_affected.into_iter().chain(updater.grant.max_affected).min();
                let conflict = self.conflict_columns(access, asked.on_conflict.as_deref())?;
                let mut updated = Vec::new();
                for (place, &id) in columns[..given].iter().enumerate().filter(|(_, id)| !conflict.contains(id)) {
                    if resolution == Resolution::Merge {
                        updater.in_body(&access.table.columns[id].name, false)?;
                        updated.extend(self.takes(updater, id)?.then_some(place));
                    }
                }
                Some(Upsert {
                    resolution,
                    conflict: conflict.iter().map(|id| columns.iter().position(|other| other == id)).collect(),
                    is_live: is_live(access.table),
                    source: self.source_to_write(updater)?,
                    updated,
                    forced: self.forced(updater, &[access.table.updated_at], now)?,
                    check: self.condition(updater)?,
                })
            }
        };
        let is_asked = preferences.returns != Return::Minimal;
        let locates = rows.len() == 1
            && !access.table.identity.is_empty()
            && (access.table.may_return_key || is_asked)
            && self.try_access(table, Operation::Read).is_some_and(|reader| self.key(reader).is_ok());
        let change = Change::Insert(Insert { columns, rows, check: self.condition(access)?, upsert, locates });
        Write::new(access, change, returned, max_affected)
    }

    /// PostgREST's `PUT`: an upsert of the one row that the filters name by its key.
    pub fn put(
        &self,
        table: TableId,
        mut asked: QueryString,
        payload: &Payload,
        preferences: &Preferences,
    ) -> Result<Write, Error> {
        let reader = self.access(table, Operation::Read)?;
        let (key, filters) = (self.key(reader)?, std::mem::take(&mut asked.query.filters));
        let wanted = |id: &ColumnId| {
            filters.iter().find_map(|filter| match filter {
                Condition::Test {
                    field,
                    negated: false,
                    test: Test::One(Operator::Compare(Comparator::Equal), text),
                } => (field.path.is_empty() && field.name == *reader.table.columns[*id].name).then(|| text.clone()),
                _ => None,
            })
        };
        let Some(parts) = key.iter().map(wanted).collect::<Option<Vec<_>>>().filter(|_| filters.len() == key.len())
        else {
            return Err(fault("PGRST105", "A `PUT` needs an `eq` filter on each column of the key, and no other.")
                .with_status(StatusCode::METHOD_NOT_ALLOWED));
        };
        if asked.query.limit.or(asked.query.offset).is_some() || asked.on_conflict.is_some() {
            return Err(fault("PGRST114", "A `PUT` takes no `limit`, `offset` or `on_conflict`."));
        }
        let records = Records::new(self.access(table, Operation::Create)?, payload, asked.columns.as_deref())?;
        let [record] = payload.records.as_slice() else { return Err(fault("PGRST115", "A `PUT` takes one row.")) };
        let given = records.given(record)?;
        if !key
            .iter()
            .zip(&parts)
            .all(|(id, part)| given.iter().any(|one| one.0 == *id && self.repeats(reader, one, part)))
        {
            return Err(fault("PGRST115", "The key in the body is not the key in the URL."));
        }
        let mut write = self.insert(table, &asked, payload, preferences)?;
        // A grant's `set` could put the row under another key than the URL's, and over the row that is there.
        let writers = [self.access(table, Operation::Create)?, self.access(table, Operation::Update)?];
        let is_set = |id: &ColumnId| writers.iter().any(|writer| writer.table.is_overridden(writer.grant, *id));
        if key.iter().any(is_set)
            && let Change::Insert(Insert { check, upsert: Some(upsert), .. }) = &mut write.change
        {
            let at_key = self.by_key(reader, &parts)?;
            for check in [check, &mut upsert.check] {
                *check = Some(Expr::All(check.take().into_iter().chain(at_key.clone()).collect()));
            }
        }
        Ok(write)
    }

    /// The columns that take the caller's values.
    fn given_columns(
        &self,
        access: Access,
        records: &Records,
        preferences: &Preferences,
    ) -> Result<Vec<ColumnId>, Error> {
        let mut named = records.listed.clone().unwrap_or_default();
        for (index, record) in records.payload.records.iter().enumerate().filter(|_| records.listed.is_none()) {
            let (given, before) = (records.given(record)?, named.len());
            let new: Vec<_> = given.iter().map(|(id, _)| *id).filter(|id| !named.contains(id)).collect();
            named.extend(new);
            if index > 0 && (named.len() != before || given.len() != before) && !preferences.missing_is_default {
                return Err(fault(BAD_BODY, "All object keys must match")
                    .with_details(format!("Row {} has other keys than the first.", index + 1))
                    .with_hint("Name the columns in `columns=`, or send `Prefer: missing=default`."));
            }
        }
        let mut columns = Vec::new();
        for id in named {
            if self.takes(access, id)? && !columns.contains(&id) {
                columns.push(id);
            }
        }
        for (id, column) in
            access.table.columns.iter().enumerate().filter(|(id, _)| access.table.is_writable(access.grant, *id))
        {
            let is_required = column.is_required();
            if is_required && !columns.contains(&id) && !records.payload.records.is_empty() {
                return Err(records.refusal("23502", 0, id, "is required"));
            }
        }
        Ok(columns)
    }

    fn row(
        &self,
        access: Access,
        records: &Records,
        index: usize,
        given: &Given,
        columns: &[ColumnId],
        preferences: &Preferences,
    ) -> Result<Vec<Expr>, Error> {
        let cell = |&id: &ColumnId| {
            let column = &access.table.columns[id];
            let is_required = column.is_required();
            let value = match given.iter().find(|(other, _)| *other == id) {
                None if is_required => return Err(records.refusal("23502", index, id, "is required")),
                None | Some((_, None)) if preferences.missing_is_default && !is_required => {
                    return Ok(Expr::Default(id));
                }
                None => Value::Null,
                Some((_, input)) => records.value(index, id, *input, self.request.list_limit)?,
            };
            // Two engines number such a row, so the third does too.
            Ok(if value == Value::Null && column.catalog.auto_increment {
                Expr::Default(id)
            } else {
                Expr::Value(value)
            })
        };
        columns.iter().map(cell).collect()
    }

    fn conflict_columns(&self, access: Access<'a>, names: Option<&[String]>) -> Result<Vec<ColumnId>, Error> {
        let table = access.table;
        let known = self.try_access(access.id, Operation::Read).unwrap_or(access);
        let columns =
            names.map_or(Ok(table.key.clone()), |names| names.iter().map(|name| known.readable(name)).collect())?;
        let is_same = |key: &Vec<ColumnId>| key.len() == columns.len() && key.iter().all(|id| columns.contains(id));
        if columns.is_empty() || !table.unique_keys.iter().chain([&table.key]).any(is_same) {
            return Err(fault("42P10", "An upsert needs the columns of a primary or unique key.")
                .with_hint("Name them in `on_conflict=`."));
        }
        Ok(columns)
    }
}
