//! Turns a body's records into checked values, and adds those that the gateway sets.

use std::sync::Arc;

use jiff::tz::Offset;
use jiff::{Timestamp, Unit};

use super::policy::Access;
use super::{Assignment, Expr, Planner};
use crate::error::Error;
use crate::sql::{Input, Moment, SqlType, Value, convert};
use crate::table::fault::{BAD_BODY, BAD_VALUE, Explain, fault};
use crate::table::protocol::{Payload, Record};
use crate::table::{Column, ColumnId};

/// What a record says of each column that it names; None is an empty CSV field.
pub(super) type Given<'r> = Vec<(ColumnId, Option<&'r Input<'r>>)>;

/// Resolves the names in a payload.
pub(super) struct Records<'a, 'r> {
    access: Access<'a>,
    pub payload: &'r Payload<'r>,
    /// `columns=`, beside which other keys are passed over.
    pub listed: Option<Vec<ColumnId>>,
    /// The column of each CSV field.
    header: Option<Vec<Option<ColumnId>>>,
}

impl<'a, 'r> Records<'a, 'r> {
    pub fn new(access: Access<'a>, payload: &'r Payload<'r>, columns: Option<&[String]>) -> Result<Self, Error> {
        let listed = columns.map(|names| names.iter().map(|name| access.in_body(name, false)).collect()).transpose()?;
        let mut records = Self { access, payload, listed, header: None };
        let Some(names) = &payload.header else { return Ok(records) };
        let mut header = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let place = || format!("It is column {} of the CSV's header.", index + 1);
            let is_unused =
                || name.is_empty() && payload.records.iter().all(|record| record.members[index].1.is_none());
            let id = if is_unused() {
                None
            } else {
                records.resolve(name, true).map_err(|error| error.with_details(place()))?
            };
            if id.is_some() && header.contains(&id) {
                return Err(fault(BAD_BODY, format!("The CSV has the column `{name}` twice.")).with_details(place()));
            }
            header.push(id);
        }
        records.header = Some(header);
        Ok(records)
    }

    fn resolve(&self, name: &str, any_case: bool) -> Result<Option<ColumnId>, Error> {
        let found = self.access.in_body(name, any_case);
        match &self.listed {
            Some(listed) => Ok(found.ok().filter(|id| listed.contains(id))),
            None => found.map(Some),
        }
    }

    pub fn given(&self, record: &'r Record<'r>) -> Result<Given<'r>, Error> {
        let mut given = Given::with_capacity(record.members.len().min(self.access.table.columns.len()));
        for (index, (name, input)) in record.members.iter().enumerate() {
            let id = match &self.header {
                Some(header) => header[index],
                None => self.resolve(name, false)?,
            };
            if given.iter().any(|(other, _)| Some(*other) == id) {
                return Err(fault(BAD_BODY, format!("An object has the key `{name}` twice.")));
            }
            given.extend(id.map(|id| (id, input.as_ref())));
        }
        Ok(given)
    }

    /// Converts and validates one value of the record at `row`.
    pub fn value(&self, row: usize, id: ColumnId, input: Option<&Input>, list_limit: usize) -> Result<Value, Error> {
        let column = &self.access.table.columns[id];
        let checked = |value: Value| column.rules.as_ref().map_or(Ok(()), |rules| rules.check(&value)).map(|()| value);
        let value = to_value(column, input, list_limit).and_then(|value| column.capacity.check(&value).map(|()| value));
        let value = value.map_err(|problem| (BAD_VALUE, problem));
        let value = value.and_then(|value| checked(value).map_err(|problem| ("23514", problem)));
        let is_required = column.is_required();
        match value {
            Ok(Value::Null) if is_required || column.is_nullable_key => {
                Err(self.refusal("23502", row, id, "must not be null"))
            }
            Ok(value) => Ok(value),
            Err((code, problem)) => Err(self.refusal(code, row, id, &problem)),
        }
    }

    pub fn refusal(&self, code: &'static str, row: usize, id: ColumnId, problem: &str) -> Error {
        let field = self.header.iter().flatten().position(|other| *other == Some(id));
        let place = match (self.payload.records.get(row).and_then(|record| record.line), field) {
            (Some(line), Some(field)) => format!(" on line {line}, column {} of the CSV", field + 1),
            _ if self.payload.is_list => format!(" in row {}", row + 1),
            _ => String::new(),
        };
        fault(code, format!("The value of `{}`{place} {problem}.", self.access.table.columns[id].name))
    }
}

