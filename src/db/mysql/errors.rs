//! Sorts the server's and the driver's failures into the gateway's kinds.

use mysql_async::{DriverError, Error, IoError, ServerError};

use super::{position, tls};
use crate::db::{DbError, DbErrorKind};

pub const SYNTAX: u16 = 1064;
pub const NO_SUCH_THREAD: u16 = 1094;
pub const UNKNOWN_TIME_ZONE: u16 = 1298;
pub const TOO_MANY_STATEMENTS: u16 = 1461;
pub const NEEDS_REPREPARE: u16 = 1615;

pub fn code(error: &Error) -> Option<u16> {
    match error {
        Error::Server(error) => Some(error.code),
        _ => None,
    }
}

impl From<Error> for DbError {
    fn from(error: Error) -> Self {
        match error {
            Error::Server(error) => from_server(error),
            Error::Io(IoError::Io(error)) if error.to_string().contains("max_allowed_packet") => {
                DbError::new(DbErrorKind::InvalidValue, "a value is larger than the server's max_allowed_packet")
            }
            Error::Io(error) => DbError::new(DbErrorKind::Unreachable, io_message(&error)),
            Error::Driver(error) => DbError::new(driver_kind(&error), error.to_string()),
            other => DbError::new(DbErrorKind::Other, other.to_string()),
        }
    }
}

/// What an open XA transaction answers to `commit`, and to a statement that commits by itself.
pub fn is_refused_commit(error: &DbError) -> bool {
    error.message.starts_with("XAER_RMFAIL")
}

/// With the place of a syntax error in `sql`.
pub fn in_sql(error: Error, sql: &str) -> DbError {
    let is_syntax = code(&error) == Some(SYNTAX);
    let error = DbError::from(error);
    DbError { position: is_syntax.then(|| position::of_syntax_error(&error.message, sql)).flatten(), ..error }
}

/// Tells a server that may come back from settings that will never work.
pub fn while_connecting(error: &Error) -> DbError {
    use DbErrorKind::{Misconfigured, Unreachable};
    if let Some(error) = tls::handshake_error(error) {
        return DbError::new(Misconfigured, format!("TLS failed: {error}"));
    }
    match error {
        // Too many connections, for the server or for the user.
        Error::Server(error) if matches!(error.code, 1040 | 1203 | 1226) => {
            DbError::new(DbErrorKind::Busy, &error.message)
        }
        Error::Server(error) => {
            let passes =
                matches!(error.code, 1041 | 1043 | 1047 | 1053 | 1129 | 1135 | 1152..=1161 | 1317 | 1927 | 3032);
            DbError::new(if passes { Unreachable } else { Misconfigured }, &error.message)
        }
        Error::Io(error @ IoError::Io(_)) => DbError::new(Unreachable, io_message(error)),
        Error::Io(error) => DbError::new(Misconfigured, io_message(error)),
        Error::Driver(DriverError::NoClientSslFlagFromServer) => {
            DbError::new(Misconfigured, "the DSN requires TLS, and the server does not offer it")
        }
        Error::Driver(error) if driver_kind(error) == Unreachable => DbError::new(Unreachable, error.to_string()),
        other => DbError::new(Misconfigured, other.to_string()),
    }
}

fn io_message(error: &IoError) -> String {
    match error {
        IoError::Io(error) => error.to_string(),
        other => other.to_string(),
    }
}

fn driver_kind(error: &DriverError) -> DbErrorKind {
    match error {
        DriverError::ConnectionClosed | DriverError::PacketOutOfOrder | DriverError::UnexpectedPacket { .. } => {
            DbErrorKind::Unreachable
        }
        DriverError::PacketTooLarge | DriverError::StmtParamsNumberExceedsLimit { .. } => DbErrorKind::InvalidValue,
        _ => DbErrorKind::Other,
    }
}

fn from_server(error: ServerError) -> DbError {
    let kind = server_kind(&error);
    DbError { kind, subject: subject(kind, &error.message), position: None, message: error.message }
}

fn server_kind(error: &ServerError) -> DbErrorKind {
    use DbErrorKind::*;
    match error.code {
        // `signal` may set any error number, so its usual state comes first.
        _ if error.state.starts_with("45") => Raised,
        1643 | 1644 => Raised,
        1022 | 1062 | 1169 | 1586 | 1859 => Unique,
        1216 | 1217 | 1451 | 1452 | 1701 | 1761 | 1762 => ForeignKey,
        1048 | 1263 | 1364 | 1423 => NotNull,
        1369 | 3819 => Check,
        // The two servers use the numbers above 4000 for different things.
        4025 if error.state == "23000" => Check,
        4031 if error.message.contains("inactivity") => Unreachable,
        1153 | 1264 | 1265 | 1292 | 1300 | 1301 | 1365..=1367 | 1390 | 1406 | 1411 | 1416 | 1690 => InvalidValue,
        1139 | 3140..=3146 | 3156..=3158 | 3685..=3697 | 3854 => InvalidValue,
        // Text that a column's character set cannot hold.
        1267 | 1270 | 1271 | 3988 => InvalidValue,
        1020 | 1213 => Deadlock,
        1205 | 3572 | TOO_MANY_STATEMENTS => Busy,
        1317 | 1969 | 3024 => Timeout,
        1036 | 1792 | 1836 => ReadOnly,
        1290 if error.message.contains("read-only") || error.message.contains("read_only") => ReadOnly,
        1044 | 1045 | 1142 | 1143 | 1227 | 1370 => Denied,
        1049 | 1051 | 1109 | 1146 => MissingTable,
        SYNTAX | 1149 => Syntax,
        1054 => MissingColumn,
        1305 | 1630 => MissingFunction,
        1053 | 1927 => Unreachable,
        _ if error.state.starts_with("08") => Unreachable,
        _ if error.state.starts_with("22") => InvalidValue,
        _ => Other,
    }
}

fn subject(kind: DbErrorKind, message: &str) -> Option<String> {
    use DbErrorKind::*;
    let between = |open: &str, close: &str| Some(message.split_once(open)?.1.split_once(close)?.0);
    // What follows the last `marker`, since a caller's value may stand before it.
    let last_quoted = |marker: &str| {
        let rest = message.rsplit_once(marker)?.1;
        let rest = rest.rsplit_once(" at row").map_or(rest, |(name, _)| name);
        Some(rest.trim_matches(['\'', '`']))
    };
    let name = match kind {
        MissingTable | MissingColumn | NotNull => between("'", "' ").or_else(|| between("'", "'")),
        MissingFunction => between(" ", " does not exist"),
        Unique => last_quoted(" for key "),
        ForeignKey => between("CONSTRAINT `", "`"),
        Check => between("CONSTRAINT `", "`").or_else(|| between("'", "'")),
        InvalidValue => last_quoted(" for column "),
        _ => None,
    }?;
    Some(name.rsplit('.').next()?.trim_matches('`').to_owned())
}
