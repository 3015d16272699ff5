//! Reads a gateway's document, and has an outside validator judge it and the values that it describes.

use super::tools;
use crate::support::*;

pub struct Spec {
    pub document: Value,
    cases: Vec<Value>,
}

impl Spec {
    pub fn of(gateway: &Gateway) -> Self {
        Self::new(gateway.get("/openapi.json").has_status(200).json())
    }

    pub fn new(document: Value) -> Self {
        Self { document, cases: Vec::new() }
    }

    /// `route` is a method and a path, such as `get /books/{id}`.
    #[track_caller]
    pub fn operation(&self, route: &str) -> &Value {
        let Some(operation) = self.document.pointer(&pointer(route)) else { panic!("no operation {route}") };
        operation
    }

    /// Null if there is none.
    #[track_caller]
    pub fn parameter(&self, route: &str, name: &str) -> &Value {
        let mut all = self.operation(route)["parameters"].as_array().into_iter().flatten();
        all.find(|parameter| parameter["name"] == name).unwrap_or(&Value::Null)
    }

    pub fn schema(&self, name: &str) -> &Value {
        &self.document["components"]["schemas"][name]
    }

    /// Notes for `verify` whether the route's request body should allow this.
    pub fn expect_body(&mut self, route: &str, body: Value, fits: bool) {
        self.expect(format!("{}/requestBody", pointer(route)), body, fits);
    }

    /// Notes for `verify` whether the route's response with this status should allow this.
    pub fn expect_response(&mut self, route: &str, status: u16, body: Value, fits: bool) {
        let response = format!("{}/responses/{status}", pointer(route));
        let reference = self.document.pointer(&format!("{response}/$ref")).and_then(Value::as_str);
        self.expect(reference.map_or(response, |reference| reference[1..].to_owned()), body, fits);
    }

    /// Notes for `verify` whether the schema of this name should allow this.
    pub fn expect_schema(&mut self, name: &str, value: Value, fits: bool) {
        self.cases.push(json!({"pointer": format!("/components/schemas/{name}"), "value": value, "fits": fits}));
    }

    fn expect(&mut self, holder: String, value: Value, fits: bool) {
        let pointer = format!("{holder}/content/application~1json/schema");
        self.cases.push(json!({"pointer": pointer, "value": value, "fits": fits}));
    }

    /// Passes the document through openapi-spec-validator, and checks all that was noted.
    #[track_caller]
    pub fn verify(self) {
        let files =
            Project::new().file("document", self.document.to_string()).file("cases", json!(self.cases).to_string());
        let script = tools::repository("tests/tools/conforms.py");
        tools::succeeds(tools::python("python").args([script, files.path("document"), files.path("cases")]));
    }
}

fn pointer(route: &str) -> String {
    let (method, path) = route.split_once(' ').unwrap();
    format!("/paths/{}/{method}", path.replace('/', "~1"))
}

pub fn keys(object: &Value) -> Vec<&str> {
    object.as_object().into_iter().flatten().map(|(key, _)| key.as_str()).collect()
}
