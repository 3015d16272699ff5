//! Inserts, upserts, updates and deletes.

use super::kit::*;

on_all_engines! {
    fn inserts(db: Database) {
        library(&db);
        let gateway = project(&db, OPEN).serve();
        let (api, returning) = (client(&gateway), client(&gateway).with(RETURN));
        let created = api.post("book", json!({"title": "Typee"}));
        assert_eq!((created.status, created.text.as_str(), created.header("Location")), (201, "", Some("/api/db/book/5")));
        returning.post("book?select=id,stock,author(name)", json!([{"title": "a", "author_id": 3}, {"title": "b", "author_id": null}]))
            .has_status(201)
            .is(json!([{"id": 6, "stock": 7, "author": {"name": "Zola"}}, {"id": 7, "stock": 7, "author": null}]));
        assert_eq!(returning.post("tag", json!([{"id": 9, "label": "a"}, {"id": 8, "label": "b"}])).ids(), [9, 8]);
        returning.post("tag", json!([])).has_status(201).is(json!([]));
        let uneven = json!([{"title": "c", "stock": 1, "other": 1}, {"title": "d"}]);
        api.post("book", json!([{"title": "c", "stock": 1}, {"title": "d"}])).fails(400, "PGRST102");
        api.post("book?columns=\"title\",\"stock\"", uneven.clone()).fails(400, "23502").mentions("`stock`");
        returning.with(("Prefer", "missing=default")).post("book?columns=title,stock&select=stock", uneven).is(json!([{"stock": 1}, {"stock": 7}]));
        let emma = api.get("book/1?select=title,price,sold,facts").json();
        returning.with(SINGLE).post("book?select=title,price,sold,facts", emma.clone()).is(emma);

        api.post("book", json!({"titel": "x"})).fails(400, "PGRST204");
        api.post("book", json!({"title": "x".repeat(41)})).fails(400, "22P02");
        api.post("book", json!([1])).fails(400, "PGRST102");
        api.send("POST", "book", Some(b"{".into())).fails(400, "PGRST102");
        api.post("book", json!({"title": "x", "author_id": 9})).fails(409, "23503");
        api.post("author", json!([{"name": "New"}, {"name": "Zola"}])).fails(409, "23505");
        api.with(("Prefer", "tx=rollback")).post("author", json!({"name": "New"})).has_status(201);
        assert_eq!(db.value("select count(*) from author"), "3");
    }

    fn upserts(db: Database) {
        library(&db);
        let gateway = project(&db, OPEN).serve();
        let (api, merging) = (client(&gateway), client(&gateway).with(MERGE));
        let rows = json!([{"id": 7, "label": "new"}, {"id": 1, "label": "old"}]);
        merging.post("tag", rows.clone()).has_status(201).is(rows.clone());
        merging.post("tag", rows.clone()).has_status(200).is(rows);
        merging.post("author?on_conflict=name", json!({"name": "Zola", "mentor_id": 2})).is(json!([{"id": 3, "name": "Zola", "mentor_id": 2}]));
        merging.post("book_tag", json!([{"book_id": 1, "tag_id": 1}, {"book_id": 1, "tag_id": 2}])).has_status(201);
        merging.post("author", json!({"id": 9, "name": "Zola"})).fails(409, "23505");
        merging.post("tag", json!([{"id": 8, "label": "a"}, {"id": 8, "label": "b"}])).fails(400, "21000");
        merging.post("tag?on_conflict=label", json!({"label": "a"})).fails(400, "42P10");
        api.with(("Prefer", "resolution=ignore-duplicates,return=representation"))
            .post("tag", json!([{"id": 2, "label": "a"}, {"id": 8, "label": "b"}, {"id": 8, "label": "c"}]))
            .is(json!([{"id": 8, "label": "b"}]));
        api.put("tag?id=eq.9", json!({"id": 9, "label": "put"})).has_status(204);
        api.put("tag?id=eq.9", json!({"id": 2, "label": "put"})).fails(400, "PGRST115");
        assert_eq!(db.column("select label from tag order by id"), ["old", "sea", "new", "b", "put"]);
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| {
                    for row in (20..30).map(|id| json!({"id": id, "label": "x"})) {
                        merging.post("tag", row.clone()).is(json!([row]));
                    }
                });
            }
        });
    }

    fn updates(db: Database) {
        library(&db);
        let gateway = project(&db, OPEN).serve();
        let (api, returning) = (client(&gateway), client(&gateway).with(RETURN));
        let counted = api.with(("Prefer", "count=exact")).patch("book?stock=eq.3", json!({"stock": 3}));
        assert_eq!((counted.status, counted.header("Content-Range")), (204, Some("0-1/2")));
        returning.patch("book?stock=eq.3&select=id,stock", json!({"stock": 4})).is(json!([{"id": 1, "stock": 4}, {"id": 3, "stock": 4}]));
        returning.patch("book?id=eq.9", json!({"stock": 4})).is(json!([]));
        returning.patch("book/4?select=id", json!({"id": 40})).is(json!({"id": 40}));
        returning.patch("book/2?select=id", json!({})).is(json!({"id": 2}));
        assert_eq!(returning.patch("book?id=gt.0&order=price.desc.nullslast&limit=1", json!({"stock": 1})).ids(), [3]);
        returning.patch("book?select=id,stock", json!([{"id": 2, "stock": 8}, {"id": 1, "price": 1}])).is(json!([{"id": 2, "stock": 8}, {"id": 1, "stock": 4}]));
        returning.put("book/1?select=title,stock,price", json!({"id": 1, "title": "E"})).is(json!({"title": "E", "stock": 7, "price": null}));

        api.patch("book", json!({"stock": 0})).fails(400, "21000");
        api.patch("book/9", json!({"stock": 0})).fails(404, "PGRST116");
        api.put("book/9", json!({"title": "x"})).fails(404, "PGRST116");
        api.put("book/1", json!({"id": 2, "title": "x"})).fails(400, "PGRST115");
        api.patch("book", json!([{"id": 1, "stock": 0}, {"id": 9, "stock": 0}])).fails(404, "PGRST116");
        api.patch("book", json!([{"id": 1, "stock": 0}, {"stock": 0}])).fails(400, "PGRST102");
        returning.with(SINGLE).patch("book?id=lt.3", json!({"stock": 0})).fails(406, "PGRST116");
        api.with(("Prefer", "handling=strict,max-affected=1")).patch("book?id=lt.3", json!({"stock": 0})).fails(400, "PGRST124");
        assert_eq!(db.column("select stock from book order by id"), ["7", "8", "1", "5"]);
    }

    fn a_put_keeps_what_its_sender_cannot_read(db: Database) {
        library(&db);
        let gateway = project(&db, "[{name: book, grants: [{to: public, can: [update]}]}]").serve();
        client(&gateway).put("book/1", json!({"title": "E"})).has_status(204);
        assert_eq!(db.column("select title from book where author_id = 1 and stock = 3"), ["E"]);
    }

    fn deletes_never_drop_a_filter(db: Database) {
        library(&db);
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway);
        api.delete("book_tag").fails(400, "21000");
        api.delete("book_tag?limit=1").fails(400, "21000");
        api.delete("book_tag?select=tag!inner()").fails(400, "21000");
        api.delete("book_tag?tag.label=eq.sea").fails(400, "PGRST108");
        api.delete("book_tag?book_id=gt.0&select=tag(*)&tag.label=eq.sea").fails(400, "PGRST100");
        api.with(("Range", "0-0")).delete("book_tag?book_id=gt.0").fails(400, "PGRST100");
        api.send("DELETE", "book_tag?book_id=gt.0", Some(br#"{"tag_id":2}"#.into())).fails(400, "PGRST102");
        api.with(SINGLE).delete("book_tag?tag_id=eq.1").fails(406, "PGRST116");
        api.delete("book/1").fails(409, "23503");
        assert_eq!(db.value("select count(*) from book_tag"), "3");
        api.with(RETURN).delete("book_tag?select=book_id,tag!inner(id)&tag.label=eq.sea").is(json!([{"book_id": 3, "tag": {"id": 2}}]));
        api.delete("book_tag?tag_id=eq.1&order=book_id.desc&limit=1").has_status(204);
        assert_eq!(db.column("select book_id from book_tag"), ["1"]);
        api.with(("Content-Type", "application/json")).delete("book?id=eq.4").has_status(204);
        api.delete("book/4").fails(404, "PGRST116");
        api.delete("author?select=book(),mentor_id!inner()&book=is.null").has_status(204);
        assert_eq!(db.column("select id from author order by id"), ["1", "2"]);
    }

    fn rows_without_a_counted_key(db: Database) {
        let random = db.engine.pick("(hex(randomblob(8)))", "md5(random()::text)", "(uuid())");
        db.exec(&format!("create table event (what varchar(9)); create table ticket (id varchar(40) default {random} primary key, n integer)"));
        let gateway = project(&db, OPEN).serve();
        let (api, returning) = (client(&gateway), client(&gateway).with(RETURN));
        returning.post("ticket?select=n", json!([{"n": 1}, {"n": 2}])).is(json!([{"n": 1}, {"n": 2}]));
        let created = api.post("ticket", json!({}));
        api.get(&format!("{}?select=n", created.header("Location").unwrap())).is(json!({"n": null}));
        api.post("event", json!({"what": "a"})).has_status(201);
        api.patch("event?what=eq.a", json!({"what": "b"})).has_status(204);
        let changed = returning.patch("event?what=eq.b", json!({"what": "c"}));
        match db.engine {
            Engine::Mysql => changed.fails(400, "PGRST127"),
            _ => changed.is(json!([{"what": "c"}])),
        };
        assert_eq!(db.value("select what from event"), db.engine.pick("c", "c", "b"));
    }
}

#[test]
fn a_dry_run_checks_a_deferred_foreign_key() {
    let db = Database::postgres();
    db.exec("create table part (id <key>, parent_id integer references part deferrable initially deferred)");
    let gateway = project(&db, OPEN).serve();
    let trying = client(&gateway).with(("Prefer", "tx=rollback"));
    trying.post("part", json!({"parent_id": 9})).fails(409, "23503");
    trying.post("part", json!({})).has_status(201);
}
