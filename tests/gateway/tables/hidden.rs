//! Hidden, read-only and write-only columns.

use super::kit::*;

on_all_engines! {
    fn a_hidden_column_is_like_one_that_does_not_exist(db: Database) {
        library(&db);
        let gateway = project(&db, r#"
            - name: "*"
              hide: [name]
              grants: [{to: public, can: [read, create, update, delete], hide: [mentor_id]}]
            - {name: tag, hide: [id]}
        "#).serve();
        let api = client(&gateway).with(MERGE);
        api.get("author/1").is(json!({"id": 1}));
        for path in [
            "author?select=@", "author?@=eq.1", "author?or=(id.eq.1,@.is.null)", "author?order=@", "author?select=@.max()",
            "author?select=@->a", "book?select=author(@)", "book?select=author()&author.@=eq.1", "author?select=@(id)",
            "book?select=author()&order=author(@)", "author?select=author!@(id)", "author?on_conflict=@", "author?columns=@",
        ] {
            let answer = |column: &str| {
                let path = path.replace('@', column);
                let is_write = path.contains("on_conflict") || path.contains("columns");
                let response = if is_write { api.post(&path, json!({})) } else { api.get(&path) };
                response.has_status(400).text.replace(column, "@")
            };
            assert_eq!(answer("name"), answer("nope"));
            assert_eq!(answer("mentor_id"), answer("mentor_no"));
        }
        api.get("author?select=nam").fails(400, "42703").omits("name");
        api.post("author", json!({"name": "x"})).fails(400, "PGRST204");
        api.post("author", json!({})).fails(400, "23502").omits("name");
        api.get("book?select=tag(*)").fails(400, "PGRST200");
        api.get("tag/1").fails(404, "PGRST205");
        assert_eq!(api.get("tag?limit=1").next().unwrap(), "/api/db/tag?limit=1&offset=1");
    }

    fn read_only_and_write_only_columns(db: Database) {
        db.exec("create table card (id <key>, label varchar(9), pin varchar(4), score integer default 5, secret integer default 1,
            twice integer generated always as (score * 2) stored)");
        let gateway = project(&db, "
            - name: card
              hide: [secret]
              read_only: [id, score]
              write_only: [pin]
              columns: {label: {minLength: 2}, pin: {pattern: '^[0-9]+$', required: true}}
              grants: [{to: public, can: [read, create, update]}]
        ").serve();
        let api = client(&gateway).with(RETURN);
        api.post("card", json!({"label": "ab", "pin": "1234"})).is(json!([{"id": 1, "label": "ab", "score": 5, "twice": 10}]));
        for query in ["select=pin", "pin=like.1*", "order=pin"] {
            api.get(&format!("card?{query}")).fails(400, "42703");
        }
        api.patch("card/1", json!({"score": 9})).fails(400, "428C9");
        api.patch("card/1", json!({"twice": 9})).fails(400, "428C9");
        api.patch("card/1", json!({"label": "a"})).fails(400, "23514").mentions("at least 2");
        api.patch("card/1", json!({"pin": null})).fails(400, "23502");
        api.post("card", json!([{"pin": "1"}, {"pin": "x"}])).fails(400, "23514").mentions("row 2");
        api.post("card", json!({"label": "ab"})).fails(400, "23502");
        db.exec("update card set score = 6, secret = 2");
        api.put("card/1", json!({"id": 1, "score": 9, "twice": 0})).is(json!({"id": 1, "label": null, "score": 6, "twice": 12}));
        assert_eq!(db.value("select count(*) from card where pin = '1234' and secret = 2"), "1");
    }
}
