//! PostgreSQL's partitions and child tables, which share their rows with another table.

use super::kit::*;

const FAMILIES: &str = "
    create table log (id integer primary key, owner text) partition by range (id);
    create table log_low partition of log for values from (0) to (100);
    create table event (id integer primary key, owner text, what text);
    create table old_event () inherits (event);
    create table older_event () inherits (old_event);
    insert into event values (1, 'ada', 'hers'); insert into old_event values (1, 'bob', 'his')";

#[test]
fn a_wildcard_leaves_out_what_shares_rows_with_a_named_table() {
    let db = Database::postgres();
    db.exec(FAMILIES);
    let tables = ["log", "log_low", "event", "old_event", "older_event"];
    for (named, served) in [
        ("log", &["log", "event", "old_event", "older_event"][..]),
        ("event", &["log", "event"]),
        ("old_event", &["log", "old_event"]),
    ] {
        let gateway = guarded_project(&db, &format!("[{{name: '*'}}, {{name: {named}, grants: {OWN}}}]")).serve();
        let is_served = |table: &&str| client(&gateway).by("ada").get(table).status != 404;
        assert_eq!(tables.into_iter().filter(is_served).collect::<Vec<_>>(), served);
    }
    let project = Project::new();
    project.run(&["init", "--dsn", &db.dsn()]).succeeds();
    let gateway = project.serve();
    assert_eq!(tables.map(|table| client(&gateway).get(table).status), [200, 404, 200, 404, 404]);
}

#[test]
fn a_key_that_a_child_table_repeats_reaches_only_the_callers_row() {
    let db = Database::postgres();
    db.exec(FAMILIES);
    let gateway = guarded_project(&db, &format!("[{{name: event, grants: {OWN}}}]")).serve();
    let ada = client(&gateway).by("ada").with(RETURN);
    ada.patch("event?id=eq.1&limit=1&select=what", json!({"what": "new"})).is(json!([{"what": "new"}]));
    ada.delete("event?id=eq.1&select=what").is(json!([{"what": "new"}]));
    let created = ada.post("event?select=what", json!({"id": 1, "owner": "ada"}));
    assert_eq!(created.is(json!([{"what": null}])).header("Location"), Some("/api/db/event/1"));
    assert_eq!(db.column("select what from old_event"), ["his"]);
}
