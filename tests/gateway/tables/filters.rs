//! Filters, which must pick the same rows on every engine.

use super::kit::*;

on_all_engines! {
    fn operators_pick_the_same_rows(db: Database) {
        library(&db);
        let gateway = project(&db, OPEN).serve();
        let cases: &[(&str, &[i64])] = &[
            ("id=eq.2", &[2]), ("id=neq.2", &[1, 3, 4]), ("id=gt.2", &[3, 4]), ("id=gte.2&id=lt.4", &[2, 3]),
            ("id=lte.1", &[1]), ("id=eq.99999999999", &[]), ("id=in.(1,99999999999)", &[1]),
            ("id=in.()", &[]), ("id=not.in.()", &[1, 2, 3, 4]), ("author_id=not.in.(1,5)", &[3]),
            ("price=eq.9.5", &[1]), ("price=gt.9.49", &[1, 3]), ("price=in.(7.25,12)", &[2, 3]),
            ("title=eq.Emma", &[1]), ("title=eq.emma", &[]), ("title=eq.Emma%20", &[]), ("title=neq.emma", &[1, 2, 3, 4]),
            ("title=in.(emma,Persuasion)", &[2]), ("title=eq.0", &[]), ("title=eq.Moby+Dick", &[3]),
            ("title=like.E*", &[1]), ("title=like.e*", &[]), ("title=like._mma", &[1]), ("title=like.*\\%25", &[4]),
            ("title=like.[E]*", &[]), ("title=ilike.e*", &[1]), ("title=ilike.*DICK", &[3]), ("title=not.ilike.*o*", &[1]),
            ("title=like(any).{E*,M*}", &[1, 3]), ("title=ilike(all).{*O*, *I*}", &[2, 3]), ("id=eq(any).{1,3}", &[1, 3]),
            ("title=match.^[EM]", &[1, 3]), ("title=match.^e", &[]), ("title=imatch.^e.*A$", &[1]),
            ("sold=is.true", &[1, 4]), ("sold=is.True", &[1, 4]), ("sold=eq.True", &[1, 4]), ("sold=is.false", &[2]),
            ("sold=not.is.true", &[2, 3]), ("sold=is.unknown", &[3]), ("price=is.null", &[4]), ("price=is.not_null", &[1, 2, 3]),
            ("author_id=isdistinct.1", &[3, 4]), ("author_id=not.isdistinct.1", &[1, 2]),
            ("added=eq.2021-01-01T00:00:00", &[1]), ("added=eq.2021-01-01", &[1]), ("added=neq.2021-01-01", &[2, 4]),
            ("added=gte.2021-01-02T10:30:00", &[2, 4]), ("added=lt.2021-01-02T10:30:00", &[1]),
            ("added=in.(2021-01-01T00:00:00Z,2022-06-01)", &[1, 4]),
            ("or=(id.eq.1,title.eq.\"Moby Dick\")", &[1, 3]), ("not.or=(id.eq.1,id.in.(2,3))", &[4]),
            ("and=(stock.gt.0,or(id.eq.1,not.and(id.lt.4,id.gt.0)))", &[1, 4]), ("or=(id.eq.1,id.eq.2)&stock=eq.0", &[2]),
            ("facts->>pages=eq.474", &[1]), ("facts->pages=gt.100", &[1]), ("facts->pages=eq.90", &[2]),
            ("facts->by->>name=like.J*", &[2]), ("facts->by->name=eq.\"Jane\"", &[2]), ("facts->tags->>-1=eq.b", &[1]),
            ("facts->>new=eq.true", &[1]), ("facts->>pages=is.null", &[3, 4]), ("facts->tags=eq.[\"a\",\"b\"]", &[1]),
        ];
        for (filter, ids) in cases {
            assert_eq!(client(&gateway).get(&format!("book?{filter}")).ids(), *ids, "{filter}");
        }
        // On PostgreSQL, the database's locale decides which letters have a case.
        let folds = db.engine != Engine::Postgres || db.value("select lower('É')") == "é";
        assert_eq!(client(&gateway).get("book?title=ilike.éLOGE*").ids(), Vec::from_iter(folds.then_some(4)));
    }

    fn what_is_not_understood_is_refused(db: Database) {
        library(&db);
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway);
        for filter in [
            "id", "id=", "id=1", "id=equals.1", "id=in.1", "id=in.(1", "id=in.(1)x", "id=is.maybe", "limit=abc", "limit=-1",
            "offset=1.5", "or=()", "or=(id.eq.1", "or=id.eq.1", "order=id.up", "select=id,", "select=*&select=id", "title=eq.%00",
        ] {
            api.get(&format!("book?{filter}")).fails(400, "PGRST100");
            api.delete(&format!("book?id=gt.0&{filter}")).fails(400, "PGRST100");
        }
        for filter in ["id=eq.5abc", "id=in.(1,x)", "price=gt.cheap", "added=eq.monday", "sold=eq.2", "id=eq.null"] {
            api.get(&format!("book?{filter}")).fails(400, "22P02");
        }
        for filter in ["id=like.1*", "title=is.true", "id->a=eq.1", "select=title.sum()"] {
            api.get(&format!("book?{filter}")).fails(400, "42883");
        }
        api.get("book?titel=eq.x").fails(400, "42703").mentions("Did you mean `title`?");
        api.get("book?author.name=eq.x").fails(400, "PGRST108");
        api.get("book?title=match.(").has_status(400);
        api.get("book?title=like.a\\").fails(400, "22025");
        api.get(&format!("book?or=({}id.eq.1{})", "or(".repeat(16), ")".repeat(16))).fails(400, "54000");
        assert_eq!(api.get(&format!("book?or=({}id.eq.1)", "id.eq.9,".repeat(1500))).ids(), [1]);
        assert_eq!(db.value("select count(*) from book"), "4");
    }

    fn odd_names_and_values_work(db: Database) {
        exec(&db, r#"
            create table "foo]" (id <key>, "a""b" varchar(9), "select" integer, "order" integer, "größe" integer,
                "unit price" integer);
            insert into "foo]" ("a""b", "select", "order", "größe", "unit price")
                values ('"', 1, 3, 5, 7), ('a,b', 2, 2, 6, 8), ('x\y', 3, 1, 7, 9), ('x', 4, 0, 8, 9)
        "#);
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway);
        assert_eq!(api.get(r#"foo]?a"b=in.("\"","a,b","x\\y")"#).ids(), [1, 2, 3]);
        assert_eq!(api.get("foo]?select=gt.1&order=lt.3&order=order.asc&select=id").ids(), [4, 3, 2]);
        api.get(r#"foo]?select=a"b,"select",größe,"unit price"&unit price=eq.8&größe=eq.6"#)
            .is(json!([{"a\"b": "a,b", "select": 2, "größe": 6, "unit price": 8}]));
        let row = json!({"id": 5, "a\"b": "n", "select": 1, "order": 2, "größe": 3, "unit price": 4});
        let created = api.with(RETURN).post("foo]", row.clone());
        assert_eq!(created.is(json!([row])).header("Location"), Some("/api/db/foo%5D/5"));
        api.patch("foo]/5", json!({"order": 9})).has_status(204);
        api.with(RETURN).delete("foo]?order=eq.9&select=order").is(json!([{"order": 9}]));
    }

    fn rich_operators_and_casts_are_for_postgres(db: Database) {
        library(&db);
        if db.engine != Engine::Postgres {
            let gateway = project(&db, OPEN).serve();
            for query in ["select=id::text", "facts=cs.{}", "title=fts.emma"] {
                client(&gateway).get(&format!("book?{query}")).fails(400, "PGRST127").mentions("PostgreSQL");
            }
            return;
        }
        db.exec("alter table book add words text[], add span int4range, add spot point;
            update book set words = array[title, 'x'], span = int4range(id, id + 2)");
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway);
        let cases: &[(&str, &[i64])] = &[
            ("words=cs.{Emma}", &[1]), ("words=cd.{Emma,x,y}", &[1]), ("or=(words.ov.{Emma,Persuasion})", &[1, 2]),
            ("words=eq.{Emma,x}", &[1]), ("words->>0=eq.Emma", &[1]), ("span=sl.[4,9)", &[1, 2]), ("span=adj.[6,9)", &[4]),
            ("facts=cs.{\"pages\":90}", &[2]), ("title=fts(english).persuasions", &[2]), ("title=wfts.moby or emma", &[1, 3]),
        ];
        for (filter, ids) in cases {
            assert_eq!(api.get(&format!("book?{filter}")).ids(), *ids, "{filter}");
        }
        api.get("book?select=price::text&id=eq.1").is(json!([{"price": "9.50"}]));
        api.get("book?select=facts->>pages::int.sum()::text").is(json!([{"sum": "564"}]));
        for query in ["select=id::regclass", "select=sold::date", "order=spot", "words=sl.{a}", "span=cs.x", "title=fts(none).a"] {
            api.get(&format!("book?{query}")).has_status(400);
        }
    }
}
