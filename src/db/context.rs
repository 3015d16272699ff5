//! What each engine accepts as a session's context.

use crate::sql::Engine;

/// The gateway's reading of SQL and of results, and its read-only sessions, rest on these.
const RESERVED_SETTINGS: [&str; 10] = [
    "bytea_output",
    "client_encoding",
    "datestyle",
    "default_transaction_read_only",
    "extra_float_digits",
    "intervalstyle",
    "session_authorization",
    "standard_conforming_strings",
    "transaction_isolation",
    "transaction_read_only",
];

pub fn has_context(engine: Engine) -> bool {
    engine != Engine::Sqlite
}

/// The error says what is wrong with the name.
pub fn check_context_name(engine: Engine, name: &str) -> Result<(), String> {
    let is_word = |word: &str| {
        word.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && word.chars().all(|c| c.is_alphanumeric() || "_$".contains(c))
    };
    match engine {
        Engine::Postgres if RESERVED_SETTINGS.contains(&name.to_ascii_lowercase().as_str()) => {
            Err(format!("the gateway keeps the setting `{name}` to itself"))
        }
        Engine::Postgres if !name.split('.').all(is_word) => {
            Err(format!("`{name}` does not name a setting, as `role` and `app.tenant` do"))
        }
        Engine::MySql if !(1..=64).contains(&name.strip_prefix('@').unwrap_or(name).chars().count()) => {
            Err("the name of a user variable has from 1 to 64 characters".to_owned())
        }
        Engine::MySql if name.starts_with("@@") => Err("only user variables can be set, not system variables".into()),
        _ => Ok(()),
    }
}

/// Whether this name decides the session's privileges.
pub fn is_role_setting(engine: Engine, name: &str) -> bool {
    engine == Engine::Postgres && name.eq_ignore_ascii_case("role")
}

/// Whether the role would be left as the DSN's own.
pub fn is_no_role(value: Option<&str>) -> bool {
    value.is_none_or(|role| role.is_empty() || role.eq_ignore_ascii_case("none"))
}
