//! Timestamps, soft deletes, and the rules that hold for any route.

use super::kit::*;

on_all_engines! {
    fn the_gateway_sets_the_timestamps(db: Database) {
        db.exec("create table note (id <key>, body text, made <timestamptz>, changed <timestamp>)");
        let gateway = project(&db, "
            - {name: note, created_at: made, updated_at: changed, grants: [{to: public, can: [read, create, update]}]}
        ").serve();
        let api = client(&gateway).with(MERGE).with(SINGLE);
        let start = jiff::Timestamp::now() - jiff::SignedDuration::from_secs(1);
        let first = api.post("note", json!({"body": "a", "made": "2001-01-01"})).json();
        assert!(first["made"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap() > start);
        assert_eq!(first["made"], format!("{}+00:00", first["changed"].as_str().unwrap()));
        for later in [api.patch("note/1", json!({"body": "b"})), api.put("note/1", first.clone()), api.post("note", first.clone())] {
            assert_eq!(later.json()["made"], first["made"]);
            assert!(later.json()["changed"].as_str() > first["changed"].as_str());
        }
    }

    fn a_soft_delete_cascades(db: Database) {
        library(&db);
        db.exec("alter table author add gone <timestamp>; alter table book add removed boolean");
        let gateway = guarded_project(&db, "
            - name: author
              soft_delete: {column: gone, cascade: [book, author]}
              grants: [{to: authenticated, can: [read, create, update, delete]}]
            - name: book
              soft_delete: {column: removed, cascade: [book_tag]}
              grants: [{to: [admin], can: [delete], where: stock > 0}, {to: authenticated, can: [read]}]
        ").serve();
        let (ada, root) = (client(&gateway).by("ada"), client(&gateway).by("root"));
        ada.delete("author/2").fails(403, "42501").mentions("`book`");
        root.patch("author/2", json!({"gone": "2024-01-01"})).fails(400, "428C9");
        root.with(RETURN).delete("author/2?select=name,book(id)").is(json!({"name": "Melville", "book": [{"id": 3}]}));
        assert_eq!((ada.get("author").ids(), ada.get("book").ids()), (vec![1, 3], vec![1, 2, 4]));
        assert_eq!(db.column("select book_id from book_tag"), ["1"]);
        root.delete("author/2").fails(404, "PGRST116");
        root.patch("author/2", json!({"name": "x"})).fails(404, "PGRST116");
        root.with(MERGE).post("author", json!({"id": 2, "name": "x"})).fails(409, "23505");
        root.delete("author?name=eq.Austen").has_status(204);
        ada.get("book?select=id,author(id)").is(json!([{"id": 2, "author": null}, {"id": 4, "author": null}]));
        assert_eq!(db.value("select count(gone) from author"), "3");
        assert_eq!(db.value("select count(*) from book"), "4");
    }

    fn audit_rate_limit_and_the_dbs_hide_apply(db: Database) {
        library(&db);
        let gateway = db.project_from(r#"
            dbs:
              - name: db
                type: ${ENGINE}
                dsn: ${DSN}
                audit: true
                hide: [label]
                tables:
                  - {name: "*", grants: [{to: public, can: [read, update]}]}
                  - {name: tag, rate_limit: {requests: 1, per: 1h}}
        "#).serve();
        let api = client(&gateway);
        assert!(api.patch("book?id=lt.3", json!({"stock": 1})).has_status(204).header("X-Audit-Id").is_some());
        assert_eq!(db.column("select rows_affected from querygate_audit"), ["2"]);
        api.get("querygate_audit").fails(404, "PGRST205");
        api.get("tag/1").is(json!({"id": 1}));
        api.get("tag").fails(429, "PT429");
    }
}
