//! Turns a caller's input into a value of a SQL type, or says what was expected.

mod capacity;
mod number;
mod time;

pub use capacity::Capacity;

use base64::Engine as _;
use base64::alphabet::{STANDARD, URL_SAFE};
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use serde_json::value::RawValue;

use super::{Column, Input, JSON_DEPTH_LIMIT, ListError, SqlType, Value, json_depth};

/// The error completes a sentence that starts with the parameter's name. It never repeats the value.
pub fn convert(input: &Input, ty: &SqlType, list_limit: usize) -> Result<Value, String> {
    if input.is_null() {
        return Ok(Value::Null);
    }
    match (ty, input) {
        (SqlType::Array(item), _) => array(input, item, list_limit),
        (_, Input::Texts(_)) => Err("must be given once".into()),
        (SqlType::Json, _) => {
            Ok(Value::Json(as_json(input).ok_or("must be JSON, nested at most 64 deep")?.to_string()))
        }
        (SqlType::Composite(fields), _) => composite(input, fields, list_limit),
        (SqlType::Unknown, Input::Json(json)) if !input.is_json_string() => {
            Ok(if input.scalar().is_some() { Value::Untyped(json.to_string()) } else { Value::Json(json.to_string()) })
        }
        // As text, SQLite would rank it above every number.
        (SqlType::Unknown, Input::Text(text)) if number::is_canonical(text) => Ok(Value::Untyped(text.to_string())),
        _ => match input.scalar() {
            // PostgreSQL cannot store it, and SQLite's functions stop at it.
            Some(text) if text.contains('\0') => Err("must not contain the character U+0000".into()),
            Some(text) => scalar(&text, ty).ok_or_else(|| expectation(ty)),
            None => Err(expectation(ty)),
        },
    }
}

fn scalar(text: &str, ty: &SqlType) -> Option<Value> {
    let as_text = || Value::Text(text.to_owned());
    match ty {
        SqlType::Boolean => boolean(text).map(Value::Boolean),
        SqlType::Integer { .. } => number::integer(text).map(Value::Integer),
        SqlType::Decimal { .. } => number::decimal(text).map(Value::Decimal),
        SqlType::Float => number::float(text).map(Value::Float),
        SqlType::Date => time::date(text),
        SqlType::Time => time::time(text),
        SqlType::Timestamp | SqlType::TimestampTz => time::timestamp(text, *ty == SqlType::TimestampTz),
        SqlType::Binary => binary(text).map(Value::Binary),
        SqlType::Bits => text.bytes().all(|bit| matches!(bit, b'0' | b'1')).then(|| Value::Bits(text.to_owned())),
        SqlType::Uuid => is_uuid(text).then(as_text),
        SqlType::Enum(members) => members.iter().any(|member| member == text).then(as_text),
        SqlType::Text { max_length: Some(most) } => (text.chars().count() <= *most as usize).then(as_text),
        _ => Some(as_text()),
    }
}

fn expectation(ty: &SqlType) -> String {
    let expected = match ty {
        SqlType::Boolean => "true or false",
        SqlType::Integer { .. } => "an integer of at most 64 bits",
        SqlType::Decimal { .. } | SqlType::Float => "a number",
        SqlType::Date => "a date such as 2024-03-07",
        SqlType::Time => "a time such as 09:30:00",
        SqlType::Timestamp | SqlType::TimestampTz => "a date and time such as 2024-03-07T09:30:00",
        SqlType::Binary => "base64",
        SqlType::Bits => "a string of 0s and 1s",
        SqlType::Uuid => "a UUID",
        SqlType::Enum(members) => return format!("must be one of: {}", members.join(", ")),
        SqlType::Text { max_length: Some(most) } => return format!("must be text of at most {most} characters"),
        _ => "text",
    };
    format!("must be {expected}")
}

fn boolean(text: &str) -> Option<bool> {
    let is = |word: &str, digit| text == digit || text.eq_ignore_ascii_case(word);
    (is("true", "1") || is("false", "0")).then(|| is("true", "1"))
}

fn binary(text: &str) -> Option<Vec<u8>> {
    const ANY_PADDING: GeneralPurposeConfig =
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    if let Some(digits) = text.strip_prefix("\\x") {
        return hex::decode(digits).ok();
    }
    let alphabet = if text.contains(['-', '_']) { &URL_SAFE } else { &STANDARD };
    // An unescaped `+` in a query string arrives as a space.
    GeneralPurpose::new(alphabet, ANY_PADDING).decode(text.replace(' ', "+")).ok()
}

fn is_uuid(text: &str) -> bool {
    let lengths = || text.split('-').map(str::len);
    (lengths().eq([8, 4, 4, 4, 12]) || lengths().eq([32])) && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}

/// JSON input as it is, and text that spells JSON.
fn as_json<'a>(input: &'a Input) -> Option<&'a RawValue> {
    match input {
        Input::Json(json) => Some(json),
        Input::Text(text) => serde_json::from_str(text).ok().filter(|_| json_depth(text) <= JSON_DEPTH_LIMIT),
        Input::Texts(_) => None,
    }
}

fn array(input: &Input, item_type: &SqlType, limit: usize) -> Result<Value, String> {
    let items = input.items(item_type.is_number(), limit).map_err(|error| error.message(limit))?;
    let convert_item = |item: &Input| match item.is_list() && *item_type != SqlType::Json {
        true => array(item, item_type, limit),
        false => convert(item, item_type, limit).map_err(|problem| format!("has an item that {problem}")),
    };
    items.iter().map(convert_item).collect::<Result<_, _>>().map(Value::Array)
}

fn composite(input: &Input, fields: &[Column], limit: usize) -> Result<Value, String> {
    let members = as_json(input).and_then(|json| Input::Json(json).members()).ok_or("must be an object")?;
    let mut values = vec![Value::Null; fields.len()];
    for (name, member) in members {
        let Some(index) = fields.iter().position(|field| field.name == name) else {
            let names: Vec<_> = fields.iter().map(|field| field.name.as_str()).collect();
            return Err(format!("may only have the fields: {}", names.join(", ")));
        };
        values[index] = convert(&member, &fields[index].ty, limit)
            .map_err(|problem| format!("has a field `{name}` that {problem}"))?;
    }
    Ok(Value::Composite(values))
}

impl ListError {
    pub fn message(&self, limit: usize) -> String {
        match self {
            Self::TooLong => format!("has more than the limit of {limit} items (server.limits.list_items)"),
        }
    }
}
