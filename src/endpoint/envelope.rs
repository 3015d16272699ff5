//! What stands around the rows in each output.

use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::Endpoint;
use super::gather::Given;
use super::options::Options;
use crate::config::{Kind, Output, Returns};
use crate::db::RowSink;
use crate::output::{Encoder, Presentation, Reply, Shape};
use crate::sql::{Cell, Column, SqlType};

/// What a command did.
#[derive(Clone, Copy, Default)]
pub struct Effect {
    pub rows_affected: u64,
    pub last_insert_id: i128,
}

#[derive(Clone)]
pub struct Envelope {
    pub shape: Shape,
    presentation: Arc<Presentation>,
    /// Empty when the rows stand alone.
    opening: &'static str,
    /// The members that follow the result, each with its leading comma.
    members: String,
    /// Whether the rows go inside a command's result.
    reports_effect: bool,
    counts_rows_only: bool,
}

impl Envelope {
    pub fn new(endpoint: &Endpoint, options: Options, given: &Given) -> Self {
        let objects = if endpoint.returns == Returns::One { Shape::Object } else { Shape::Objects };
        let (shape, opening) = match options.output {
            Output::Json | Output::Meta => (objects, r#"{"result":"#),
            Output::Array => (objects, ""),
            Output::Compact => (Shape::Compact, "{"),
            Output::Summary => (Shape::Summary, r#"{"result":"#),
            Output::Csv => (Shape::Csv { keep_formulas: options.keep_formulas }, ""),
            Output::Ndjson => (Shape::Ndjson, ""),
        };
        let reports_effect = endpoint.kind == Kind::Command && shape == Shape::Objects;
        let counts_rows_only = reports_effect && endpoint.counts_rows_only;
        let mut envelope = Self {
            shape,
            presentation: options.presentation,
            opening,
            members: String::new(),
            reports_effect,
            counts_rows_only,
        };
        if options.output == Output::Meta {
            envelope.add("metadata", &metadata(endpoint, given));
        }
        envelope
    }

    pub fn presentation(&self) -> &Arc<Presentation> {
        &self.presentation
    }

    pub fn add(&mut self, key: &str, json: &str) {
        self.members += &format!(r#","{key}":{json}"#);
    }

    pub fn encoder(&self) -> Encoder {
        Encoder::new(self.shape, self.presentation.clone(), if self.reports_effect { "" } else { self.opening })
    }

    pub fn close_query(&self, encoder: Encoder) -> Reply {
        let rows = encoder.rows();
        self.close(encoder.finish(), rows)
    }

    pub fn close_command(&self, encoder: Encoder, effect: Effect) -> Reply {
        if !self.reports_effect {
            return self.close_query(if encoder.has_result_set() { encoder } else { self.effect_as_row(effect) });
        }
        let Effect { rows_affected, last_insert_id } = effect;
        if self.counts_rows_only {
            return Reply {
                bytes: format!(r#"{{"rows_affected":{rows_affected}}}"#).into(),
                rows: rows_affected,
                ..Reply::default()
            };
        }
        let mut bytes =
            format!(r#"{}{{"rowsAffected":{rows_affected},"lastInsertId":{last_insert_id}"#, self.opening).into_bytes();
        if encoder.has_result_set() {
            bytes.extend_from_slice(br#","rows":"#);
            bytes.append(&mut encoder.finish());
        }
        bytes.push(b'}');
        self.close(bytes, rows_affected)
    }

    fn close(&self, mut bytes: Vec<u8>, rows: u64) -> Reply {
        if !self.opening.is_empty() {
            bytes.extend_from_slice(self.members.as_bytes());
            bytes.push(b'}');
        }
        Reply { bytes, rows, headers: Vec::new() }
    }

    /// For the outputs that can only show rows.
    fn effect_as_row(&self, effect: Effect) -> Encoder {
        let column = |name: &str| Column { name: name.to_owned(), ty: SqlType::BIG_INTEGER };
        let mut encoder = Encoder::new(self.shape, Arc::default(), self.opening);
        encoder.begin(&Arc::from([column("rowsAffected"), column("lastInsertId")]));
        encoder.cell(0, Cell::Unsigned(effect.rows_affected));
        encoder.cell(1, Cell::Decimal(effect.last_insert_id.to_string().into()));
        encoder.end_row();
        encoder
    }
}

/// Built as text, so that the caller's numbers come back digit for digit.
fn metadata(endpoint: &Endpoint, given: &Given) -> String {
    let shown = given
        .iter()
        .map(|(id, input)| (&endpoint.parameters.all[*id], input))
        .filter(|(parameter, _)| !parameter.is_secret);
    let params = shown.map(|(parameter, input)| {
        format!("{}:{}", json!(parameter.name), serde_json::to_string(input).unwrap_or_default())
    });
    let mut fixed: Map<String, Value> = endpoint.metadata.clone();
    fixed.shift_remove("params");
    fixed.insert("endpoint".into(), endpoint.name.to_string().into());
    fixed.insert("executed".into(), format!("{:.3}", jiff::Timestamp::now()).into());
    let fixed = Value::Object(fixed).to_string();
    format!(r#"{},"params":{{{}}}}}"#, &fixed[..fixed.len() - 1], params.collect::<Vec<_>>().join(","))
}
