//! The table API, which speaks PostgREST's protocol: request grammar, then a plan with the policy applied, then SQL.

mod fault;
mod fragment;
mod model;
mod plan;
mod protocol;
mod reading;
mod run;
mod sql;
mod syntax;
mod view;
mod writing;

use std::sync::Arc;

use http::Response;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC};

pub use fault::error_body;
pub use fragment::{Fragment, FragmentInput};
pub use model::{Cardinality, Column, ColumnId, Grant, Heading, Link, Relation, Table, TableApi, TableId};
pub use view::TableView;

use crate::config::Operation;
use crate::db::DbError;
use crate::error::Error;
use crate::output::Body;
use crate::request::Request;
use fault::{BAD_QUERY, fault};
use protocol::{Media, Preferences};
use syntax::QueryString;

/// What is escaped in a table's name or a key, to stand in a path.
pub const PATH_ESCAPES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// What one route of the table API does.
#[derive(Clone)]
pub struct TableRoute {
    /// None while the database has not been reached.
    pub table: Option<(Arc<TableApi>, TableId)>,
    pub action: Action,
    /// Whether the path ends in a row's key.
    pub by_id: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Get,
    Post,
    Patch,
    /// By id it replaces a row; on the table it upserts the row that the filters name.
    Put,
    Delete,
}

impl Action {
    /// The grants that the route cannot do without.
    pub fn needs(self, by_id: bool) -> &'static [Operation] {
        match self {
            Self::Get => &[Operation::Read],
            Self::Post => &[Operation::Create],
            Self::Put if !by_id => &[Operation::Read, Operation::Create, Operation::Update],
            Self::Patch | Self::Put => &[Operation::Update],
            Self::Delete => &[Operation::Delete],
        }
    }
}

/// A request to one table, read but not yet planned.
struct Asked<'a> {
    api: &'a Arc<TableApi>,
    table: TableId,
    request: &'a Request<'a>,
    /// The key in the path, still percent-encoded.
    id: Option<&'a str>,
    parameters: QueryString,
    preferences: Preferences,
    media: Media,
}

impl TableRoute {
    /// All that can be refused without the database is refused before a connection is taken.
    pub async fn answer(&self, request: &Request<'_>) -> Result<Response<Body>, Error> {
        let (api, table) = self.table.as_ref().ok_or_else(DbError::not_reached_yet)?;
        protocol::check_profile(request, &api.tables[*table])?;
        let parameters = QueryString::parse(&request.query()?)?;
        let (has_body, reads) = (!matches!(self.action, Action::Get | Action::Delete), self.action == Action::Get);
        for (name, is_misplaced) in [
            ("columns", parameters.columns.is_some() && !has_body),
            ("on_conflict", parameters.on_conflict.is_some() && self.action != Action::Post),
            ("cursor", parameters.cursor.is_some() && (!reads || self.by_id)),
            ("Range", !reads && request.head.headers.contains_key(http::header::RANGE)),
        ] {
            if is_misplaced {
                return Err(fault(
                    BAD_QUERY,
                    format!("`{name}` does not apply to this {} request.", request.head.method),
                ));
            }
        }
        let id = request.path_values.last().filter(|_| self.by_id).map(|(_, id)| id.as_str());
        let media = Media::of(request).map(|media| if self.by_id { media.for_one_row() } else { media })?;
        let asked =
            Asked { api, table: *table, request, id, parameters, preferences: Preferences::of(request)?, media };
        // Boxed, so that its future does not make every read's larger.
        if reads { asked.read().await } else { Box::pin(asked.write(self.action)).await }
    }
}
