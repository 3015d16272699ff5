//! The yardstick: a hand-written server on the gateway's drivers, with fixed columns and no checks.
//!
//! Usage: `baseline ENGINE DSN PORT`. It serves `GET /point?id=N`, `GET /page?after=N` and `POST /insert` on loopback.

mod json;
mod mysql;
mod pool;
mod postgres;
mod sqlite;

use bytes::Bytes;
use http::header::{CONTENT_TYPE, HeaderValue};
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Clone, Copy)]
enum Read {
    Point,
    Page,
}

impl Read {
    const ALL: [Self; 2] = [Self::Point, Self::Page];

    fn sql(self, placeholder: &str) -> String {
        let filter = match self {
            Self::Point => format!("id = {placeholder}"),
            Self::Page => format!("id > {placeholder} order by id limit 100"),
        };
        format!("select id, name, price, created_at, owner from item where {filter}")
    }
}

#[derive(serde::Deserialize)]
struct NewItem {
    name: String,
    price: f64,
    owner: i32,
}

trait Store: Sync + 'static {
    /// The response's body.
    fn read(&self, read: Read, id: i32) -> impl Future<Output = Result<Vec<u8>>> + Send;

    /// The new row's id, once it is durable.
    fn insert(&self, item: NewItem) -> impl Future<Output = Result<i64>> + Send;
}

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [engine, dsn, port] = arguments.as_slice() else { return Err("usage: baseline ENGINE DSN PORT".into()) };
    let port = port.parse()?;
    match engine.as_str() {
        "sqlite" => serve(sqlite::Sqlite::open(dsn)?, port).await,
        "postgres" => serve(postgres::Postgres::open(dsn).await?, port).await,
        "mysql" => serve(mysql::MySql::open(dsn).await?, port).await,
        _ => Err("the engines are sqlite, postgres and mysql".into()),
    }
}

async fn serve(store: impl Store, port: u16) -> Result<()> {
    let store = &*Box::leak(Box::new(store));
    let listener = TcpListener::bind(("127.0.0.1", port)).await?;
    loop {
        let (socket, _) = listener.accept().await?;
        socket.set_nodelay(true)?;
        // With `half_close` a hang-up never drops a request midway, so the pool needs no clean-up.
        let service = service_fn(move |request| respond(store, request));
        tokio::spawn(http1::Builder::new().half_close(true).serve_connection(TokioIo::new(socket), service));
    }
}

async fn respond(store: &impl Store, request: Request<Incoming>) -> Result<Response<Full<Bytes>>> {
    let number = request.uri().query().and_then(|query| query.split_once('=')?.1.parse().ok());
    let body = match (request.uri().path(), number) {
        ("/point", Some(id)) => store.read(Read::Point, id).await?,
        ("/page", Some(after)) => store.read(Read::Page, after).await?,
        ("/insert", _) => {
            let item = serde_json::from_slice(&request.into_body().collect().await?.to_bytes())?;
            json::inserted(store.insert(item).await?)
        }
        _ => return Err("no such route".into()),
    };
    let mut response = Response::new(Full::from(body));
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    Ok(response)
}
