//! Shows the SQL and the values that a request would send, without running anything.

use std::fmt::Write;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;

use super::frame::Frame;
use super::options::Options;
use super::paging::Page;
use super::{Action, Endpoint, Shape, page_statement};
use crate::config::Kind;
use crate::error::Error;
use crate::request::Request;
use crate::sql::Value;
use crate::template::Argument;

impl Endpoint {
    pub fn explain(&self, request: &Request) -> Result<String, Error> {
        let mut query = request.query()?;
        Options::take(&mut query, self, request)?;
        let given = self.parameters.gather(request, query)?;
        let mut frame = self.parameters.bind(&given, request, self.kind == Kind::Query)?;
        self.name_unknown_values(&mut frame);
        let mut text = String::new();
        for (index, step) in self.steps.iter().enumerate() {
            if self.steps.len() > 1 {
                let _ = writeln!(
                    text,
                    "-- step {}{}",
                    index + 1,
                    step.name.as_ref().map(|name| format!(": {name}")).unwrap_or_default()
                );
            }
            let _ = match &step.action {
                Action::Call(call) => writeln!(text, "-- call {}", call.callee.name),
                Action::VerifyPassword { .. } => writeln!(text, "-- verify_password"),
                Action::IssueToken { .. } => writeln!(text, "-- issue_token"),
                Action::Sql(sql) => {
                    let mut statement = sql.statement(&frame, &self.parameters)?;
                    if let Some(paging) = self.paging.as_ref().filter(|_| index + 1 == self.steps.len()) {
                        let page = Page::new(paging, self, &frame, &given, request)?;
                        statement = page_statement(statement, &sql.template, page.limit + 1, page.offset);
                    }
                    let values = statement
                        .values
                        .iter()
                        .enumerate()
                        .map(|(index, value)| format!("-- {} = {}\n", index + 1, shown(value)));
                    write!(text, "{};\n{}", statement.sql.trim(), values.collect::<String>())
                }
            };
        }
        Ok(text)
    }

    /// Stands a description in for each value that only running would give.
    fn name_unknown_values(&self, frame: &mut Frame) {
        for (argument, parameter) in frame.arguments.iter_mut().zip(&self.parameters.all) {
            let described = |what: &str| Value::Untyped(format!("<{what}{}>", parameter.name));
            match (&parameter.step, &parameter.shape) {
                (Some(_), Shape::List) => *argument = Argument::List(vec![described("")]),
                (Some(_), _) => *argument = Argument::Value(described("")),
                (None, _) if parameter.is_hashed && matches!(argument, Argument::Value(_)) => {
                    *argument = Argument::Value(described("hash of "))
                }
                (None, _) => {}
            }
        }
    }
}

fn shown(value: &Value) -> String {
    match value {
        Value::Null => "null".into(),
        Value::Binary(bytes) => format!("base64 {}", STANDARD.encode(bytes)),
        Value::Array(items) | Value::Composite(items) => {
            format!("[{}]", items.iter().map(shown).collect::<Vec<_>>().join(", "))
        }
        Value::Text(_) | Value::Timestamp(_) | Value::Bits(_) => serde_json::json!(value.text()).to_string(),
        _ => value.text().unwrap_or_default().replace(['\n', '\r'], " "),
    }
}
