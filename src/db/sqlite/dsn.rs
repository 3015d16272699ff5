//! The ways to name a SQLite database.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::db::{DbError, DbErrorKind};

#[derive(Debug, PartialEq)]
pub struct Dsn {
    /// None for `:memory:`.
    pub path: Option<PathBuf>,
    pub read_only: bool,
    /// The user's promise that nothing changes the file, so that it is read without locks.
    pub immutable: bool,
}

impl Dsn {
    pub const PRIVATE: Self = Self { path: None, read_only: false, immutable: false };
}

pub fn parse(text: &str, base_dir: &Path) -> Result<Dsn, DbError> {
    let text = text.trim();
    let after_scheme = ["sqlite://", "sqlite3://", "sqlite:", "sqlite3:"].iter().find_map(|s| strip_scheme(text, s));
    let uri = match strip_scheme(after_scheme.unwrap_or(text), "file:") {
        Some(rest) => Some(strip_authority(rest)?),
        None => after_scheme,
    };
    let (name, options) = uri.unwrap_or(text).split_once('?').unwrap_or((uri.unwrap_or(text), ""));
    let name = match uri {
        Some(_) => percent_decode_str(name).decode_utf8().map_err(|_| invalid("its path is not UTF-8"))?,
        None => name.into(),
    };

    let mut dsn = Dsn::PRIVATE;
    let mut in_memory = matches!(&*name, ":memory:" | "/:memory:");
    for (key, value) in form_urlencoded::parse(options.as_bytes()) {
        match (&*key, &*value) {
            ("mode", "ro") => dsn.read_only = true,
            ("mode", "memory") => in_memory = true,
            // Every connection sees the same data whatever the cache, and only migrations create a file.
            ("mode", "rw" | "rwc") | ("cache", "shared" | "private") | ("immutable", "0" | "false") => {}
            ("immutable", "1" | "true") => (dsn.immutable, dsn.read_only) = (true, true),
            ("mode", _) => return Err(invalid("`mode` must be ro, rw, rwc or memory")),
            ("cache", _) => return Err(invalid("`cache` must be shared or private")),
            ("immutable", _) => return Err(invalid("`immutable` must be 1 or 0")),
            _ => return Err(unknown_option(&key)),
        }
    }
    if !in_memory {
        if name.is_empty() || name.contains('\0') {
            return Err(invalid("it names no file; give a path, or `:memory:`"));
        }
        // Absolute, so that SQLite never takes a file's name for a URI.
        let path = std::path::absolute(base_dir.join(&*name)).map_err(|error| invalid(&error.to_string()))?;
        dsn.path = Some(path);
    }
    Ok(dsn)
}

fn strip_scheme<'a>(text: &'a str, scheme: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(scheme.len())?;
    head.eq_ignore_ascii_case(scheme).then_some(rest)
}

fn strip_authority(uri: &str) -> Result<&str, DbError> {
    let Some(rest) = uri.strip_prefix("//") else { return Ok(uri) };
    let path = rest.strip_prefix("localhost").unwrap_or(rest);
    if !path.starts_with('/') {
        return Err(invalid("write `file:relative/path` or `file:///absolute/path`"));
    }
    Ok(if cfg!(windows) { path.trim_start_matches('/') } else { path })
}

/// Quotes only a near miss, since another engine's DSN may have put a piece of its password here.
fn unknown_option(key: &str) -> DbError {
    let is_near_miss = ["mode", "immutable", "cache"].iter().any(|option| strsim::osa_distance(option, key) <= 1);
    let fault = if is_near_miss { format!("`{key}` is not an option") } else { "it has an unknown option".to_owned() };
    invalid(&format!("{fault}; there are `mode`, `immutable` and `cache`"))
}

fn invalid(reason: &str) -> DbError {
    DbError::new(DbErrorKind::Misconfigured, format!("the SQLite DSN is not valid: {reason}"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    #[test]
    fn an_unknown_option_is_quoted_only_as_a_near_miss() {
        let refusal = |text| parse(text, Path::new("base")).unwrap_err().message;
        assert!(refusal("a.db?mdoe=ro").contains("`mdoe` is not an option"));
        let message = refusal("postgres://ada:a?hunter@db/shop");
        assert!(message.contains("unknown option") && !message.contains("hunter"), "{message}");
    }

    proptest! {
        #![proptest_config(Config { failure_persistence: None, rng_seed: RngSeed::Fixed(1), ..Config::default() })]

        #[test]
        fn any_text_gives_an_absolute_path_or_an_error(text in "(sqlite:|file:|//|[?&=%/]|mode|ro|\\PC){0,12}") {
            match parse(&text, Path::new("base")) {
                Ok(dsn) => prop_assert!(dsn.path.is_none_or(|path| path.is_absolute())),
                Err(error) => prop_assert_eq!(error.kind, DbErrorKind::Misconfigured),
            }
        }
    }
}
