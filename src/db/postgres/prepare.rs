//! Prepares a statement so that every parameter has a type and every column can be decoded.

use std::sync::Arc;

use tokio_postgres::error::SqlState;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error, Statement};

use super::types::{Shape, column};
use crate::sql::Column;

pub struct Prepared {
    pub statement: Statement,
    pub columns: Arc<[Column]>,
    pub shapes: Vec<Shape>,
    pub transport: Transport,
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
    pub async fn prepare(&self, sql: &str) -> Result<Prepared, Error> {
        let (mut statement, _) = self.with_all_types(sql).await?;
        let columns = columns(&statement).into();
        let shapes: Vec<_> = statement.columns().iter().map(|column| Shape::of(column.type_())).collect();
        let mut transport = Transport::Binary;
        if !shapes.iter().all(Shape::is_decodable) {
            match self.attempt(&wrap(sql, &statement, &shapes), statement.params()).await {
                Ok(wrapped) => (statement, transport) = (wrapped, Transport::Wrapped),
                Err(error) if error.code().is_some_and(cannot_be_wrapped) => transport = Transport::Echoed,
                Err(error) => return Err(error),
            }
        }
        Ok(Prepared { statement, columns, shapes, transport })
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
