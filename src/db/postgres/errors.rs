//! Sorts the driver's errors and the server's SQLSTATEs into the gateway's kinds.

use std::error::Error as _;
use std::io;

use tokio_postgres::Error;
use tokio_postgres::error::{DbError as ServerError, ErrorPosition, Severity};

use crate::db::{DbError, DbErrorKind};

const POOLER_REFUSALS: [&str; 4] =
    ["authentication failed", "no such database", "no such user", "unsupported startup parameter"];

impl From<Error> for DbError {
    fn from(error: Error) -> Self {
        in_sql(&error, "")
    }
}

/// The error of a statement, with the server's position as an offset in `sql`.
pub fn in_sql(error: &Error, sql: &str) -> DbError {
    let Some(server) = error.as_db_error() else {
        let kind = if is_disconnect(error) { DbErrorKind::Unreachable } else { DbErrorKind::Other };
        return DbError::new(kind, with_cause(error));
    };
    let kind = kind(server);
    let position = match server.position() {
        Some(&ErrorPosition::Original(character)) if !sql.is_empty() => {
            let before = (character as usize).saturating_sub(1);
            Some(sql.char_indices().nth(before).map_or(sql.len(), |(offset, _)| offset))
        }
        _ => None,
    };
    DbError { kind, message: message(server, kind), position, subject: subject(server, kind) }
}

pub fn of_connecting(error: &Error) -> DbError {
    use DbErrorKind::{Busy, Misconfigured, Unreachable};
    if let Some(server) = error.as_db_error() {
        let kind = match server.code().code() {
            "53300" => Busy,
            // PgBouncer has one code for everything.
            "08P01" if POOLER_REFUSALS.iter().any(|words| server.message().contains(words)) => Misconfigured,
            code if matches!(class(code), "08" | "53" | "57" | "58" | "XX") => Unreachable,
            _ => Misconfigured,
        };
        return DbError::new(kind, message(server, kind));
    }
    let is_tls = io_cause(error).and_then(io::Error::get_ref).is_some_and(|inner| inner.is::<rustls::Error>());
    DbError::new(if is_disconnect(error) && !is_tls { Unreachable } else { Misconfigured }, with_cause(error))
}

/// Whether the connection is gone.
pub fn is_disconnect(error: &Error) -> bool {
    match error.as_db_error() {
        Some(server) => matches!(server.parsed_severity(), Some(Severity::Fatal | Severity::Panic)),
        // The driver reports a message that it cannot encode as invalid input.
        None => error.is_closed() || io_cause(error).is_some_and(|cause| cause.kind() != io::ErrorKind::InvalidInput),
    }
}

/// Whether preparing again might cure this refusal to bind: types were fixed when the statement was prepared.
pub fn suggests_schema_change(error: &Error) -> bool {
    error.code().is_some_and(|state| matches!(class(state.code()), "0A" | "22" | "23" | "42" | "26" | "XX"))
}

fn io_cause(error: &Error) -> Option<&io::Error> {
    error.source()?.downcast_ref()
}

fn with_cause(error: &Error) -> String {
    error.source().map_or_else(|| error.to_string(), |cause| format!("{error}: {cause}"))
}

fn class(code: &str) -> &str {
    code.get(..2).unwrap_or(code)
}

fn kind(server: &ServerError) -> DbErrorKind {
    use DbErrorKind::*;
    let code = server.code().code();
    match code {
        "40001" | "40P01" => Deadlock,
        "P0001" => Raised,
        _ if server.routine() == Some("exec_stmt_raise") => Raised,
        "23505" | "23P01" => Unique,
        "23503" | "23001" => ForeignKey,
        "23502" => NotNull,
        "23514" | "44000" => Check,
        "22023" if server.routine() == Some("call_string_check_hook") && server.message().starts_with("role ") => {
            Denied
        }
        _ if class(code) == "22" => InvalidValue,
        "57014" | "25P03" | "25P04" => Timeout,
        "53300" | "55P03" => Busy,
        "25006" => ReadOnly,
        "42501" => Denied,
        _ if matches!(server.parsed_severity(), Some(Severity::Fatal | Severity::Panic)) => Unreachable,
        _ if is_about_a_value(server) => InvalidValue,
        "42601" => Syntax,
        "42P01" | "3F000" => MissingTable,
        "42703" => MissingColumn,
        "42883" if server.routine() != Some("op_error") => MissingFunction,
        "42P08" => AmbiguousParameter,
        // A protocol violation is a fault in one message, not in the connection.
        _ if class(code) == "08" && code != "08P01" => Unreachable,
        _ => Other,
    }
}

/// Some types (`tsquery`, `ltree`, `hstore`, `regclass`) report malformed input under codes meant for faults in SQL.
fn is_about_a_value(server: &ServerError) -> bool {
    let while_binding = server.where_().is_some_and(|context| context.contains("portal parameter $"));
    let in_parser = matches!(server.file(), Some("tsquery.c" | "tsvector_parser.c" | "ltree_io.c" | "hstore_io.c"));
    while_binding || in_parser
}

fn message(server: &ServerError, kind: DbErrorKind) -> String {
    let mut message = server.message().to_owned();
    if kind != DbErrorKind::Raised {
        // These classes' details quote whole rows and values, which do not belong in a log.
        let detail = server.detail().filter(|_| !matches!(class(server.code().code()), "22" | "23" | "44"));
        for note in detail.into_iter().chain(server.hint()) {
            message.push_str(if message.ends_with('.') { " " } else { ". " });
            message.push_str(note);
        }
    }
    message
}

fn subject(server: &ServerError, kind: DbErrorKind) -> Option<String> {
    let name = match kind {
        DbErrorKind::NotNull => server.column(),
        DbErrorKind::Unique | DbErrorKind::ForeignKey | DbErrorKind::Check => server.constraint(),
        DbErrorKind::MissingTable | DbErrorKind::MissingColumn | DbErrorKind::MissingFunction => {
            missing_name(server.message())
        }
        _ => None,
    };
    name.map(str::to_owned)
}

/// The server gives such a name only in its message: `"shop.book"`, `column b.title does…`, `function f(text) does…`.
fn missing_name(message: &str) -> Option<&str> {
    let qualified = match message.split_once('(') {
        Some((before, _)) if !before.contains('"') => before.rsplit(' ').next(),
        _ => message.split('"').nth(1).or_else(|| message.split(' ').find(|word| word.contains('.'))),
    };
    qualified?.rsplit('.').next()
}
