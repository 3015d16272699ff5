//! Splits a URL or a `key=value` string into libpq's settings. Errors quote nothing, since it may be a password.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

pub type Settings = BTreeMap<String, String>;

pub fn split(dsn: &str) -> Result<Settings, &'static str> {
    let dsn = dsn.trim();
    if dsn.is_empty() {
        return Err("it is empty");
    }
    let settings = match dsn.split_once("://") {
        Some((scheme, rest)) if matches!(scheme.to_ascii_lowercase().as_str(), "postgres" | "postgresql") => url(rest)?,
        Some((scheme, _)) if !scheme.contains('=') => return Err("a URL must start with postgres:// or postgresql://"),
        _ => pairs(dsn)?,
    };
    if settings.values().any(|value| value.contains('\0')) {
        return Err("it holds a NUL character");
    }
    Ok(settings)
}

fn url(text: &str) -> Result<Settings, &'static str> {
    let mut settings = Settings::new();
    let (credentials, location) = split_credentials(text);
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (location, query) = location.split_once('?').unwrap_or((location, ""));
    let (addresses, database) = location.split_once('/').unwrap_or((location, ""));
    if database.contains('@') {
        return Err("the database name holds an @; write / in a password as %2F, and @ in a name as %40");
    }
    let (hosts, ports): (Vec<_>, Vec<_>) = addresses.split(',').map(split_address).collect::<Result<_, _>>()?;
    let (hosts, ports) = (hosts.join(","), ports.join(","));
    for (key, value) in
        [("user", user), ("password", password), ("dbname", database), ("host", &hosts), ("port", &ports)]
    {
        settings.insert(key.to_owned(), decode(value)?);
    }
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').ok_or("an option after the ? has no value")?;
        match (key, value) {
            ("ssl", "true") => settings.insert("sslmode".to_owned(), "require".to_owned()),
            _ => settings.insert(decode(key)?, decode(value)?),
        };
    }
    Ok(settings)
}

/// A password may hold a bare `@` or `?`, and an option's value a bare `@`.
fn split_credentials(text: &str) -> (&str, &str) {
    let before_path = text.split('/').next().unwrap_or(text);
    let in_option = |at: usize| before_path[..at].split_once('?').is_some_and(|(_, query)| query.contains('='));
    match before_path.rmatch_indices('@').find(|&(at, _)| !in_option(at)) {
        Some((at, _)) => (&text[..at], &text[at + 1..]),
        None => ("", text),
    }
}

fn split_address(address: &str) -> Result<(&str, &str), &'static str> {
    let Some(bracketed) = address.strip_prefix('[') else {
        return Ok(address.split_once(':').unwrap_or((address, "")));
    };
    let (host, rest) = bracketed.split_once(']').ok_or("an IPv6 address lacks its ]")?;
    Ok((host, rest.strip_prefix(':').unwrap_or(rest)))
}

fn decode(text: &str) -> Result<String, &'static str> {
    percent_decode_str(text).decode_utf8().map(Into::into).map_err(|_| "a % escape is not UTF-8; write % itself as %25")
}

fn pairs(mut rest: &str) -> Result<Settings, &'static str> {
    const EXPECTED: &str = "expected a postgres:// URL or key=value pairs, with '…' around a value that holds spaces";
    let mut settings = Settings::new();
    while !rest.is_empty() {
        let (key, after) = rest.split_once('=').ok_or(EXPECTED)?;
        let key = key.trim_end();
        if key.is_empty() || !key.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
            return Err(EXPECTED);
        }
        let (value, after) = value(after.trim_start())?;
        settings.insert(key.to_owned(), value);
        rest = after.trim_start();
    }
    Ok(settings)
}

fn value(text: &str) -> Result<(String, &str), &'static str> {
    let quoted = text.strip_prefix('\'');
    let mut characters = quoted.unwrap_or(text).chars();
    let mut value = String::new();
    loop {
        match (characters.next(), quoted.is_some()) {
            (Some('\\'), _) => value.extend(characters.next()),
            (None, true) => return Err("a quoted value lacks its closing '"),
            (None, false) | (Some('\''), true) => break,
            (Some(space), false) if space.is_ascii_whitespace() => break,
            (Some(character), _) => value.push(character),
        }
    }
    Ok((value, characters.as_str()))
}
