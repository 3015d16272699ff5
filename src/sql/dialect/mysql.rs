//! The dialect of MySQL and MariaDB.

use super::{Dialect, Latitude, Lexis};

pub struct MySql;

impl Dialect for MySql {
    fn name(&self) -> &'static str {
        "mysql"
    }

    fn lexis(&self) -> Lexis {
        Lexis {
            backslash_escapes: true,
            double_quoted_strings: true,
            backtick_names: true,
            mysql_comments: true,
            placeholder_sigils: "?",
            self_committing: &[
                "alter", "analyze", "create", "drop", "flush", "grant", "lock", "optimize", "rename", "repair",
                "revoke", "truncate",
            ],
            ..Lexis::default()
        }
    }

    fn latitude(&self) -> Latitude {
        Latitude { has_unsigned: true, ..Latitude::default() }
    }

    fn write_placeholder(&self, sql: &mut String, _number: usize) {
        sql.push('?');
    }

    fn empty_list(&self, negated: bool) -> &'static str {
        if negated { "not in (select null from dual where false)" } else { "in (select null from dual where false)" }
    }

    fn quote(&self, name: &str) -> String {
        format!("`{}`", name.replace('`', "``"))
    }
}
