//! Calls into whichever engine an enum holds. Enums rather than trait objects, so that futures need no boxes and row
//! sinks are inlined.

/// Evaluates `$body` for whichever engine `$value` holds; with `=> $into`, wraps the result for the same engine.
macro_rules! dispatch {
    ($value:expr, $from:ident($inner:ident) => $into:ident($body:expr)) => {
        match $value {
            $from::Postgres($inner) => $into::Postgres(Box::new($body)),
            $from::MySql($inner) => $into::MySql(Box::new($body)),
            $from::Sqlite($inner) => $into::Sqlite(Box::new($body)),
        }
    };
    ($value:expr, $inner:ident => $body:expr) => {
        match $value {
            Self::Postgres($inner) => $body,
            Self::MySql($inner) => $body,
            Self::Sqlite($inner) => $body,
        }
    };
}
