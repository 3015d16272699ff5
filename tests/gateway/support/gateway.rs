//! A running `querygate serve`.

use std::io::Write;
use std::net::TcpStream;

use serde_json::Value;

use super::http::{self, Request, Response};
use super::project::{Outcome, Project};
use super::scratch::Process;
use super::wait::{PATIENCE, poll};

/// Killed on drop. A failing test shows its log.
pub struct Gateway {
    /// `host:port`
    pub address: String,
    process: Process,
    agent: ureq::Agent,
    /// Keeps the folder while the gateway runs.
    _project: Project,
}

impl Gateway {
    #[track_caller]
    pub(super) fn once_ready(project: Project, mut process: Process) -> Self {
        let announced = poll(|| match announced_address(&process.stdout()) {
            Some(address) => Some(Some(address)),
            None => process.status().map(|_| None),
        });
        let Some(address) = announced.flatten() else {
            panic!("the gateway did not start:\n{}{}", process.stdout(), process.stderr())
        };
        Self { address, process, agent: http::agent(), _project: project }
    }

    /// `path` is sent as written, so it must be percent-encoded.
    pub fn request(&self, method: &str, path: &str) -> Request {
        Request::new(&self.agent, method, &format!("http://{}{path}", self.address))
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Response {
        self.request("GET", path).send()
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: Value) -> Response {
        self.request("POST", path).json(body).send()
    }

    /// `GET /query/db/g/<api>`, where `api` may end in a query string.
    #[track_caller]
    pub fn query(&self, api: &str) -> Response {
        self.get(&format!("/query/db/g/{api}"))
    }

    /// `POST /query/db/g/<api>`
    #[track_caller]
    pub fn query_with(&self, api: &str, body: Value) -> Response {
        self.post(&format!("/query/db/g/{api}"), body)
    }

    /// `POST /command/db/g/<api>`
    #[track_caller]
    pub fn command(&self, api: &str, body: Value) -> Response {
        self.post(&format!("/command/db/g/{api}"), body)
    }

    /// A bare connection. Dropping it hangs up.
    pub fn socket(&self) -> TcpStream {
        let socket = TcpStream::connect(&self.address).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket
    }

    /// Sends a request with no body on a [socket](Self::socket), and reads nothing.
    pub fn begin(&self, method: &str, path: &str) -> TcpStream {
        let mut socket = self.socket();
        let head = format!("{method} {path} HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n\r\n", self.address);
        socket.write_all(head.as_bytes()).unwrap();
        socket
    }

    pub fn pid(&self) -> u32 {
        self.process.pid()
    }

    /// Sends a signal by its short name, such as `HUP`.
    pub fn signal(&self, name: &str) {
        self.process.signal(name);
    }

    /// Waits for it to end.
    #[track_caller]
    pub fn wait(mut self) -> Outcome {
        Outcome::of(&mut self.process)
    }

    pub fn stdout(&self) -> String {
        self.process.stdout()
    }

    /// Its stderr so far.
    pub fn log(&self) -> String {
        self.process.stderr()
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!("--- the end of the gateway's log ---\n{}", lines[lines.len().saturating_sub(40)..].join("\n"));
        }
    }
}

fn announced_address(stdout: &str) -> Option<String> {
    let line =
        stdout.split_inclusive('\n').find(|line| line.trim_start().starts_with("API") && line.ends_with('\n'))?;
    Some(line.split_once("://")?.1.trim().trim_end_matches('/').to_owned())
}
