//! Several queries, on any engines, paged as one list.

use std::sync::Arc;

use futures_util::future::try_join_all;
use http::Response;

use super::envelope::Envelope;
use super::frame::Frame;
use super::gather::Given;
use super::options::Options;
use super::paging::Page;
use super::runner::{Runner, execute};
use super::{CompiledSql, Endpoint, page_statement};
use crate::access::{Done, Visit, Work};
use crate::db::{Access, Session};
use crate::error::{Code, Error};
use crate::output::{Body, Encoder, Presentation, Shape};
use crate::request::Request;
use crate::sql::{Statement, Value};
use crate::template::{Argument, VariableId};

pub struct Union {
    /// What callers see: a paged query with no steps, and the parameters and columns of all sources.
    pub front: Endpoint,
    pub sources: Vec<(String, Arc<Endpoint>)>,
    pub priority: VariableId,
    /// Whether all sources have the same keys in the same order, as a table of rows needs.
    pub is_uniform: bool,
}

/// One source's part in a request.
struct Part<'a> {
    source: &'a Endpoint,
    sql: &'a CompiledSql,
    visit: Visit,
    runner: Runner,
    frame: Frame,
}

impl Union {
    pub const OWN_PARAMETERS: [&str; 3] = ["limit", "offset", "priority"];

    pub async fn answer(&self, request: &Request<'_>) -> Result<Response<Body>, Error> {
        let front = &self.front;
        let mut query = request.query()?;
        let options = Options::take(&mut query, front, request)?;
        let given = front.parameters.gather(request, query)?;
        let frame = front.parameters.bind(&given, request, true)?;
        let paging = front.paging.as_ref().ok_or_else(|| Error::internal("a union is not paged"))?;
        let page = Page::new(paging, front, &frame, &given, request)?;
        let envelope = Envelope::new(front, options, &given);
        if !self.is_uniform && matches!(envelope.shape, Shape::Compact | Shape::Csv { .. }) {
            return Err(Error::parameter(
                Code::InvalidParameter,
                "output",
                "cannot be a table, since the sources' columns differ",
            ));
        }
        let mut parts = Vec::new();
        for (name, source) in self.in_order(&frame)? {
            parts.push(self.part(name, source, &frame, &given, request).await?);
        }
        let late =
            |_| Error::new(Code::Timeout, format!("The request took longer than its timeout of {:?}.", front.timeout));
        let (encoder, total) =
            tokio::time::timeout(front.timeout, read_page(&parts, &page, &envelope)).await.map_err(late)??;
        let (content_type, has_next) = (envelope.shape.content_type(), page.offset.saturating_add(page.limit) < total);
        Ok(page.close(envelope, encoder, Some(total), has_next).into_response(content_type))
    }

    /// The sources that `priority` names, then the others.
    fn in_order(&self, frame: &Frame) -> Result<Vec<&(String, Arc<Endpoint>)>, Error> {
        let named = if let Argument::List(values) = &frame.arguments[self.priority] { &values[..] } else { &[] };
        let named: Vec<_> = named.iter().filter_map(Value::text).collect();
        let named: Vec<_> =
            named.iter().flat_map(|names| names.split(',')).map(str::trim).filter(|name| !name.is_empty()).collect();
        if !named.iter().all(|name| self.sources.iter().any(|(source, _)| source == name)) {
            let names: Vec<_> = self.sources.iter().map(|(name, _)| name.as_str()).collect();
            return Err(Error::parameter(
                Code::InvalidParameter,
                "priority",
                format!("may only name: {}", names.join(", ")),
            ));
        }
        let mut sources: Vec<_> = self.sources.iter().collect();
        sources.sort_by_key(|(source, _)| named.iter().position(|name| name == source).unwrap_or(usize::MAX));
        Ok(sources)
    }

