//! From nothing to a running gateway: `init`, the image and the Compose file.

mod compose;
mod existing;
mod starter;

use crate::support::*;

/// A new account on a database's server, which may do anything in that database.
struct Account<'a> {
    db: &'a Database,
    name: String,
}

impl<'a> Account<'a> {
    fn new(db: &'a Database, password: &str) -> Self {
        let name = db.name.replace("querygate_test", "user");
        let password = password.replace('\'', "''");
        db.connect().exec(&if db.engine == Engine::Postgres {
            format!("create role {name} login password '{password}'; grant all on schema public to {name}")
        } else {
            let password = password.replace('\\', r"\\");
            format!("create user {name} identified by '{password}'; grant all on {}.* to {name}", db.name)
        });
        Self { db, name }
    }

    /// `host:port`
    fn address(&self) -> String {
        format!("{}:{}", self.db.server().host, self.db.server().port)
    }
}

impl Drop for Account<'_> {
    fn drop(&mut self) {
        let belongings = if self.db.engine == Engine::Postgres { "drop owned by NAME cascade; " } else { "" };
        self.db.connect().try_rows(&format!("{belongings}drop user NAME").replace("NAME", &self.name)).ok();
    }
}
