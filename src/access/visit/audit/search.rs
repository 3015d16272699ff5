//! The admin routes that list and total the records.

use std::sync::Arc;

use http::Response;
use jiff::Timestamp;
use jiff::tz::Offset;
use serde_json::{Map, Value as Json, json};

use super::entry::{OUTCOMES, text};
use super::{AuditLog, id, placeholder};
use crate::access::visit::{Done, Intent, Visit, Work};
use crate::db::audit_table::COLUMNS;
use crate::db::{Access, Flow, RowSink, Session};
use crate::diagnostic::nearest;
use crate::error::{Code, Error};
use crate::output::Body;
use crate::request::Request;
use crate::sql::{Cell, Column, Input, SqlType, Statement, Value, Verb, convert};

const DEFAULT_LIMIT: u64 = 100;
const MAX_LIMIT: u64 = 1000;
/// The most callers, routes or operations that the totals name.
const MAX_GROUPS: usize = 100;

const FILTERS: [&str; 11] = [
    "id",
    "since",
    "until",
    "request_id",
    "caller",
    "address",
    "method",
    "route",
    "operation",
    "outcome",
    "error_code",
];
const PAGING: [&str; 3] = ["limit", "offset", "before"];

/// What a query string asks for.
struct Search {
    /// A `where` clause, or nothing.
    filter: String,
    values: Vec<Value>,
    limit: u64,
    offset: u64,
}

impl AuditLog {
    pub async fn records(&self, request: &Request<'_>) -> Result<Response<Body>, Error> {
        let Search { filter, mut values, limit, offset } = self.search(request, &PAGING)?;
        let [limit_at, offset_at] = [1, 2].map(|step| placeholder(self.engine(), values.len() + step));
        // One row more tells whether a page follows.
        values.extend([limit + 1, offset].map(|count| Value::Integer(count.into())));
        let (columns, table) = (COLUMNS.join(", "), &self.sql().table);
        let sql = format!("select {columns} from {table}{filter} order by id desc limit {limit_at} offset {offset_at}");
        let mut records = self.read(request, vec![Statement { sql, values, verb: Verb::Select }]).await?.concat();

        let mut next = None;
        if records.len() as u64 > limit {
            records.pop();
            let mut query = form_urlencoded::Serializer::new(String::new());
            query.extend_pairs(request.query()?.iter().filter(|(key, _)| key != "before" && key != "offset"));
            query.extend_pairs(records.last().and_then(|last| Some(("before", last.get("id")?.as_str()?))));
            next = Some(format!("{}{}?{}", request.prefix, request.head.uri.path(), query.finish()));
        }
        Ok(Body::json(&json!({"result": records, "links": {"next": next}})))
    }

    pub async fn stats(&self, request: &Request<'_>) -> Result<Response<Body>, Error> {
        const GROUPS: [&str; 4] = ["outcome", "operation", "route", "caller"];
        const TOTALS: &str = "count(*) as records, coalesce(sum(rows_affected), 0) as rows_affected";
        let Search { filter, values, .. } = self.search(request, &[])?;
        let table = &self.sql().table;
        let grouped = GROUPS.map(|group| {
            format!(
                "select {group}, {TOTALS} from {table}{filter} group by {group} \
                 order by records desc, {group} is null, {group} limit {MAX_GROUPS}"
            )
        });
        let queries = std::iter::once(format!("select {TOTALS} from {table}{filter}")).chain(grouped);
        let statements = queries.map(|sql| Statement { sql, values: values.clone(), verb: Verb::Select });
        let mut results = self.read(request, statements.collect()).await?.into_iter();
        let mut stats = results.next().and_then(|mut rows| rows.pop()).unwrap_or_default();
        stats.extend(GROUPS.iter().zip(results).map(|(group, rows)| (format!("by_{group}"), json!(rows))));
        Ok(Body::json(&json!({"result": stats})))
    }

    /// With no context, so that the DSN's user reads, and on the primary, so that a record just written is there.
    async fn read(&self, request: &Request<'_>, statements: Vec<Statement>) -> Result<Vec<Vec<Row>>, Error> {
        let transaction = statements.len() > 1;
        let intent = Intent { access: Access::Read, transaction, operation: "select", timeout: self.search_timeout };
        let visit = Visit::new(&self.database, None, request, intent).on_primary();
        Ok(visit.run(&Queries(statements)).await?.output)
    }

