//! Answers the compiler's questions, on a connection that cannot write.

use std::sync::Arc;

use super::connect::{Role, copy_of_schema};
use super::decode::Shape;
use super::store::Store;
use super::worker::Worker;
use super::{catalog, errors};
use crate::db::backend::Inspector;
use crate::db::{DbError, Description, ServerFacts};
use crate::sql::{Catalog, SqlType};

pub struct SqliteInspector(Worker);

impl SqliteInspector {
    pub async fn connect(store: Arc<Store>) -> Result<Self, DbError> {
        let worker = Worker::spawn(store, Role::Reader)?;
        worker.call(|_| Ok(())).await?;
        Ok(Self(worker))
    }
}

impl Inspector for SqliteInspector {
    async fn catalog(&mut self) -> Result<Catalog, DbError> {
        self.0
            .call(|link| {
                link.control("begin")?;
                let catalog = catalog::read(&link.connection);
                link.roll_back()?;
                Ok(catalog?)
            })
            .await
    }

    async fn describe(&mut self, sql: &str) -> Result<Description, DbError> {
        let sql = sql.to_owned();
        self.0
            .call(move |link| {
                let copy;
                let statement = match link.connection.prepare(&sql) {
                    // A read-only connection loads no triggers, so it cannot tell which views can be written.
                    Err(error) if error.to_string().contains("because it is a view") => {
                        copy = copy_of_schema(&link.connection)?;
                        copy.prepare(&sql)
                    }
                    prepared => prepared,
                };
                let statement = statement.map_err(|error| errors::in_sql(error, &sql))?;
                Ok(Description {
                    params: vec![SqlType::Unknown; statement.parameter_count()],
                    columns: Shape::of(&statement).columns.to_vec(),
                    writes: !statement.readonly(),
                })
            })
            .await
    }

    async fn server_facts(&mut self) -> Result<ServerFacts, DbError> {
        const SIZE: &str = "select page_count * page_size from pragma_page_count, pragma_page_size";
        let size: i64 = self.0.call(|link| Ok(link.connection.query_row(SIZE, [], |row| row.get(0))?)).await?;
        Ok(ServerFacts { version: rusqlite::version().to_owned(), size_bytes: size.try_into().ok() })
    }
}
