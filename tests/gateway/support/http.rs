//! HTTP requests, and assertions on their responses.

use std::io::Read;

use serde_json::Value;
use ureq::http::{self, HeaderMap};

use super::wait::PATIENCE;

pub fn agent() -> ureq::Agent {
    ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .max_redirects(0)
        .allow_non_standard_methods(true)
        .accept_encoding("")
        .timeout_global(Some(PATIENCE * 3))
        .build()
        .new_agent()
}

pub struct Request {
    agent: ureq::Agent,
    head: http::request::Builder,
    body: Option<Vec<u8>>,
}

impl Request {
    pub(super) fn new(agent: &ureq::Agent, method: &str, url: &str) -> Self {
        Self { agent: agent.clone(), head: http::Request::builder().method(method).uri(url), body: None }
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.head = self.head.header(name, value);
        self
    }

    /// These bytes, with no `Content-Type` unless one is set.
    pub fn body(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.body = Some(bytes.into());
        self
    }

    /// A JSON value, or JSON text where every digit matters.
    pub fn json(self, json: impl ToString) -> Self {
        self.header("Content-Type", "application/json").body(json.to_string())
    }

    #[track_caller]
    pub fn send(self) -> Response {
        let request = format!("{} {}", self.head.method_ref().unwrap(), self.head.uri_ref().expect("a valid URL"));
        let request = format!("{request:.300} {:.300}", String::from_utf8_lossy(self.body.as_deref().unwrap_or(b"")));
        let (head, body) = self.stream().into_parts();
        let mut bytes = Vec::new();
        if let Err(error) = body.into_reader().read_to_end(&mut bytes) {
            panic!("{request}: the body was cut short: {error}");
        }
        let text = String::from_utf8(bytes).expect("the body is UTF-8");
        Response { status: head.status.as_u16(), text, headers: head.headers, request }
    }

    /// Sends it, and leaves the response's body unread.
    #[track_caller]
    pub fn stream(self) -> http::Response<ureq::Body> {
        let expects_body = matches!(self.head.method_ref().unwrap().as_str(), "POST" | "PUT" | "PATCH");
        let sent = match self.body.or(expects_body.then(Vec::new)) {
            Some(body) => self.agent.run(self.head.body(body).unwrap()),
            None => self.agent.run(self.head.body(()).unwrap()),
        };
        sent.expect("the gateway answers")
    }
}

#[derive(Debug)]
pub struct Response {
    pub status: u16,
    /// The body, exactly as it was sent.
    pub text: String,
    headers: HeaderMap,
    request: String,
}

impl Response {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        match serde_json::from_str(&self.text) {
            Ok(json) => json,
            Err(error) => panic!("not JSON ({error}): {self}"),
        }
    }

    #[track_caller]
    pub fn has_status(&self, status: u16) -> &Self {
        assert!(self.status == status, "expected {status}: {self}");
        self
    }

    /// Asserts that the body has `text`.
    #[track_caller]
    pub fn mentions(&self, text: &str) -> &Self {
        assert!(self.text.contains(text), "expected {text:?}: {self}");
        self
    }

    /// Asserts that the body does not have `text`.
    #[track_caller]
    pub fn omits(&self, text: &str) -> &Self {
        assert!(!self.text.contains(text), "did not expect {text:?}: {self}");
        self
    }

    /// The `result` of a 200.
    #[track_caller]
    pub fn result(&self) -> Value {
        let Some(result) = self.has_status(200).json().get_mut("result").map(Value::take) else {
            panic!("no result: {self}")
        };
        result
    }

    /// One key of every row in the `result` of a 200, as an array.
    #[track_caller]
    pub fn column(&self, key: &str) -> Value {
        let result = self.result();
        let values = result.as_array().and_then(|rows| rows.iter().map(|row| row.get(key).cloned()).collect());
        let Some(values) = values else { panic!("no rows with {key:?}: {self}") };
        values
    }

    /// Asserts the status and the shape of an error.
    #[track_caller]
    pub fn error(&self, status: u16) -> &Self {
        let body = self.has_status(status).json();
        assert!(body["error"].is_string() && body["code"].is_string(), "not an error body: {self}");
        assert!(self.header("X-Request-Id").is_some(), "no X-Request-Id: {self}");
        self
    }

    /// Asserts a 400 whose details name `param`.
    #[track_caller]
    pub fn refuses(&self, param: &str) -> &Self {
        let body = self.error(400).json();
        let named = |detail: &Value| detail["param"].as_str().is_some_and(|name| name.starts_with(param));
        assert!(body["details"].as_array().is_some_and(|all| all.iter().any(named)), "expected {param:?}: {self}");
        self
    }
}

impl std::fmt::Display for Response {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}\n=> {} {:.2000}", self.request, self.status, self.text)
    }
}
