//! What callers see, and what is stored, when a database, a connection, a disk or the gateway itself fails.

mod crashes;
mod files;
mod load;
mod network;
mod overload;
mod stopping;

use std::io::Read;

use crate::support::*;

/// It has no key, so that a write that was repeated shows.
const LEDGER: &str = "create table ledger (entry varchar(50), amount integer)";

const APIS: &str = "
    - {name: count, sql: select count(*) as n from ledger}
    - {name: find, sql: 'select count(*) as n from ledger where entry = {entry}'}
    - {name: add, sql: 'insert into ledger values ({entry}, 0)'}
    - name: transfer
      steps:
        - sql: insert into ledger values ({entry}, -1)
        - sql: insert into ledger values ({entry}, 1)
";

/// Gives 10 GB after `add_flood`, so a reader that stops keeps its connection busy at no cost.
const FLOOD: &str = "    - {name: flood, timeout: 10m, sql: 'select line from wide, thousand a, thousand b'}\n";

fn add_flood(db: &Database) {
    db.add_thousand();
    db.exec(&format!("create table wide (line text); insert into wide values ('{}')", "x".repeat(10_000)));
}

/// The body of a `flood` whose first rows have arrived.
fn start_flood(gateway: &Gateway) -> impl Read + use<> {
    let mut body = None;
    eventually(|| {
        let response = gateway.request("GET", "/query/db/g/flood").stream();
        body = (response.status() == 200).then(|| response.into_body().into_reader());
        body.is_some()
    });
    body.unwrap()
}

#[track_caller]
fn assert_unavailable(response: &Response, code: &str) {
    assert_eq!(response.error(503).json()["code"], code, "{response}");
    assert!(response.header("Retry-After").is_some(), "{response}");
}

/// Turns each `fn name(db: Database)` into the tests `name::postgres` and `name::mysql`.
macro_rules! on_servers {
    ($(fn $name:ident($db:ident: $type:ty) $body:block)+) => {$(
        fn $name($db: $type) $body

        mod $name {
            #[test]
            fn postgres() {
                super::$name($crate::support::Database::postgres());
            }

            #[test]
            fn mysql() {
                super::$name($crate::support::Database::mysql());
            }
        }
    )+};
}
use on_servers;
