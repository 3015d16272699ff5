//! Limits, ranges, counts and `next` links.

use super::kit::*;

on_all_engines! {
    fn ranges_and_counts(db: Database) {
        library(&db);
        let gateway = project(&db, "[{name: book, max_rows: 3}]").serve();
        let api = client(&gateway);
        let counting = api.with(("Prefer", "count=exact"));
        let page = |response: Response| (response.status, response.ids(), response.header("Content-Range").unwrap().to_owned());
        assert_eq!(page(api.get("book?limit=100")), (200, vec![1, 2, 3], "0-2/*".into()));
        assert_eq!(page(counting.get("book?limit=2&offset=1")), (206, vec![2, 3], "1-2/4".into()));
        assert_eq!(page(counting.get("book?id=gt.2")), (200, vec![3, 4], "0-1/2".into()));
        assert_eq!(page(counting.get("book?id=gt.9")), (200, vec![], "*/0".into()));
        assert_eq!(page(counting.get("book?limit=0")), (206, vec![], "*/4".into()));
        assert_eq!(page(counting.get(&api.get("book").next().unwrap())), (206, vec![4], "3-3/4".into()));
        for (range, ids) in [("1-2", &[2, 3][..]), ("items=3-", &[4]), ("rows=0-0", &[1]), ("-2", &[3, 4])] {
            assert_eq!(api.with(("Range", range)).get("book").ids(), ids, "{range}");
        }
        api.with(("Range", "2-1")).get("book").fails(416, "PGRST103");
        counting.get("book?offset=5").fails(416, "PGRST103");
        assert_eq!(api.get("book?offset=18446744073709551615").ids(), [0; 0]);
        let head = counting.send("HEAD", "book", None);
        assert_eq!((head.text.as_str(), head.header("Content-Range")), ("", Some("0-2/4")));
        assert_eq!(api.with(("Range", "0-1")).walk("book"), [[1, 2], [3, 4]]);
    }

    fn next_links_give_every_row_once(db: Database) {
        db.add_thousand();
        let mood = db.engine.pick("text", "text", "enum('z', 'a')");
        db.exec(&format!("
            create table item (id integer primary key, a integer, b varchar(9), c integer not null, f float,
                at <timestamp>, price decimal(6,2), mood {mood}, note text);
            insert into item select n, nullif(n % 4, 2), case n % 5 when 0 then 'x' when 1 then 'X' when 2 then 'a&b' end,
                n % 3, n % 3 * 0.1, null, n % 4 * 0.25, case n % 2 when 0 then 'z' else 'a' end, null from thousand where n < 23;
            update item set at = '2024-03-07 09:30:00.25' where c = 1;
            update item set at = '2024-03-07 09:30:00' where a = 1;
            update item set note = '{}' where c = 1
        ", "long".repeat(400)));
        let gateway = project(&db, "[{name: item}]").serve();
        let api = client(&gateway);
        for order in [
            "id", "id.desc", "a", "a.desc", "a.nullsfirst", "a.desc.nullslast", "b", "b.desc", "c", "c.desc", "c.desc,id.desc",
            "c,a.desc", "a,b", "a.desc,b.nullsfirst,c.desc", "f", "at", "at.desc", "price.desc", "mood", "note.nullsfirst,c",
        ] {
            let whole = api.get(&format!("item?select=id&order={order}&id=neq.5")).ids();
            assert_eq!(whole.len(), 22);
            assert_eq!(api.walk(&format!("item?select=id&order={order}&id=neq.5&limit=3")).concat(), whole, "{order}");
        }
        let next = api.get("item?order=c&limit=2").next().unwrap();
        db.exec("delete from item where id = 0");
        assert_eq!(api.get(&next).ids(), [6, 9]);
        api.get(&next.replace("order=c", "order=a")).fails(400, "PGRST100");
        api.get("item?cursor=abc").fails(400, "PGRST100");
    }

    fn an_unlimited_table_streams(db: Database) {
        db.add_thousand();
        db.exec("create table item (id integer primary key);
            insert into item select a.n * 1000 + b.n from thousand a, thousand b where a.n < 25");
        let gateway = project(&db, "[{name: item, max_rows: unlimited}]").serve();
        let api = client(&gateway);
        let all = api.with(("Prefer", "count=exact")).get("item");
        assert_eq!((all.header("Content-Length"), all.header("Content-Range")), (None, Some("0-24999/25000")));
        assert_eq!(all.ids(), (0..25_000).collect::<Vec<_>>());
        assert_eq!(api.walk("item?limit=12000").concat(), all.ids());
    }
}
