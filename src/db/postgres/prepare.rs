//! Prepares a statement so that every parameter has a type and every column can be decoded.

use std::sync::Arc;

use tokio_postgres::error::SqlState;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error, Row, RowStream, Statement};

use super::encode::Parameter;
use super::pooler::is_custom;
use super::types::{Shape, column};
use crate::sql::{Column, Value};

pub struct Prepared {
    handle: Handle,
    pub columns: Arc<[Column]>,
    pub shapes: Vec<Shape>,
    pub transport: Transport,
    pub has_custom_types: bool,
}

enum Handle {
    Named(Statement),
    /// Sent anew each time, with the types that it was described with.
    Unnamed {
        sql: String,
        params: Vec<Type>,
        results: Vec<(String, Type)>,
    },
}

impl Prepared {
    pub async fn bind(&self, client: &Client, values: &[Value]) -> Result<RowStream, Error> {
        let values = values.iter().map(Parameter);
        match &self.handle {
            Handle::Named(statement) => client.query_raw(statement, values).await,
            Handle::Unnamed { sql, params, .. } => {
                let types = params.iter().cloned().chain(std::iter::repeat(Type::TEXT));
                Box::pin(client.query_typed_raw(sql, values.zip(types))).await
            }
        }
    }

    /// The first column that is not as described. The server objects to that only for a named statement.
    pub fn changed_column(&self, row: &Row) -> Option<usize> {
        let Handle::Unnamed { results, .. } = &self.handle else { return None };
        (0..results.len().max(row.len())).find(|&index| {
            let found = row.columns().get(index).map(|column| (column.name(), column.type_().oid()));
            found != results.get(index).map(|(name, ty)| (name.as_str(), ty.oid()))
        })
    }
}

/// How the columns that have no binary decoder arrive. The driver asks for every column in binary.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transport {
    /// There are none.
    Binary,
    /// As text, from a query that was put around the statement.
    Wrapped,
    /// In binary, to be sent back for their text: `call` and writing CTEs cannot stand inside a query.
    Echoed,
}

pub struct Preparer<'a> {
    pub client: &'a Client,
    /// A failed attempt would then abort the transaction, but for a savepoint.
    pub in_transaction: bool,
}

impl Preparer<'_> {
    /// With `unnamed`, nothing is left on the server.
    pub async fn prepare(&self, sql: &str, unnamed: bool) -> Result<Prepared, Error> {
        let (mut statement, _) = self.with_all_types(sql).await?;
        let columns = columns(&statement).into();
        let shapes: Vec<_> = statement.columns().iter().map(|column| Shape::of(column.type_())).collect();
        let result_types = statement.columns().iter().map(|column| column.type_());
        let has_custom_types = result_types.chain(statement.params()).any(is_custom);
        let (mut sql, mut transport) = (sql.to_owned(), Transport::Binary);
        if !shapes.iter().all(Shape::is_decodable) {
            let outer = wrap(&sql, &statement, &shapes);
            match self.attempt(&outer, statement.params()).await {
                Ok(wrapped) => (sql, statement, transport) = (outer, wrapped, Transport::Wrapped),
                Err(error) if error.code().is_some_and(cannot_be_wrapped) => transport = Transport::Echoed,
                Err(error) => return Err(error),
            }
        }
        let handle = if unnamed {
            let results = statement.columns().iter().map(|column| (column.name().to_owned(), column.type_().clone()));
            Handle::Unnamed { sql, params: statement.params().to_vec(), results: results.collect() }
        } else {
            Handle::Named(statement)
        };
        Ok(Prepared { handle, columns, shapes, transport, has_custom_types })
    }

    /// Prepares with `text` for each parameter whose type the server cannot infer, and gives their indexes too.
    pub async fn with_all_types(&self, sql: &str) -> Result<(Statement, Vec<usize>), Error> {
        let (mut types, mut untyped) = (Vec::new(), Vec::new());
        loop {
            let error = match self.attempt(sql, &types).await {
                Ok(statement) => return Ok((statement, untyped)),
                Err(error) => error,
            };
            let index = untyped_parameter(&error).filter(|index| !untyped.contains(index)).ok_or(error)?;
            types.resize(types.len().max(index + 1), Type::UNKNOWN);
            types[index] = Type::TEXT;
            untyped.push(index);
        }
    }

    async fn attempt(&self, sql: &str, types: &[Type]) -> Result<Statement, Error> {
        if !self.in_transaction {
            return self.client.prepare_typed(sql, types).await;
        }
        self.client.batch_execute("savepoint querygate_prepare").await?;
        let result = self.client.prepare_typed(sql, types).await;
        let undo = if result.is_err() { "rollback to querygate_prepare; " } else { "" };
        self.client.batch_execute(&format!("{undo}release querygate_prepare")).await?;
        result
    }
}

pub fn columns(statement: &Statement) -> Vec<Column> {
    let described = statement.columns().iter();
    described.map(|described| column(described.name(), described.type_(), described.type_modifier())).collect()
}

/// The message names the parameter as `$n` in every language.
fn untyped_parameter(error: &Error) -> Option<usize> {
    let server = error.as_db_error().filter(|server| *server.code() == SqlState::INDETERMINATE_DATATYPE)?;
    let (_, after) = server.message().split_once('$')?;
    let number: u16 = after.split(|character: char| !character.is_ascii_digit()).next()?.parse().ok()?;
    usize::from(number).checked_sub(1)
}

fn cannot_be_wrapped(state: &SqlState) -> bool {
    state.code().starts_with("42") || *state == SqlState::FEATURE_NOT_SUPPORTED
}

/// `offset 0` keeps the planner from merging the two queries, so rows keep their order and are computed once.
fn wrap(sql: &str, statement: &Statement, shapes: &[Shape]) -> String {
    let quoted = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
    let (mut names, mut outputs, mut expected) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (column, shape)) in statement.columns().iter().zip(shapes).enumerate() {
        let (name, ty) = (format!("c{index}"), column.type_());
        let (output, witness) = match shape {
            _ if shape.is_decodable() => (name.clone(), name.clone()),
            Shape::Record => (format!("pg_catalog.to_json({name})"), name.clone()),
            // `format` gives the type's own text, which a cast may not; `is null` would look inside a composite.
            _ => (
                format!("case when pg_catalog.num_nulls({name}) = 0 then pg_catalog.format('%s', {name}) end"),
                match ty.schema() {
                    "pg_catalog" if ty.name() != "anyarray" => format!("null::pg_catalog.{}", quoted(ty.name())),
                    _ => name.clone(),
                },
            ),
        };
        names.push(name);
        outputs.push(output);
        expected.push(witness);
    }
    // The planner drops the condition. It is there to stop parsing once an altered table gives other columns.
    format!(
        "with querygate_rows ({}) as ({}\n) select {} from (select * from querygate_rows offset 0) r \
        where true or exists (select r.* union all select {})",
        names.join(", "),
        sql.trim_end().trim_end_matches(';'),
        outputs.join(", "),
        expected.join(", "),
    )
}
