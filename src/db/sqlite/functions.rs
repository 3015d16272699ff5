//! Functions that SQLite lacks: `regexp`, and lower case beyond ASCII.

use std::borrow::Cow;

use regex::Regex;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Error, Result};

pub fn install(connection: &Connection) -> Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    connection.create_scalar_function("regexp", 2, flags, regexp)?;
    // Letter by letter, since a final sigma must not depend on the wildcard that follows it.
    connection.create_scalar_function("querygate_lower", 1, flags, |context| {
        let lower = |letter: char| letter.to_lowercase().next().unwrap_or(letter);
        Ok(text(context.get_raw(0)).map(|text| text.chars().map(lower).collect::<String>()))
    })
}

/// `text regexp pattern` calls this with the pattern first.
fn regexp(context: &mut Context) -> Result<Option<bool>> {
    let (Some(pattern), Some(subject)) = (text(context.get_raw(0)), text(context.get_raw(1))) else { return Ok(None) };
    let regex = context
        .get_or_create_aux(0, |_| Regex::new(&pattern).map_err(|error| Error::UserFunctionError(error.into())))?;
    Ok(Some(regex.is_match(&subject)))
}

fn text(value: ValueRef<'_>) -> Option<Cow<'_, str>> {
    match value {
        ValueRef::Null => None,
        ValueRef::Integer(number) => Some(number.to_string().into()),
        ValueRef::Real(number) => Some(number.to_string().into()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Some(String::from_utf8_lossy(bytes)),
    }
}
