//! Dresses a table's `before` and `after` as a group with one api, so that they compile as any steps do.

use crate::config::{Api, Group, Kind, Step, Table};
use crate::endpoint::Hooks;
use crate::sql::Engine;

/// No group can have this name, so no call or route reaches these endpoints.
pub const GROUP: &str = "(tables)";

/// The api is named after the table's entry.
pub fn as_group(table: &Table, engine: Engine) -> Option<Group> {
    if table.before.is_empty() && table.after.is_empty() {
        return None;
    }
    let quoted: Vec<_> = table.name.splitn(2, '.').map(|part| engine.dialect().quote(part)).collect();
    // The tables of a `*` have no columns in common.
    let sql = if table.name.ends_with('*') {
        "select 1 as written".into()
    } else {
        format!("select * from {}", quoted.join("."))
    };
    let write = Step { name: Some(Hooks::WRITE_STEP.into()), sql: Some(sql), ..Step::default() };
    let (mut before, mut after) = (table.before.clone(), table.after.clone());
    if after.is_empty() { &mut after } else { &mut before }.push(write);
    let api =
        Api { name: entry_name(table).to_owned(), steps: Some(after), kind: Some(Kind::Command), ..Api::default() };
    Some(Group { name: GROUP.into(), before, apis: vec![api], ..Group::default() })
}

pub fn entry_name(table: &Table) -> &str {
    table.alias.as_ref().unwrap_or(&table.name)
}
