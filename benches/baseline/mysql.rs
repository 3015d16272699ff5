//! MySQL: statements prepared once, no transactions, and no reset between uses of a connection.

use mysql_async::prelude::Queryable;
use mysql_async::{Conn, Opts, OptsBuilder, Row, Statement, Value};

use crate::json::{self, Rows};
use crate::pool::Pool;
use crate::{NewItem, Read, Result, Store};

pub struct MySql(Pool<Connection>);

struct Connection {
    conn: Conn,
    reads: Vec<Statement>,
    insert: Statement,
}

impl MySql {
    pub async fn open(dsn: &str) -> Result<Self> {
        let connect = async || {
            let mut conn = Conn::new(OptsBuilder::from_opts(Opts::from_url(dsn)?).prefer_socket(false)).await?;
            let mut reads = Vec::new();
            for read in Read::ALL {
                reads.push(conn.prep(read.sql("?")).await?);
            }
            let insert = conn.prep("insert into item (name, price, owner) values (?, ?, ?)").await?;
            Ok(Connection { conn, reads, insert })
        };
        Pool::fill(connect).await.map(Self)
    }
}

impl Store for MySql {
    async fn read(&self, read: Read, id: i32) -> Result<Vec<u8>> {
        let mut connection = self.0.take().await?;
        let Connection { conn, reads, .. } = &mut *connection;
        let found = conn.exec::<Row, _, _>(&reads[read as usize], (id,)).await;
        self.0.put_back(connection);
        let mut rows = Rows::new(read);
        for row in found? {
            let (Value::Int(id), Value::Bytes(name), Value::Bytes(price), Value::Int(owner)) =
                (&row[0], &row[1], &row[2], &row[4])
            else {
                return Err("unexpected column types".into());
            };
            let Value::Date(year, month, day, hour, minute, second, _) = row[3] else {
                return Err("not a time".into());
            };
            let created_at = json::timestamp(year, [month, day, hour, minute, second]);
            rows.push(*id, str::from_utf8(name)?, price, &created_at, *owner)?;
        }
        Ok(rows.finish())
    }

    async fn insert(&self, item: NewItem) -> Result<i64> {
        let mut connection = self.0.take().await?;
        let Connection { conn, insert, .. } = &mut *connection;
        let outcome = conn.exec_drop(&*insert, (item.name, item.price, item.owner)).await;
        let id = conn.last_insert_id();
        self.0.put_back(connection);
        outcome?;
        Ok(id.ok_or("no id")?.try_into()?)
    }
}
