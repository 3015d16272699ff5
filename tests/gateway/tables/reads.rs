//! What is selected, in which order and in which shape.

use super::kit::*;

on_all_engines! {
    fn columns_aliases_paths_and_order(db: Database) {
        library(&db);
        let gateway = project(&db, "[{name: book, alias: books, list_hide: [facts, added]}, {name: book_tag}]").serve();
        let api = client(&gateway);
        api.get("books?id=eq.1").is(json!([{"id": 1, "title": "Emma", "author_id": 1, "price": 9.5, "stock": 3, "sold": true}]));
        assert_eq!(api.get("books/2").json()["facts"], json!({"pages": 90, "by": {"name": "Jane"}}));
        api.get("books/1?select=name:title,facts->tags,facts->>pages,first:facts->tags->0")
            .is(json!({"name": "Emma", "tags": ["a", "b"], "pages": "474", "first": "a"}));
        api.get("book_tag/3,2").is(json!({"book_id": 3, "tag_id": 2}));
        api.get("book_tag/3").fails(400, "PGRST100");
        api.get("books/9").fails(404, "PGRST116");
        api.get("books/x").fails(400, "22P02");
        api.get("books?select=a:id,a:title").fails(400, "PGRST100");
        for (order, ids) in [
            ("price", [2, 1, 3, 4]), ("price.desc", [4, 3, 1, 2]), ("price.nullsfirst", [4, 2, 1, 3]),
            ("price.desc.nullslast", [3, 1, 2, 4]), ("stock.desc", [4, 1, 3, 2]), ("stock,sold.desc", [2, 3, 1, 4]),
            ("facts->>pages", [1, 2, 3, 4]),
        ] {
            assert_eq!(api.get(&format!("books?order={order}")).ids(), ids, "{order}");
        }
        assert_eq!(api.get("books?order=facts->pages&id=lt.3").ids(), [2, 1]);
    }

    fn aggregates(db: Database) {
        library(&db);
        db.exec("insert into tag (label) values ('Sea'), ('sea')");
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway);
        api.get("book?select=count(),n:price.count(),price.sum(),stock.avg(),title.min(),price.max()&id=lt.4&stock=gt.0")
            .is(json!([{"count": 2, "n": 2, "sum": 21.5, "avg": 3, "min": "Emma", "max": 12}]));
        api.get("book?select=count&id=gt.9").is(json!([{"count": 0}]));
        api.get("book?select=author_id,stock.sum()")
            .is(json!([{"author_id": 1, "sum": 3}, {"author_id": 2, "sum": 3}, {"author_id": null, "sum": 5}]));
        let counted = api.with(("Prefer", "count=exact")).get("tag?select=label,count()&order=count.desc&limit=1");
        assert_eq!(counted.is(json!([{"label": "sea", "count": 2}])).header("Content-Range"), Some("0-0/3"));
        api.get("book?select=count(),...author(name)")
            .is(json!([{"count": 2, "name": "Austen"}, {"count": 1, "name": "Melville"}, {"count": 1, "name": null}]));
        api.get("book?select=count(),author(name)&author_id=eq.1").is(json!([{"count": 2, "author": {"name": "Austen"}}]));
        api.get("book?select=count()&order=title").fails(400, "42803");
    }

    fn media_types_and_errors(db: Database) {
        library(&db);
        let gateway = project(&db, "[{name: book}, {name: author}]").serve();
        let api = client(&gateway);
        api.with(SINGLE).get("book?select=id&id=eq.1").is(json!({"id": 1}));
        api.with(SINGLE).get("book?select=id&limit=1").is(json!({"id": 1}));
        api.with(SINGLE).get("book?id=eq.9").fails(406, "PGRST116").mentions("The result contains 0 rows");
        api.with(SINGLE).get("book?select=id,author(id)").fails(406, "PGRST116").mentions("contains 4 rows");
        let csv = api.with(("Accept", "text/csv"));
        assert_eq!(csv.get("book?select=id,sold&id=gt.2").text, "id,sold\r\n3,\r\n4,true\r\n");
        assert_eq!(csv.get("book?select=id&id=eq.9").text, "id\r\n");
        assert_eq!(csv.get("book/1?select=author(id),...author(name)").text, "author,name\r\n\"{\"\"id\"\":1}\",Austen\r\n");
        assert_eq!(api.with(("Accept", "application/x-ndjson")).get("book?select=id&limit=2").text, "{\"id\":1}\n{\"id\":2}\n");
        api.with(("Accept", "application/vnd.pgrst.array+json;nulls=stripped")).get("book?select=price,id&id=eq.4").is(json!([{"id": 4}]));
        api.with(("Accept", "text/xml")).get("book").fails(406, "PGRST107");
        api.with(("Accept-Profile", "public")).get("book").has_status(200);
        api.with(("Accept-Profile", "other")).get("book").fails(406, "PGRST106");
        api.with(("Prefer", "handling=strict, foo")).get("book").fails(400, "PGRST122");
        for path in ["tag", "rpc/f", "book/1/2", "/api/other/book", "/api/db"] {
            api.get(path).fails(404, "PGRST205");
        }
        api.post("book", json!({"title": "x"})).fails(405, "PGRST117");
    }

    fn views_and_big_numbers(db: Database) {
        library(&db);
        db.exec("create view stocked as select author_id as id, count(*) as books from book where author_id > 0 group by author_id");
        let gateway = project(&db, "
            - {name: stocked, key: [id]}
            - {name: book, big_numbers: string}
            - {name: author}
        ").serve();
        let api = client(&gateway);
        api.get("stocked/1").is(json!({"id": 1, "books": 2}));
        assert_eq!(api.get("stocked?books=gt.1").ids(), [1]);
        assert_eq!(api.walk("stocked?books=in.(1,2)&limit=1"), [[1], [2]]);
        api.get("author/2?select=book(price)").is(json!({"book": [{"price": "12.00"}]}));
    }
}
