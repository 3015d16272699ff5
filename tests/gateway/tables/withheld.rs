//! No answer, and no error, depends on a row that is kept from the caller.

use super::kit::*;

const TABLES: &str = r#"
    - name: folder
      grants: [{to: authenticated, can: [read, update, delete]}]
    - name: own
      grants: [{to: authenticated, can: [read, update, delete], where: "owner = {claims.sub}"}]
    - name: doc
      grants: &members
        - to: authenticated
          can: [read, update, delete]
          where: exists (select 1 from member m where m.team = team_id and m.who = {claims.sub})
    - {name: doc_folder, grants: *members}
    - name: old
      soft_delete: {column: gone}
      grants: [{to: authenticated, can: [read, update, delete]}]
"#;

/// Each table has the withheld title `merger plan`, which is no JSON.
fn documents(db: &Database) {
    db.exec(
        "
        create table member (team integer, who varchar(9));
        create table folder (id <key>, name varchar(20));
        insert into member values (1, 'ada'), (2, 'bob');
        insert into folder values (1, '{}'), (2, 'not json')
    ",
    );
    for table in ["own", "doc", "old"] {
        db.exec(&format!(
            "
            create table {table} (id <key>, owner varchar(9), team_id integer, gone <timestamp>, title varchar(20),
                folder_id integer, foreign key (folder_id) references folder (id));
            create index {table}_title on {table} (title);
            insert into {table} values (1, 'ada', 1, null, '{{}}', 1), (2, 'bob', 2, '2020-01-01', 'merger plan', 2)
        "
        ));
    }
    db.exec(
        "
        create table doc_folder (doc_id integer, folder_id integer, team_id integer, primary key (doc_id, folder_id),
            foreign key (doc_id) references doc (id), foreign key (folder_id) references folder (id));
        insert into doc_folder values (1, 1, 1), (1, 2, 2)
    ",
    );
}

on_all_engines! {
    fn a_filter_that_can_raise_never_meets_a_withheld_row(db: Database) {
        documents(&db);
        let gateway = guarded_project(&db, TABLES).serve();
        let ada = client(&gateway).by("ada");
        for table in ["own", "doc", "old"] {
            let either = "or=(title.not.like.mer*,title->>a.eq.1)";
            assert_eq!(ada.get(&format!("{table}?{either}")).ids(), [1]);
            ada.get(&format!("{table}?title=gte.mer&title=lt.merz&title->>a=eq.1")).is(json!([]));
            assert_eq!(ada.get(&format!("{table}?order=title->>a")).ids(), [1]);
            let embedded = if table == "doc" { "doc!folder_id" } else { table };
            assert_eq!(ada.get(&format!("folder?select=id,{embedded}!inner(id)&{table}.{either}")).ids(), [1]);
            assert_eq!(ada.get(&format!("folder?select=id,{embedded}!inner()&name->>a=is.null")).ids(), [1]);
            ada.get(&format!("folder?select=rows:{embedded}(id)&rows.{either}")).is(json!([{"rows": [{"id": 1}]}, {"rows": []}]));
            assert_eq!(ada.get(&format!("{table}?select=id,folder!folder_id!inner()&folder.name->>a=is.null")).ids(), [1]);
            assert_eq!(ada.get(&format!("{table}?select=id,folder!folder_id()&order=folder(name->>a)")).ids(), [1]);
            assert_eq!(ada.with(RETURN).patch(&format!("{table}?{either}"), json!({"title": "[]"})).ids(), [1]);
            ada.delete(&format!("{table}?title=gte.mer&title=lt.merz&title->>a=eq.1")).has_status(204);
        }
        ada.get("doc?select=folder!doc_folder(id)&folder.name->>a=is.null").is(json!([{"folder": [{"id": 1}]}]));
    }
}

#[test]
fn a_pattern_that_fails_under_a_generic_plan_never_meets_a_withheld_row() {
    let db = Database::postgres();
    documents(&db);
    db.exec("create collation any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
    for table in ["own", "doc", "old"] {
        db.exec(&format!("alter table {table} add label text collate any_case default 'x'"));
    }
    db.exec(&format!("alter database {} set plan_cache_mode = force_generic_plan", db.name));
    let gateway = guarded_project(&db, TABLES).serve();
    let ada = client(&gateway).by("ada");
    for table in ["own", "doc", "old"] {
        for test in ["title.match.[", "title.fts.a b", "label.like.x"] {
            let ask = |start| ada.get(&format!("{table}?select=id&or=(title.not.like.{start}*,{test})"));
            let (hit, miss) = (ask("mer"), ask("xyz"));
            assert_eq!((hit.status, hit.text), (miss.status, miss.text), "{table}: {test}");
        }
    }
}
