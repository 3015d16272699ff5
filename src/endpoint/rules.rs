//! Checks a value against the JSON Schema words of its definition.

use std::cmp::Ordering;

use regex::Regex;
use serde_json::Number;

use crate::config::{JsonType, Param};
use crate::sql::Value;

/// The errors complete a sentence that starts with the value's name.
#[derive(Clone, Default)]
pub struct Rules {
    definition: Param,
    pattern: Option<Regex>,
    items: Option<Box<Rules>>,
}

impl Rules {
    /// The error names the key that is wrong, and why.
    pub fn new(definition: &Param) -> Result<Self, (&'static str, String)> {
        let pattern = definition.pattern.as_deref().map(Regex::new).transpose().map_err(|error| {
            let error = error.to_string();
            let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
            ("pattern", format!("this is not a regular expression: {cause}"))
        })?;
        let items = definition.items.as_deref().map(Self::new).transpose().map_err(|(_, cause)| ("items", cause))?;
        let number = |bound: &Option<Number>| bound.as_ref().and_then(Number::as_f64);
        let count = |bound: Option<usize>| bound.map(|bound| bound as f64);
        for (key, least, most) in [
            ("minimum", number(&definition.minimum), number(&definition.maximum)),
            ("minLength", count(definition.min_length), count(definition.max_length)),
            ("minItems", count(definition.min_items), count(definition.max_items)),
        ] {
            if least.zip(most).is_some_and(|(least, most)| least > most) {
                return Err((key, format!("`{key}` is above the upper bound, so no value could pass")));
            }
        }
        Ok(Self { definition: definition.clone(), pattern, items: items.map(Box::new) })
    }

    pub fn check(&self, value: &Value) -> Result<(), String> {
        match value {
            Value::Null => Ok(()),
            Value::Array(items) => self.check_list(items),
            Value::Json(json) => self.check_json(json),
            _ => self.check_scalar(value),
        }
    }

    /// With no `items`, the other words apply to each item, so that one shared definition serves `{id}` and `in {id}`.
    pub fn check_list(&self, items: &[Value]) -> Result<(), String> {
        self.check_count(items.len())?;
        let check = |item: &Value| match (&self.items, item) {
            (Some(rules), _) => rules.check(item),
            (None, Value::Null | Value::Array(_)) => Ok(()),
            (None, _) => self.check_scalar(item),
        };
        items.iter().try_for_each(check).map_err(|problem| format!("has an item that {problem}"))
    }

    pub fn check_count(&self, count: usize) -> Result<(), String> {
        within(count, self.definition.min_items, self.definition.max_items, "item")
    }

    fn check_json(&self, json: &str) -> Result<(), String> {
        use serde_json::Value as Json;
        let as_value = |json: Json| match json {
            Json::Null => Value::Null,
            Json::String(text) => Value::Text(text),
            Json::Bool(_) | Json::Number(_) => Value::Untyped(json.to_string()),
            Json::Array(_) | Json::Object(_) => Value::Json(json.to_string()),
        };
        let is_number = json.starts_with(|c: char| c == '-' || c.is_ascii_digit());
        let (fits, expected) = match self.definition.json_type {
            Some(JsonType::Object) => (json.starts_with('{'), "an object"),
            Some(JsonType::Array) => (json.starts_with('['), "an array"),
            Some(JsonType::String) => (json.starts_with('"'), "text"),
            Some(JsonType::Boolean) => (json.starts_with(['t', 'f']), "true or false"),
            Some(JsonType::Integer) => (is_number && !json.contains(['.', 'e', 'E']), "an integer"),
            Some(JsonType::Number) => (is_number, "a number"),
            None => (true, ""),
        };
        let Param { min_items, max_items, .. } = self.definition;
        let checks_items = self.items.is_some() || min_items.or(max_items).is_some();
        if !fits {
            return Err(format!("must be {expected}"));
        }
        if json.starts_with('{') || (json.starts_with('[') && !checks_items) {
            return Ok(());
        }
        match serde_json::from_str(json) {
            Ok(Json::Array(items)) => self.check_list(&items.into_iter().map(as_value).collect::<Vec<_>>()),
            Ok(scalar) => self.check_scalar(&as_value(scalar)),
            Err(_) => Err("holds a number that is out of range".into()),
        }
    }

    fn check_scalar(&self, value: &Value) -> Result<(), String> {
        let definition = &self.definition;
        if let Some(least) =
            definition.minimum.as_ref().filter(|least| !compare(value, least).is_some_and(Ordering::is_ge))
        {
            return Err(format!("must be at least {least}"));
        }
        if let Some(most) =
            definition.maximum.as_ref().filter(|most| !compare(value, most).is_some_and(Ordering::is_le))
        {
            return Err(format!("must be at most {most}"));
        }
        if let Some(allowed) =
            definition.allowed.as_ref().filter(|allowed| !allowed.iter().any(|one| equals(value, one)))
        {
            return Err(format!("must be one of: {}", allowed.iter().map(literal_text).collect::<Vec<_>>().join(", ")));
        }
        let reads_text = definition.min_length.or(definition.max_length).is_some()
            || self.pattern.is_some()
            || definition.format.is_some();
        let Some(text) = reads_text.then(|| value.text()).flatten() else { return Ok(()) };
        within(text.chars().count(), definition.min_length, definition.max_length, "character")?;
        if let Some(pattern) = self.pattern.as_ref().filter(|pattern| !pattern.is_match(&text)) {
            return Err(format!("must match the pattern {pattern}"));
        }
        match definition.format.as_deref() {
            Some("email") if !is_email(&text) => Err("must be an email address".into()),
            Some("uri") if url::Url::parse(&text).is_err() => Err("must be a URI".into()),
            Some("int32") if text.parse::<i32>().is_err() => Err("must be an integer of at most 32 bits".into()),
            _ => Ok(()),
        }
    }
}

/// A value of the config as a caller would write it in a query string.
pub fn literal_text(literal: &serde_json::Value) -> String {
    literal.as_str().map_or_else(|| literal.to_string(), str::to_owned)
}

fn within(count: usize, least: Option<usize>, most: Option<usize>, unit: &str) -> Result<(), String> {
    let needs = |side, bound| format!("must have at {side} {bound} {unit}{}", if bound == 1 { "" } else { "s" });
    match (least, most) {
        (Some(least), _) if count < least => Err(needs("least", least)),
        (_, Some(most)) if count > most => Err(needs("most", most)),
        _ => Ok(()),
    }
}

fn compare(value: &Value, bound: &Number) -> Option<Ordering> {
    match (value, bound.as_i128()) {
        (Value::Integer(integer), Some(bound)) => Some(integer.cmp(&bound)),
        _ => value.text()?.parse::<f64>().ok()?.partial_cmp(&bound.as_f64()?),
    }
}

fn equals(value: &Value, literal: &serde_json::Value) -> bool {
    match (value, literal.as_number()) {
        (Value::Decimal(_) | Value::Float(_), Some(number)) => compare(value, number) == Some(Ordering::Equal),
        _ => value.text().is_some_and(|text| text == literal_text(literal)),
    }
}

fn is_email(text: &str) -> bool {
    let has_both_parts = text.rsplit_once('@').is_some_and(|(user, domain)| !user.is_empty() && !domain.is_empty());
    has_both_parts && !text.contains(char::is_whitespace)
}
