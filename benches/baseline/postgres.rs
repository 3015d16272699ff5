//! PostgreSQL: statements prepared once, no transactions, rows decoded from the binary format.

use jiff::Timestamp;
use jiff::tz::Offset;
use tokio_postgres::types::{FromSql, Type};
use tokio_postgres::{Client, NoTls, Statement};

use crate::json::{self, Rows};
use crate::pool::Pool;
use crate::{NewItem, Read, Result, Store};

const INSERT: &str = "insert into item (name, price, owner) values ($1, $2::float8, $3) returning id";
const SECONDS_FROM_1970_TO_2000: i64 = 946_684_800;

pub struct Postgres(Pool<Connection>);

struct Connection {
    client: Client,
    reads: Vec<Statement>,
    insert: Statement,
}

impl Postgres {
    pub async fn open(dsn: &str) -> Result<Self> {
        let connect = async || {
            let (client, socket) = tokio_postgres::connect(dsn, NoTls).await?;
            tokio::spawn(socket);
            let mut reads = Vec::new();
            for read in Read::ALL {
                reads.push(client.prepare(&read.sql("$1")).await?);
            }
            Ok(Connection { insert: client.prepare(INSERT).await?, reads, client })
        };
        Pool::fill(connect).await.map(Self)
    }
}

impl Store for Postgres {
    async fn read(&self, read: Read, id: i32) -> Result<Vec<u8>> {
        let connection = self.0.take().await?;
        let found = connection.client.query(&connection.reads[read as usize], &[&id]).await;
        self.0.put_back(connection);
        let (mut rows, mut price) = (Rows::new(read), Vec::new());
        for row in found? {
            write_price(&mut price, row.get::<_, Raw>(2).0);
            let (id, owner): (i32, i32) = (row.get(0), row.get(4));
            rows.push(id.into(), row.get(1), &price, &timestamp(row.get::<_, Raw>(3).0)?, owner.into())?;
        }
        Ok(rows.finish())
    }

    async fn insert(&self, item: NewItem) -> Result<i64> {
        let connection = self.0.take().await?;
        let row = connection.client.query_one(&connection.insert, &[&item.name, &item.price, &item.owner]).await;
        self.0.put_back(connection);
        Ok(row?.get::<_, i32>(0).into())
    }
}

struct Raw<'a>(&'a [u8]);

impl<'a> FromSql<'a> for Raw<'a> {
    fn from_sql(_: &Type, bytes: &'a [u8]) -> Result<Self> {
        Ok(Self(bytes))
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

/// A positive `numeric(10, 2)` is four header words, the second being the weight, and then digits in base 10,000.
fn write_price(text: &mut Vec<u8>, numeric: &[u8]) {
    let (words, _) = numeric.as_chunks::<2>();
    let weight = i16::from_be_bytes(words[1]);
    let worth = |(index, word): (i16, &[u8; 2])| {
        i64::from(u16::from_be_bytes(*word)) * 10_000_i64.pow((weight + 1 - index) as u32)
    };
    let cents = (0..).zip(&words[4..]).map(worth).sum::<i64>() / 100;
    text.clear();
    json::integer(text, cents / 100);
    text.push(b'.');
    text.extend_from_slice(&json::two_digits((cents % 100) as u8));
}

fn timestamp(microseconds: &[u8]) -> Result<[u8; 19]> {
    let seconds = i64::from_be_bytes(microseconds.try_into()?) / 1_000_000 + SECONDS_FROM_1970_TO_2000;
    let time = Offset::UTC.to_datetime(Timestamp::from_second(seconds)?);
    let rest = [time.month(), time.day(), time.hour(), time.minute(), time.second()];
    Ok(json::timestamp(time.year() as u16, rest.map(|part| part as u8)))
}
