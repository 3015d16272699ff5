//! Embedding along foreign keys and declared relations.

use super::kit::*;

on_all_engines! {
    fn every_kind_of_relation(db: Database) {
        library(&db);
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway);
        api.get("book?select=id,by:author(name),tag(label)&id=gt.1").is(json!([
            {"id": 2, "by": {"name": "Austen"}, "tag": []},
            {"id": 3, "by": {"name": "Melville"}, "tag": [{"label": "classic"}, {"label": "sea"}]},
            {"id": 4, "by": null, "tag": []},
        ]));
        api.get("tag/2?select=book(title,author(mentor:mentor_id(name)))")
            .is(json!({"book": [{"title": "Moby Dick", "author": {"mentor": {"name": "Austen"}}}]}));
        api.get("author/1?select=pupils:author!mentor_id(id),book!author_id(id)")
            .is(json!({"pupils": [{"id": 2}, {"id": 3}], "book": [{"id": 1}, {"id": 2}]}));
        api.get("book/3?select=...author(name,...mentor_id(mentor:name)),...tag(label)")
            .is(json!({"name": "Melville", "mentor": "Austen", "label": ["classic", "sea"]}));
        api.get("author?select=book(count)").is(json!([{"book": [{"count": 2}]}, {"book": [{"count": 1}]}, {"book": [{"count": 0}]}]));
        api.get("tag?select=book(stock.sum())").is(json!([{"book": [{"sum": 6}]}, {"book": [{"sum": 3}]}]));
        let books = api.get("book?author_id=eq.1").json();
        api.get("author/1?select=book(*)").is(json!({"book": books}));
        api.get("author/1?select=book(*)&book.limit=5").is(json!({"book": books}));
        api.get("book?select=autor(*)").fails(400, "PGRST200").mentions("Did you mean `author`?");
        api.get(&format!("author?select={}id{}", "author(".repeat(9), ")".repeat(9))).fails(400, "54000");
    }

    fn filters_order_and_limits_on_embedded_rows(db: Database) {
        library(&db);
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway);
        api.get("author?select=book(id)&book.order=price&book.limit=1").is(json!([{"book": [{"id": 2}]}, {"book": [{"id": 3}]}, {"book": []}]));
        api.get("tag?select=book(id)&book.offset=1").is(json!([{"book": [{"id": 3}]}, {"book": []}]));
        api.get("author/1?select=b:book(id)&b.or=(id.eq.2,id.eq.3)").is(json!({"b": [{"id": 2}]}));
        let cases: &[(&str, &[i64])] = &[
            ("book?select=id,author(id)&author.name=eq.Austen", &[1, 2, 3, 4]),
            ("book?select=id,author!inner(id)&author.name=eq.Austen", &[1, 2]),
            ("author?select=id,book!inner(tag!inner())&book.tag.label=eq.sea", &[2]),
            ("book?select=id,tag()&tag=is.null", &[2, 4]),
            ("author?select=id,author()&author=not.is.null", &[1]),
            ("book?select=id,tag(),author()&tag.id=eq.2&or=(tag.not.is.null,author.is.null)", &[3, 4]),
            ("book?select=id,author()&order=author(name).desc", &[4, 3, 1, 2]),
        ];
        for (path, ids) in cases {
            assert_eq!(api.walk(&format!("{path}&limit=3")).concat(), *ids, "{path}");
        }
        let counted = api.with(("Prefer", "count=exact")).get("book?select=id,tag!inner(id)&limit=1");
        assert_eq!(counted.header("Content-Range"), Some("0-0/2"));
        api.get("author?select=book(id)&order=book(id)").fails(400, "PGRST118");
    }

    fn hints_composite_keys_and_declared_relations(db: Database) {
        db.exec("
            create table city (land varchar(2) not null, code integer not null, name varchar(9), primary key (land, code));
            create table trip (id <key>, land varchar(2), origin integer, goal integer, label varchar(9),
                constraint trip_land_origin_fkey foreign key (land, origin) references city (land, code),
                constraint trip_land_goal_fkey foreign key (land, goal) references city (land, code));
            create table sight (id <key>, place varchar(9));
            insert into city values ('de', 1, 'Bonn'), ('de', 2, 'Ulm'), ('fr', 1, 'Lyon');
            insert into sight (place) values ('Ulm')
        ");
        // MySQL's foreign keys ignore case.
        db.exec(&format!("insert into trip (land, origin, goal) values ('{}', 1, 2), ('fr', 1, null)", db.engine.pick("de", "de", "DE")));
        let gateway = project(&db, r#"
            - name: "*"
            - name: city
              relations: {sights: {table: sight, on: {name: place}}}
        "#).serve();
        let api = client(&gateway);
        api.get("trip?select=city(name)").fails(300, "PGRST201").mentions("city!trip_land_goal_fkey");
        api.get("trip?select=a:city!trip_land_origin_fkey(name),b:trip_land_goal_fkey(name)")
            .is(json!([{"a": {"name": "Bonn"}, "b": {"name": "Ulm"}}, {"a": {"name": "Lyon"}, "b": null}]));
        api.get("city?select=name,sights(id),trip!trip_land_goal_fkey!inner(id)").is(json!([{"name": "Ulm", "sights": [{"id": 1}], "trip": [{"id": 1}]}]));
    }

    fn large_embedded_lists_come_whole_or_not_at_all(db: Database) {
        library(&db);
        db.add_thousand();
        db.exec(&format!("
            create table page (id <key>, book_id integer, body text, foreign key (book_id) references book (id));
            insert into page (book_id, body) select 1, '{}' from thousand a, thousand b where a.n < 3
        ", "x".repeat(1500)));
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway);
        let pages = api.get("book/1?select=page(body)").json()["page"].take();
        assert_eq!(pages, json!(vec![json!({"body": "x".repeat(1500)}); 3000]));
        api.get("page?select=book(page(id))").fails(400, "54000").mentions("100000");
    }
}
