//! Pages: the SQL that cuts and counts them, and the total and links that go with them.

use std::sync::Arc;

use http::header::LINK;
use http::{HeaderName, HeaderValue};
use serde_json::json;

use super::envelope::Envelope;
use super::frame::Frame;
use super::gather::Given;
use super::runner::execute;
use super::{CompiledSql, Endpoint};
use crate::db::Session;
use crate::error::Error;
use crate::output::{Encoder, Reply, Shape};
use crate::request::Request;
use crate::sql::{Input, Statement, Value};
use crate::template::{Argument, Template, VariableId};

const X_TOTAL_COUNT: HeaderName = HeaderName::from_static("x-total-count");

#[derive(Clone, Debug)]
pub struct Paging {
    pub limit: VariableId,
    pub offset: VariableId,
    pub total: Total,
}

#[derive(Clone, Debug)]
pub enum Total {
    None,
    /// Found by counting the query's rows.
    Counted,
    Sql(CompiledSql),
}

/// The page that one request asks for.
pub struct Page {
    pub limit: u64,
    pub offset: u64,
    /// The request's URL without these two, ending in `?` or `&`.
    url: String,
}

impl Page {
    pub fn new(
        paging: &Paging,
        endpoint: &Endpoint,
        frame: &Frame,
        given: &Given,
        request: &Request,
    ) -> Result<Self, Error> {
        let number = |id: VariableId| match frame.arguments[id] {
            Argument::Value(Value::Integer(number)) => u64::try_from(number).unwrap_or_default(),
            _ => 0,
        };
        // Parameters are written out afresh, so that those of a body are in the links too.
        let is_parameter = |key: &str| endpoint.parameters.by_name.contains_key(key.strip_suffix("[]").unwrap_or(key));
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(request.query()?.iter().filter(|(key, _)| !is_parameter(key)));
        for (id, input) in
            given.iter().filter(|(id, input)| ![paging.limit, paging.offset].contains(id) && !input.is_null())
        {
            let parameter = &endpoint.parameters.all[*id];
            if parameter.is_secret || request.path_values.iter().any(|(name, _)| *name == parameter.name) {
                continue;
            }
            let json = |input: &Input| serde_json::to_string(input).unwrap_or_default();
            match input {
                Input::Json(_) if parameter.ty == crate::sql::SqlType::Json => {
                    query.append_pair(&parameter.name, &json(input));
                }
                _ => {
                    for item in input.items(false, usize::MAX).unwrap_or_default() {
                        query.append_pair(&parameter.name, &item.scalar().unwrap_or_else(|| json(&item).into()));
                    }
                }
            }
        }
        let query = query.finish();
        let url =
            format!("{}{}?{query}{}", request.prefix, request.head.uri.path(), if query.is_empty() { "" } else { "&" });
        Ok(Self { limit: number(paging.limit), offset: number(paging.offset), url })
    }

    /// Closes the rows with the total and the links, which are headers too for outputs that have no place for them.
    pub fn close(&self, mut envelope: Envelope, encoder: Encoder, total: Option<u64>, has_next: bool) -> Reply {
        let link = |offset: u64| format!("{}limit={}&offset={offset}", self.url, self.limit);
        let next = has_next.then(|| link(self.offset.saturating_add(self.limit)));
        let prev = (self.offset > 0).then(|| link(self.offset.saturating_sub(self.limit)));
        envelope.add("total", &json!(total).to_string());
        envelope.add("links", &json!({"next": next, "prev": prev}).to_string());
        let mut reply = envelope.close_query(encoder);
        reply.headers.extend(total.map(|total| (X_TOTAL_COUNT, total.into())));
        let links = [("next", next), ("prev", prev)]
            .into_iter()
            .filter_map(|(relation, url)| Some(format!("<{}>; rel=\"{relation}\"", url?)));
        // Proxies refuse long headers, and a long list in a body would make one.
        let links = Some(links.collect::<Vec<_>>().join(", ")).filter(|links| (1..4096).contains(&links.len()));
        reply.headers.extend(links.and_then(|links| HeaderValue::try_from(links).ok()).map(|links| (LINK, links)));
        reply
    }
}

/// The limit is appended where it can be, since MariaDB drops the order of a wrapped query that has no limit.
pub fn page_statement(mut statement: Statement, template: &Template, limit: u64, offset: u64) -> Statement {
    if template.outline.limited {
        statement.sql = format!("select * from (\n{}\n) as querygate_page", statement.sql);
    }
    for (keyword, number) in [("\nlimit ", limit), (" offset ", offset)] {
        statement.values.push(Value::Integer(number.into()));
        statement.sql.push_str(keyword);
        template.engine.dialect().write_placeholder(&mut statement.sql, statement.values.len());
    }
    statement
}

pub fn count_statement(statement: Statement) -> Statement {
    Statement { sql: format!("select count(*) from (\n{}\n) as querygate_counted", statement.sql), ..statement }
}

impl Endpoint {
    /// The number of rows that `statement`, rendered from `sql`, would give.
    pub(super) async fn total(
        &self,
        sql: &CompiledSql,
        statement: Statement,
        frame: &Frame,
        session: &mut Session,
    ) -> Result<u64, Error> {
        let (sql, statement) = match self.paging.as_ref().map(|paging| &paging.total) {
            Some(Total::Sql(own)) => (own, own.statement(frame, &self.parameters)?),
            _ => (sql, count_statement(statement)),
        };
        let encoder = Encoder::new(Shape::Csv { keep_formulas: true }, Arc::default(), "").keeping_at_most(1);
        let text = execute(sql, statement, session, encoder).await?.encoder.finish();
        match String::from_utf8_lossy(&text).lines().next_back().map(str::parse::<f64>) {
            Some(Ok(total)) => Ok(total as u64),
            // A sum over no rows is null.
            _ if text.ends_with(b"\"\"\r\n") => Ok(0),
            _ => Err(Error::internal("the `count` SQL did not give a number")),
        }
    }
}
