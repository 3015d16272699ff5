//! nd-sql: PostgreSQL files with named parameters, lists of objects and defaults.

use crate::support::*;

const CONFIG: &str = "dbs: [{name: db, dsn: '${DSN}', migrations: schema, groups: [{name: g, dir: sql}]}]";

const CREATE_LIST: &str = "
with given (id, label, spot) as (values {#each list}(:id::uuid, :label, :spot::json){/each}),
made as (
    insert into buoy (id, label, depth) select id, label, (spot->>'depth')::integer from given returning label, depth
)
select label, json_build_object('depth', depth) as spot from made order by label;
";

const FIND_LIST: &str = "---
params: {least: {default: 10}, label: {required: false}}
---
select label from buoy where depth >= :least and (label = :label or :label is null) order by label;
";

fn id(last: u8) -> String {
    format!("00000000-0000-4000-8000-{last:012}")
}

#[test]
fn files_create_find_update_and_remove_records() {
    let db = Database::postgres();
    let one = |sql| format!("---\nreturns: one\n---\n{sql}");
    let gateway = db
        .project_from(CONFIG)
        .file("schema/1_buoy.sql", "create table buoy (id uuid primary key, label text, depth integer);")
        .file("schema/2_data.sql", format!("insert into buoy values ('{}', 'bar', 3);", id(1)))
        .file("sql/createList.sql", CREATE_LIST)
        .file("sql/findList.sql", FIND_LIST)
        .file("sql/createOne.sql", one("insert into buoy (id, label) values (:id::UUID, :label) returning label;"))
        .file("sql/findOne.sql", one("select label, depth from buoy where id = :id::UUID;"))
        .file("sql/updateOne.sql", one("update buoy set depth = :depth where id = :id::UUID returning depth;"))
        .file("sql/removeOne.sql", one("delete from buoy where id = :id::UUID returning label;"))
        .serve();

    let list = json!([
        {"id": id(2), "label": "reef", "spot": {"depth": 12}},
        {"id": id(3), "label": "wreck", "spot": {"depth": 30}},
    ]);
    assert_eq!(
        gateway.command("createList", list).result()["rows"],
        json!([{"label": "reef", "spot": {"depth": 12}}, {"label": "wreck", "spot": {"depth": 30}}])
    );
    assert_eq!(gateway.query("findList").column("label"), json!(["reef", "wreck"]));
    assert_eq!(gateway.query("findList?least=0&label=bar").column("label"), json!(["bar"]));

    let find = || gateway.query_with("findOne", json!({"id": id(4)}));
    assert_eq!(gateway.command("createOne", json!({"id": id(4), "label": "spit"})).result(), json!({"label": "spit"}));
    assert_eq!(gateway.command("updateOne", json!({"id": id(4), "depth": 2})).result(), json!({"depth": 2}));
    assert_eq!(find().result(), json!({"label": "spit", "depth": 2}));
    assert_eq!(gateway.command("removeOne", json!({"id": id(4)})).result(), json!({"label": "spit"}));
    find().error(404);
    gateway.query("findOne?id=4").refuses("id");
}
