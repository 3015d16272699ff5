//! Reloading, probes, metrics, logs, transport and stopping.

mod clients;
mod endurance;
mod logs;
mod monitoring;
mod reload;
mod reload_outages;
mod stopping;
mod transport;
mod watching;

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::support::*;

/// `rows?count=` gives that many rows of about 100 bytes, and fails at the row `fail`.
const APIS: &str = "
  - {name: one, sql: select 1 as n}
  - {name: size, sql: 'select length({text}) as n', params: {text: {type: string}}, path: '/size/{text}'}
  - name: rows
    timeout: 10m
    params: {count: {type: integer}, fail: {type: integer, default: 0}}
    sql: >
      with recursive c(n) as (select 1 union all select n + 1 from c where n < {count})
      select abs(case n when {fail} then -9223372036854775807 - 1 else n end) as n, printf('%080d', n) as pad from c
";
const ENDLESS_ROWS: &str = "/query/db/g/rows?count=1000000000000";

/// A config with `top` as its first keys, and the YAML list `apis` on a database in memory.
fn config(top: &str, apis: &str) -> String {
    let apis = apis.replace('\n', "\n      ");
    format!("{top}\ndbs:\n  - name: db\n    dsn: ':memory:'\n    groups:\n    - name: g\n      apis: {apis}\n")
}

fn project(top: &str) -> Project {
    Project::new().file("gateway.yaml", config(top, APIS))
}

/// Serves a project whose reloads the test alone decides.
fn unwatched(project: &Project) -> Gateway {
    project.start(&["serve", "--port", "0", "--no-watch"])
}

#[track_caller]
fn reload(gateway: &Gateway) -> Value {
    gateway.request("POST", "/admin/reload").send().has_status(200).json()
}

/// The value of a series, named without the prefix; 0 if there is none.
fn metric(gateway: &Gateway, series: &str) -> f64 {
    let text = gateway.get("/metrics").has_status(200).text.clone();
    let value = text.lines().find_map(|line| line.strip_prefix(&format!("querygate_{series} ")));
    value.map_or(0.0, |value| value.parse().unwrap())
}

fn requests(gateway: &Gateway, api: &str, status: u16) -> f64 {
    metric(gateway, &format!(r#"requests_total{{route="/query/db/g/{api}",method="GET",status="{status}"}}"#))
}

#[track_caller]
fn logs(gateway: &Gateway, text: &str) {
    eventually(|| gateway.log().contains(text));
}

fn sending(gateway: &Gateway, bytes: impl AsRef<[u8]>) -> TcpStream {
    let mut socket = gateway.socket();
    socket.write_all(bytes.as_ref()).unwrap();
    socket
}

/// All that comes until the gateway closes or resets the connection.
#[track_caller]
fn until_closed(mut socket: TcpStream) -> String {
    let mut bytes = Vec::new();
    if let Err(error) = socket.read_to_end(&mut bytes) {
        assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset, "the connection stayed open");
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A request that the gateway has begun on, and that lacks only its body, `{}`.
fn in_flight(gateway: &Gateway, path: &str) -> TcpStream {
    let headers = "Host: x\r\nConnection: close\r\nExpect: 100-continue\r\nContent-Length: 2";
    let mut socket = sending(gateway, format!("POST {path} HTTP/1.1\r\n{headers}\r\n\r\n"));
    let mut interim = [0; 25];
    socket.read_exact(&mut interim).unwrap();
    assert_eq!(&interim, b"HTTP/1.1 100 Continue\r\n\r\n");
    socket
}

fn finish(mut socket: TcpStream) -> String {
    socket.write_all(b"{}").unwrap();
    until_closed(socket)
}
