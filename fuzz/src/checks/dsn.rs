//! The three engines' DSNs, which are parsed and never connected to. The input is tried as a DSN and as a password.

use std::path::Path;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::db::{mysql, postgres, sqlite};

/// Stands for each `*` of a password, so that a quoted piece of it is told from a message's own words.
const SECRET: &str = "zq7xk9vw";

/// What stands before and after a password.
const FORMS: [(&str, &str); 6] = [
    ("postgres://ada:", "@db/shop"),
    ("postgres://db/shop?password=", ""),
    ("host=db password=", ""),
    ("mysql://ada:", "@db/shop"),
    ("mysql://db/shop?password=", ""),
    ("ada:", "@tcp(db)/shop"),
];

pub fn check(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    refusals(text);
    if text.contains('*') {
        check_unescaped_password(&text.replace('*', SECRET));
    }
    if !text.is_empty() && !text.contains('\0') {
        check_escaped_password(text);
    }
}

/// Every parser gets every DSN, since a config can name the wrong engine.
fn refusals(text: &str) -> Vec<String> {
    let base_dir = Path::new("base");
    let postgres = postgres::dsn::parse(text, base_dir).map(|dsn| {
        assert!(!dsn.config.get_hosts().is_empty() && !dsn.ssl_modes.is_empty(), "{text:?} gives no way to connect");
    });
    let mysql = mysql::dsn::parse(text).map(|dsn| {
        assert!(!dsn.connect_timeout.is_zero(), "{text:?} gives no time to connect");
    });
    let sqlite = sqlite::dsn::parse(text, base_dir).map(|dsn| {
        assert!(dsn.path.is_none_or(|path| path.is_absolute()), "{text:?} gives a relative path");
    });
    let messages = [postgres.err().map(|error| error.message), mysql.err(), sqlite.err().map(|error| error.message)];
    messages.into_iter().flatten().collect()
}

fn check_unescaped_password(password: &str) {
    for (before, after) in FORMS {
        let text = format!("{before}{password}{after}");
        for message in refusals(&text) {
            assert!(!message.contains(SECRET), "the refusal of {text:?} quotes its password: {message}");
        }
    }
}

fn check_escaped_password(password: &str) {
    let escaped = utf8_percent_encode(password, NON_ALPHANUMERIC).to_string();
    let quoted = password.replace('\\', r"\\").replace('\'', r"\'");
    for text in [format!("postgres://ada:{escaped}@db/shop"), format!("host=db password='{quoted}'")] {
        let dsn = postgres::dsn::parse(&text, Path::new("base")).ok();
        assert_eq!(dsn.as_ref().and_then(|dsn| dsn.config.get_password()), Some(password.as_bytes()), "{text:?}");
    }
    // Go's form has no escapes.
    for text in [format!("mysql://ada:{escaped}@db/shop"), format!("ada:{password}@tcp(db)/shop")] {
        assert_eq!(mysql::dsn::parse(&text).map(|dsn| dsn.password).as_deref(), Ok(password), "{text:?}");
    }
}
