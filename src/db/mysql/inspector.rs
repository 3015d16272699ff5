//! Answers the compiler's questions, by preparing statements and reading the catalog.

use std::sync::Arc;

use mysql_async::prelude::Queryable;

use super::columns::{DeclaredTypes, Shape};
use super::connect::{Connection, Connector, Role};
use super::{catalog, errors, reading, rewrite};
use crate::db::backend::Inspector;
use crate::db::{DbError, DbErrorKind, Description, ServerFacts};
use crate::sql::{Catalog, SqlType};

pub struct MySqlInspector {
    connector: Arc<Connector>,
    connection: Connection,
}

impl MySqlInspector {
    pub async fn connect(connector: Arc<Connector>) -> Result<Self, DbError> {
        // A read-only session refuses even to prepare a write.
        Ok(Self { connection: connector.connect(Role::Writer).await?, connector })
    }

    async fn prepare(&mut self, sql: &str) -> Result<Description, DbError> {
        let Connection { conn, clock, mariadb, .. } = &mut self.connection;
        let guarded = rewrite::guard_colons(sql);
        let statement = conn.prep(guarded.sql.as_ref()).await.map_err(|error| {
            let error = errors::in_sql(error, &guarded.sql);
            DbError { position: error.position.map(|offset| guarded.original_offset(offset)), ..error }
        })?;
        let shape = Shape::new(sql, statement.columns(), self.connector.declared_types.load_full(), *mariadb, clock);
        // MySQL 8 guesses at types and MariaDB does not; the compiler's own inference serves both alike.
        let params = vec![SqlType::Unknown; statement.num_params().into()];
        conn.close(statement).await?;
        Ok(Description { params, columns: shape.columns.to_vec(), writes: false })
    }
}

impl Inspector for MySqlInspector {
    async fn catalog(&mut self) -> Result<Catalog, DbError> {
        let catalog = catalog::read(&mut self.connection).await?;
        self.connector.declared_types.store(Some(Arc::new(DeclaredTypes::new(catalog.tables()))));
        Ok(catalog)
    }

    async fn describe(&mut self, sql: &str) -> Result<Description, DbError> {
        if self.connector.declared_types.load().is_none() {
            self.catalog().await?;
        }
        let mut description = self.prepare(sql).await?;
        // MariaDB checks a `returning` list when it prepares, but tells its columns only when it runs.
        if description.columns.is_empty()
            && let Some(select) = reading::returning_as_select(sql)
        {
            match self.prepare(&select).await {
                Ok(select) => description.columns = select.columns,
                Err(error) if matches!(error.kind, DbErrorKind::Unreachable | DbErrorKind::Busy) => return Err(error),
                // The statement itself is valid, and its columns are left to run time.
                Err(_) => {}
            }
        }
        Ok(description)
    }

    async fn server_facts(&mut self) -> Result<ServerFacts, DbError> {
        let sql = "select version(), cast(sum(data_length + index_length) as unsigned) \
                   from information_schema.tables where table_schema = database()";
        let (version, size_bytes) = self.connection.conn.query_first(sql).await?.unwrap_or_default();
        Ok(ServerFacts { version, size_bytes })
    }
}
