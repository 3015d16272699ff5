//! Keeps endpoint SQL from changing the connection that it shares with other requests.

use std::cell::{Cell, RefCell};

use rusqlite::Connection;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};

pub const REFUSAL: &str =
    "not authorized: endpoint SQL may not attach databases, control transactions or change settings with PRAGMA";

/// Their argument says what to look at. Any other pragma's argument is a new setting.
const INSPECTING_PRAGMAS: [&str; 10] = [
    "foreign_key_check",
    "foreign_key_list",
    "index_info",
    "index_list",
    "index_xinfo",
    "integrity_check",
    "quick_check",
    "table_info",
    "table_list",
    "table_xinfo",
];
/// These act even with no argument.
const ACTING_PRAGMAS: [&str; 4] = ["incremental_vacuum", "optimize", "shrink_memory", "wal_checkpoint"];

thread_local! {
    static TRUSTED: Cell<bool> = const { Cell::new(false) };
    static INSERT_TARGET: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Lifts the restrictions on this thread's connection while `work` runs.
pub fn trusted<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            TRUSTED.set(self.0);
        }
    }
    let _restore = Restore(TRUSTED.replace(true));
    work()
}

pub fn is_trusted() -> bool {
    TRUSTED.get()
}

pub fn authorize(context: AuthContext<'_>) -> Authorization {
    let allowed = match context.action {
        AuthAction::Attach { .. }
        | AuthAction::Detach { .. }
        | AuthAction::Transaction { .. }
        | AuthAction::Savepoint { .. } => false,
        // An ATTACH whose file name is an expression arrives without its argument.
        AuthAction::Unknown { code, .. } => {
            ![rusqlite::ffi::SQLITE_ATTACH, rusqlite::ffi::SQLITE_DETACH].contains(&code)
        }
        AuthAction::Pragma { pragma_name, pragma_value } => {
            let is_among = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(pragma_name));
            if pragma_value.is_some() { is_among(&INSPECTING_PRAGMAS) } else { !is_among(&ACTING_PRAGMAS) }
        }
        AuthAction::Insert { table_name } if context.accessor.is_none() => {
            INSERT_TARGET.set(Some(table_name.to_owned()));
            true
        }
        _ => true,
    };
    if allowed || is_trusted() { Authorization::Allow } else { Authorization::Deny }
}

/// The table that the statement itself inserts into, as opposed to its triggers.
pub fn insert_target(connection: &Connection, sql: &str) -> Option<String> {
    INSERT_TARGET.set(None);
    connection.prepare(sql).ok()?;
    INSERT_TARGET.take()
}
