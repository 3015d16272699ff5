//! Steps, folders of SQL files, paging, unions and outputs.

mod calls;
mod folders;
mod library;
mod login;
mod outputs;
mod paging;
mod prest;
mod run;
mod steps;
mod table_steps;
mod unions;

use crate::support::*;

/// A project whose one group `g` has these keys.
fn with_group(db: &Database, group_keys: &str) -> Project {
    let keys = reindent(group_keys, 8);
    db.project_from(&format!(
        "dbs:\n  - name: db\n    type: ${{ENGINE}}\n    dsn: ${{DSN}}\n    groups:\n      - name: g\n{keys}"
    ))
}

fn add_orders(db: &Database) {
    db.add_books();
    db.exec("create table orders (id <key>, book_id integer not null, qty integer not null check (qty < 5))");
}