fn to_value(column: &Column, input: Option<&Input>, limit: usize) -> Result<Value, String> {
    let ty = &column.ty;
    let is_text = matches!(ty, SqlType::Text { .. } | SqlType::Unknown);
    match input {
        // A spreadsheet has no way to tell empty text from none.
        None if is_text && !column.catalog.nullable => Ok(Value::Text(String::new())),
        None => Ok(Value::Null),
        Some(Input::Text(text)) if !is_text => match (text.trim(), ty) {
            ("", _) => Ok(Value::Null),
            (text, SqlType::Array(_)) if text.starts_with('[') => {
                convert(&Input::Json(serde_json::from_str(text).map_err(|_| "must be a JSON array")?), ty, limit)
            }
            (text, SqlType::Array(_)) if text.starts_with('{') => {
                convert(&Input::Text(text.into()), &SqlType::TEXT, limit)
            }
            (text, _) => convert(&Input::Text(text.into()), ty, limit),
        },
        // PostgreSQL's own spelling of an array.
        Some(input) if matches!(ty, SqlType::Array(_)) && input.scalar().is_some_and(|text| text.starts_with('{')) => {
            convert(input, &SqlType::TEXT, limit)
        }
        Some(input) => convert(&input.clone().nested_as_text(ty), ty, limit),
    }
}

impl<'a> Planner<'a> {
    /// Whether the caller's value for this column is written. It is not where the gateway has its own.
    pub(super) fn takes(&self, access: Access, id: ColumnId) -> Result<bool, Error> {
        let Access { table, grant, .. } = access;
        if table.is_writable(grant, id) || table.is_overridden(grant, id) {
            return Ok(table.is_writable(grant, id));
        }
        Err(fault("428C9", format!("The column `{}` of `{}` is read-only.", table.columns[id].name, table.name))
            .with_hint("Leave it out of the body."))
    }

    /// The grant's `set`, and the time for those of `stamped` that it leaves alone.
    pub(super) fn forced(
        &self,
        access: Access,
        stamped: &[Option<ColumnId>],
        now: Timestamp,
    ) -> Result<Vec<Assignment>, Error> {
        let bind = |(id, fragment): &(ColumnId, Arc<crate::table::Fragment>)| {
            Ok((*id, Expr::Grant(Arc::new(fragment.bind(self.request)?))))
        };
        let mut forced = access.grant.forced.iter().map(bind).collect::<Result<Vec<_>, Error>>()?;
        for &id in stamped.iter().flatten() {
            if !forced.iter().any(|(other, _)| *other == id) {
                forced.push((id, Expr::Value(stamp(now, &access.table.columns[id].ty))));
            }
        }
        Ok(forced)
    }
}

/// No engine keeps more than microseconds.
pub(super) fn now() -> Timestamp {
    let now = Timestamp::now();
    now.round(Unit::Microsecond).unwrap_or(now)
}

/// A moment, as a column of this type holds it.
pub(super) fn stamp(now: Timestamp, ty: &SqlType) -> Value {
    let civil = Offset::UTC.to_datetime(now);
    let moment = |instant, text| Value::Timestamp(Moment { civil, offset: Some(Offset::UTC), instant, text });
    match ty {
        SqlType::Boolean => Value::Boolean(true),
        SqlType::Integer { .. } => Value::Integer(now.as_second().into()),
        SqlType::Date => Value::Text(civil.date().to_string()),
        SqlType::Timestamp => moment(false, civil.to_string()),
        SqlType::TimestampTz => moment(true, format!("{civil}+00:00")),
        _ => Value::Text(format!("{civil}+00:00")),
    }
}