    fn search(&self, request: &Request, paging: &[&str]) -> Result<Search, Error> {
        let mut search = Search { filter: String::new(), values: Vec::new(), limit: DEFAULT_LIMIT, offset: 0 };
        let known = || FILTERS.iter().chain(paging).copied();
        let mut seen = Vec::new();
        for (key, value) in request.query()?.into_iter().filter(|(key, _)| key != "_") {
            let Some(name) = known().find(|name| *name == key) else {
                let problem = match nearest(&key, known()) {
                    Some(name) => format!("is unknown; did you mean `{name}`?"),
                    None => format!("is unknown; this route takes {}", known().collect::<Vec<_>>().join(", ")),
                };
                return Err(Error::parameter(Code::UnknownParameter, &key, problem));
            };
            let invalid = |problem: &str| Error::parameter(Code::InvalidParameter, name, problem);
            if seen.contains(&name) {
                return Err(invalid("must be given once"));
            }
            seen.push(name);
            let record_id = || id::parse(&value).ok_or_else(|| invalid("must be the id of a record"));
            let first_id = || instant(&value).map(id::first_at).ok_or_else(|| invalid(EXPECTED_TIME));
            // Ids sort by time, so the primary key serves for periods too.
            let (column, operator, bound) = match name {
                "limit" => {
                    let limit = value.parse().ok().filter(|limit| (1..=MAX_LIMIT).contains(limit));
                    search.limit = limit.ok_or_else(|| invalid(&format!("must be from 1 to {MAX_LIMIT}")))?;
                    continue;
                }
                "offset" => {
                    search.offset = value.parse::<u32>().map_err(|_| invalid("must be a number of records"))?.into();
                    continue;
                }
                "id" => ("id", "=", record_id()?),
                "before" => ("id", "<", record_id()?),
                "since" => ("id", ">=", first_id()?),
                "until" => ("id", "<", first_id()?),
                "outcome" if !OUTCOMES.contains(&&*value) => {
                    return Err(invalid(&format!("must be one of: {}", OUTCOMES.join(", "))));
                }
                column => (column, "=", value.to_string()),
            };
            search.values.push(text(&bound));
            let joint = if search.filter.is_empty() { "where" } else { "and" };
            search.filter +=
                &format!(" {joint} {column} {operator} {}", placeholder(self.engine(), search.values.len()));
        }
        Ok(search)
    }
}

const EXPECTED_TIME: &str = "must be a date or a time such as 2024-03-07T09:30:00Z";

/// In UTC unless it has an offset.
fn instant(text: &str) -> Option<Timestamp> {
    let Ok(Value::Timestamp(moment)) = convert(&Input::Text(text.into()), &SqlType::TimestampTz, 1) else {
        return None;
    };
    Some(moment.offset.unwrap_or(Offset::UTC).to_timestamp(moment.civil).unwrap_or(Timestamp::MAX))
}

struct Queries(Vec<Statement>);

impl Work for Queries {
    type Output = Vec<Vec<Row>>;

    async fn run(&self, session: &mut Session) -> Result<Done<Self::Output>, Error> {
        let mut output = Vec::new();
        for statement in &self.0 {
            output.push(session.run(statement.clone(), Rows::default()).await?.0.rows);
        }
        Ok(Done { output, rows_affected: 0, roll_back: false })
    }
}

type Row = Map<String, Json>;

/// Gathers a page of rows, in which times and counts read the same on every engine.
#[derive(Default)]
struct Rows {
    columns: Arc<[Column]>,
    row: Row,
    rows: Vec<Row>,
}

impl RowSink for Rows {
    fn begin(&mut self, columns: &Arc<[Column]>) {
        self.columns = columns.clone();
    }

    fn cell(&mut self, index: usize, cell: Cell<'_>) {
        let value = match cell {
            Cell::Integer(number) => number.into(),
            Cell::Unsigned(number) => number.into(),
            Cell::Decimal(digits) => digits.parse().unwrap_or_default(),
            Cell::Text(text) => text.into(),
            // It is stored in UTC, whatever zone the DSN gives to other times.
            Cell::Timestamp(time, _) => format!("{time:.6}+00:00").into(),
            _ => Json::Null,
        };
        self.row.extend(self.columns.get(index).map(|column| (column.name.clone(), value)));
    }

    fn end_row(&mut self) -> Flow {
        self.rows.push(std::mem::take(&mut self.row));
        Flow::Continue
    }
}
