//! The options that shape a response: `format`, `show`, `hide` and `output`.

use std::collections::HashSet;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::de::value::{Error as WordError, StrDeserializer};

use super::Endpoint;
use crate::config::{KeyFormat, Output};
use crate::diagnostic::nearest;
use crate::error::{Code, Error};
use crate::output::{Presentation, recase};
use crate::request::{Pairs, Request};

#[derive(Clone)]
pub struct Options {
    pub output: Output,
    pub keep_formulas: bool,
    pub presentation: Arc<Presentation>,
}

impl Options {
    /// Takes the options out of the query string.
    pub fn take(query: &mut Pairs, endpoint: &Endpoint, request: &Request) -> Result<Self, Error> {
        let (mut format, mut output, mut show, mut hide) = (None, None, None::<Vec<String>>, Vec::new());
        let is_option = |key: &str| {
            let name = key.strip_prefix('_').or((!endpoint.parameters.by_name.contains_key(key)).then_some(key));
            matches!(name, Some("format" | "output" | "show" | "hide"))
        };
        for (key, value) in query.extract_if(.., |(key, _)| is_option(key)).filter(|(_, value)| !value.is_empty()) {
            let keys = value.split(',').map(str::trim).filter(|key| !key.is_empty()).map(str::to_owned);
            match key.trim_start_matches('_') {
                "format" => format = Some(word::<KeyFormat>(&key, &value)?),
                "output" => output = Some(word::<Output>(&key, &value)?),
                "show" => show.get_or_insert_default().extend(keys),
                _ => hide.extend(keys),
            }
        }
        let mut presentation = endpoint.presentation.clone();
        if format.is_some() || show.is_some() || !hide.is_empty() {
            let format = format.or(presentation.format);
            let changed =
                Presentation { format, shown_keys: show, hidden_keys: hide, expected: None, ..(*presentation).clone() };
            check_keys(&changed, endpoint)?;
            presentation = Arc::new(changed);
        }
        let accepted = request.accepted();
        let negotiated = accepted.iter().find_map(|range| match range.split(';').next()? {
            "text/csv" => Some(Output::Csv),
            "application/x-ndjson" | "application/ndjson" | "application/jsonl" => Some(Output::Ndjson),
            "application/json" | "*/*" => Some(endpoint.output),
            _ => None,
        });
        let keep_formulas =
            accepted.iter().any(|range| range.starts_with("text/csv") && range.contains(";formulas=keep"));
        let output = output.or(negotiated).unwrap_or(endpoint.output);
        if output == Output::Summary && !endpoint.can_summarize() {
            return Err(Error::parameter(
                Code::InvalidParameter,
                "output",
                "can be summary only with a `grouping` column",
            ));
        }
        Ok(Self { output, keep_formulas, presentation })
    }
}

impl Endpoint {
    pub fn can_summarize(&self) -> bool {
        let is_grouping = |column: &super::ResultColumn| column.name.eq_ignore_ascii_case("grouping");
        self.columns.as_ref().is_none_or(|columns| columns.iter().any(is_grouping))
            || self.presentation.hides("grouping")
    }
}

fn word<T: DeserializeOwned>(option: &str, text: &str) -> Result<T, Error> {
    T::deserialize(StrDeserializer::<WordError>::new(text)).map_err(|error| {
        let error = error.to_string();
        let words = error.rsplit_once(", expected ").map_or("another word", |(_, words)| words);
        Error::parameter(Code::InvalidParameter, option, format!("must be {words}"))
    })
}

/// A hidden column is refused like one that does not exist.
fn check_keys(presentation: &Presentation, endpoint: &Endpoint) -> Result<(), Error> {
    let Some(columns) = &endpoint.columns else { return Ok(()) };
    let keys: Vec<_> = columns.iter().map(|column| recase(&column.name, presentation.format)).collect();
    let mut seen = HashSet::new();
    let constant_keys = keys.iter().zip(columns).filter(|(_, column)| column.always_present);
    if let Some(key) = constant_keys.map(|(key, _)| key).find(|key| !seen.insert(*key)) {
        return Err(Error::parameter(
            Code::InvalidParameter,
            "format",
            format!("would give two columns the key `{key}`"),
        ));
    }
    let shown = presentation.shown_keys.iter().flatten().map(|key| ("show", key));
    let mut named = shown.chain(presentation.hidden_keys.iter().map(|key| ("hide", key)));
    let Some((option, key)) = named.find(|(_, key)| !keys.contains(key)) else { return Ok(()) };
    let problem = match nearest(key, keys.iter().map(String::as_str)) {
        Some(nearest) => format!("names `{key}`, which the result does not have; did you mean `{nearest}`?"),
        None => format!("names `{key}`, which the result does not have"),
    };
    Err(Error::parameter(Code::InvalidParameter, option, problem))
}
