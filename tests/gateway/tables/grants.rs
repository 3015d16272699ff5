//! Which rows a caller reaches, by every path.

use super::kit::*;

const NOTES: &str = r#"
    - name: folder
    - name: note
      grants:
        - {to: [admin], can: [read, create, update, delete]}
        - to: authenticated
          can: [read, create, update, delete]
          where: owner = {claims.sub} or note.shared = 1 -- either
          max_affected: 2
"#;

fn notes(db: &Database) {
    db.exec("
        create table folder (id <key>);
        create table note (id <key>, owner varchar(20), slug varchar(9) unique, shared integer not null default 0,
            folder_id integer, foreign key (folder_id) references folder (id));
        insert into folder values (1), (2);
        insert into note (owner, slug, shared, folder_id) values ('ada', 'a', 0, 1), ('bob', 'b', 0, 2), ('bob', 'c', 1, 1)
    ");
}

on_all_engines! {
    fn a_row_filter_holds_in_every_read(db: Database) {
        notes(&db);
        let gateway = guarded_project(&db, NOTES).serve();
        let (api, ada) = (client(&gateway), client(&gateway).by("ada"));
        api.get("note").fails(401, "PGRST301");
        assert_eq!(api.by("root").get("note").ids(), [1, 2, 3]);
        assert_eq!(ada.walk("note?limit=1"), [[1], [3]]);
        assert_eq!(api.by("ADA").get("note").ids(), [3]);
        assert_eq!(api.by("mallory").get("note").ids(), [3]);
        assert_eq!(ada.get("note?id=eq.3").ids(), [3]);
        assert_eq!(ada.get("note?or=(id.eq.2,id.eq.1)").ids(), [1]);
        ada.get("note/2").fails(404, "PGRST116");
        ada.get("note?select=count()").is(json!([{"count": 2}]));
        assert_eq!(ada.with(("Prefer", "count=exact")).get("note").header("Content-Range"), Some("0-1/2"));
        ada.get("folder?select=note(id),n:note(count)")
            .is(json!([{"note": [{"id": 1}, {"id": 3}], "n": [{"count": 2}]}, {"note": [], "n": [{"count": 0}]}]));
        assert_eq!(ada.get("folder?select=id,note!inner()&note.owner=eq.bob").ids(), [1]);
        assert_eq!(ada.get("folder?select=id,note()&note=is.null").ids(), [2]);
    }

    fn a_row_filter_holds_in_every_write(db: Database) {
        notes(&db);
        let gateway = guarded_project(&db, NOTES).serve();
        let ada = client(&gateway).by("ada");
        let before = db.rows("select * from note order by id");
        ada.with(MERGE).post("note", json!({"id": 2, "owner": "ada"})).fails(403, "42501");
        ada.with(MERGE).post("note?on_conflict=slug", json!({"slug": "b", "owner": "ada"})).fails(403, "42501");
        ada.with(MERGE).post("note", json!({"id": 9, "slug": "b", "owner": "ada"})).fails(409, "23505");
        ada.with(MERGE).post("note", json!({"id": 1, "owner": "bob"})).fails(403, "42501");
        ada.with(("Prefer", "resolution=ignore-duplicates,return=representation")).post("note", json!({"id": 2, "owner": "ada"})).is(json!([]));
        ada.put("note?id=eq.2", json!({"id": 2, "owner": "ada"})).fails(403, "42501");
        ada.post("note", json!([{"owner": "ada"}, {"owner": "bob"}])).fails(403, "42501");
        ada.post("note", json!({"owner": null})).fails(403, "42501");
        ada.patch("note/1", json!({"owner": "bob"})).fails(403, "42501");
        ada.patch("note?id=eq.1", json!({"id": 50, "owner": "bob"})).fails(403, "42501");
        ada.put("note/1", json!({"slug": "a"})).fails(403, "42501");
        ada.patch("note/2", json!({"owner": "ada"})).fails(404, "PGRST116");
        ada.patch("note", json!([{"id": 2, "owner": "ada"}])).fails(404, "PGRST116");
        ada.with(RETURN).delete("note?id=eq.2").is(json!([]));
        ada.post("note", json!(vec![json!({"owner": "ada"}); 3])).fails(400, "PGRST124");
        assert_eq!(db.rows("select * from note order by id"), before);
        ada.with(MERGE).post("note?select=slug", json!({"id": 1, "slug": "z"})).is(json!([{"slug": "z"}]));
        ada.delete("note?id=gt.0").has_status(204);
        assert_eq!(db.column("select id from note"), ["2"]);
    }

    fn forced_values_and_separate_grants(db: Database) {
        notes(&db);
        let gateway = guarded_project(&db, r#"
            - name: note
              grants:
                - {to: authenticated, can: [read], where: "folder_id in {claims.teams}", hide: [shared]}
                - to: authenticated
                  can: [create, update]
                  where: exists (select 1 from folder f where f.id = note.folder_id) and owner = {claims.sub}
                  set: {owner: "{claims.sub}", shared: "{claims.team} + 10"}
                - {to: public, can: [create], set: {owner: "'guest'"}}
                - {to: [admin], can: [delete]}
        "#).serve();
        let (api, ada) = (client(&gateway), client(&gateway).by("ada").with(RETURN));
        ada.post("note?select=owner,slug", json!([{"owner": "bob", "slug": "d", "folder_id": 1}, {"owner": "bob", "slug": "e", "folder_id": 2}]))
            .is(json!([{"owner": "ada", "slug": "d"}]));
        assert_eq!(db.column("select shared from note where id > 3"), ["11", "11"]);
        ada.patch("note?id=gt.0&select=slug", json!({"owner": "bob", "folder_id": 1})).is(json!([{"slug": "a"}, {"slug": "d"}]));
        ada.patch("note?shared=eq.11", json!({"slug": "x"})).fails(400, "42703");
        ada.delete("note/1").fails(403, "42501");
        assert_eq!(api.by("bob").get("note").ids(), [0; 0]);
        api.by("ADA").get("note").fails(403, "42501").mentions("claims.teams");
        assert_eq!(api.post("note", json!({"slug": "g"})).has_status(201).header("Location"), None);
        api.with(RETURN).post("note", json!({"slug": "h"})).fails(401, "42501");
        api.with(("Prefer", "resolution=merge-duplicates")).post("note", json!({"id": 1})).fails(401, "42501");
        assert_eq!(db.column("select owner from note where id > 3 order by id"), ["ada", "ada", "guest"]);
    }
}

#[test]
fn a_schema_that_replaces_on_conflict_cannot_remove_another_owners_row() {
    let db = Database::sqlite();
    db.exec("create table note (id integer primary key on conflict replace, owner text); insert into note values (1, 'bob')");
    let tables = "[{name: note, grants: [{to: authenticated, can: [create], where: 'owner = {claims.sub}'}]}]";
    let gateway = guarded_project(&db, tables).serve();
    client(&gateway).by("ada").post("note", json!({"id": 1, "owner": "ada"})).fails(409, "23505");
    assert_eq!(db.value("select owner from note"), "bob");
}