    async fn part<'a>(
        &self,
        name: &str,
        source: &'a Endpoint,
        frame: &Frame,
        given: &Given<'_>,
        request: &Request<'_>,
    ) -> Result<Part<'a>, Error> {
        let mut passed = Given::new();
        for (id, parameter) in self.front.parameters.all.iter().enumerate() {
            let Some(input) = frame.input(id).filter(|_| !Self::OWN_PARAMETERS.contains(&parameter.name.as_str()))
            else {
                continue;
            };
            match source.parameters.by_name.get(&parameter.name) {
                Some(&own) => passed.push((own, input)),
                // Dropping a filter would widen that source's rows.
                None if given.iter().any(|(other, _)| *other == id) => {
                    return Err(Error::parameter(
                        Code::UnknownParameter,
                        &parameter.name,
                        format!("is not known to the source `{name}`"),
                    ));
                }
                None => {}
            }
        }
        let visit = source.visit(request)?;
        let mut frame = source.parameters.bind(&passed, request, true)?;
        frame.hash_passwords(&source.parameters).await?;
        let sql = source.last_sql().ok_or_else(|| Error::internal("a union's source does not end in SQL"))?;
        Ok(Part { source, sql, visit, runner: Runner::new(source, request, Access::Read)?, frame })
    }
}

/// Counts all sources at once, then reads from each only the rows that the page needs. Also gives the total.
async fn read_page(parts: &[Part<'_>], page: &Page, envelope: &Envelope) -> Result<(Encoder, u64), Error> {
    let counted = try_join_all(parts.iter().map(|part| part.visit.run(part))).await?;
    let total = counted.iter().map(|receipt| receipt.output.1).fold(0, u64::saturating_add);
    let (mut encoder, mut to_skip) = (envelope.encoder(), page.offset);
    for (index, (part, (statement, count))) in
        parts.iter().zip(counted.into_iter().map(|receipt| receipt.output)).enumerate()
    {
        let wanted = count.saturating_sub(to_skip).min(page.limit.saturating_sub(encoder.rows()));
        // An empty page still needs its column names.
        if wanted > 0 || (index + 1 == parts.len() && !encoder.has_result_set()) {
            let statement = page_statement(statement, &part.sql.template, wanted, to_skip);
            let encoder_for_source =
                encoder.presenting(Arc::new(presentation(envelope.presentation(), &part.source.presentation)));
            encoder = part.visit.run(&Fetch { sql: part.sql, statement, encoder: encoder_for_source }).await?.output;
        }
        to_skip = to_skip.saturating_sub(count);
    }
    Ok((encoder, total))
}

/// The union's wishes, over the source's own.
fn presentation(union: &Presentation, source: &Presentation) -> Presentation {
    Presentation {
        format: union.format.or(source.format),
        quote_big_numbers: union.quote_big_numbers || source.quote_big_numbers,
        hidden_columns: [&union.hidden_columns[..], &source.hidden_columns].concat(),
        types: source.types.clone(),
        ..union.clone()
    }
}

/// Runs the source's earlier steps, and gives its last statement with the number of its rows.
impl Work for Part<'_> {
    type Output = (Statement, u64);

    async fn run(&self, session: &mut Session) -> Result<Done<Self::Output>, Error> {
        let (frame, _) = self.runner.lead_up(self.source, &self.frame, session).await?;
        let statement = self.sql.statement(&frame, &self.source.parameters)?;
        let count = self.source.total(self.sql, statement.clone(), &frame, session).await?;
        self.source.steps.last().and_then(|last| last.expect.as_ref()).map_or(Ok(()), |expect| expect.check(count))?;
        Ok(Done { output: (statement, count), rows_affected: 0, roll_back: false })
    }
}

struct Fetch<'a> {
    sql: &'a CompiledSql,
    statement: Statement,
    encoder: Encoder,
}

impl Work for Fetch<'_> {
    type Output = Encoder;

    async fn run(&self, session: &mut Session) -> Result<Done<Encoder>, Error> {
        let ran = execute(self.sql, self.statement.clone(), session, self.encoder.clone()).await?;
        Ok(Done { output: ran.encoder, rows_affected: 0, roll_back: false })
    }
}
