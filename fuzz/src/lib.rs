//! What each fuzz target asserts. The parsers are private, so their source is compiled into this crate.

pub mod checks;

/// The part of the gateway's module tree that the parsers need.
#[path = "../../src"]
#[allow(dead_code, unused_imports, reason = "the rest of the gateway uses them")]
mod gateway {
    pub mod diagnostic;
    pub mod error;
    pub mod request;
    pub mod sql;
    pub mod template;

    pub mod db {
        mod error;
        mod tls;
        pub use error::{DbError, DbErrorKind};

        pub mod mysql {
            pub mod dsn;
            mod tls;
        }
        pub mod postgres {
            pub mod dsn;
        }
        pub mod sqlite {
            pub mod dsn;
        }
    }

    pub mod table {
        pub mod fault;
        pub mod syntax;

        pub mod protocol {
            mod body;
            mod csv;
            mod prefer;
            mod range;
            pub use body::{Payload, Record};
            pub use prefer::Preferences;
            pub use range::Range;
        }
    }
}

// The included files reach each other by these names.
use gateway::{db, diagnostic, error, request, sql, table, template};
