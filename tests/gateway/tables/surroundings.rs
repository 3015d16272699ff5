//! Tables beside the rest of a db: views, session context and outages.

use super::kit::*;

#[test]
fn a_view_with_a_key_can_be_written() {
    // SQLite writes to a view only through triggers.
    let triggers = "
        create trigger added instead of insert on genre begin insert into tag values (new.id, new.name); end;
        create trigger changed instead of update on genre begin update tag set label = new.name where id = old.id; end;
        create trigger removed instead of delete on genre begin delete from tag where id = old.id; end";
    for db in [Database::sqlite(), Database::postgres(), Database::mysql()] {
        library(&db);
        db.exec(&format!(
            "create view genre as select id, label as name from tag; {}",
            db.engine.pick(triggers, "", "")
        ));
        let tables = "[{name: genre, key: [id], grants: [{to: public, can: [read, create, update, delete]}]}]";
        let gateway = project(&db, tables).serve();
        let api = client(&gateway).with(RETURN);
        api.post("genre", json!({"id": 7, "name": "epic"})).is(json!([{"id": 7, "name": "epic"}]));
        api.patch("genre/7", json!({"name": "saga"})).is(json!({"id": 7, "name": "saga"}));
        assert_eq!(db.value("select label from tag where id = 7"), "saga");
        client(&gateway).delete("genre/7").has_status(204);
        api.delete("genre/7").fails(404, "PGRST116");
        assert_eq!(db.value("select count(*) from tag"), "2");
    }
}

#[test]
fn reads_and_writes_see_the_session_context() {
    for db in [Database::postgres(), Database::mysql()] {
        library(&db);
        let (name, value) =
            db.engine.pick(("", ""), ("app.shelf", "current_setting('app.shelf')"), ("shelf", "@shelf"));
        let config = format!(
            r#"
            dbs:
              - name: db
                dsn: ${{DSN}}
                pool: {{size: 1}}
                session: {{{name}: "{{header.X-Shelf}}"}}
                tables:
                  - name: tag
                    grants: [{{to: public, can: [read, create], where: "label = {value}", set: {{label: "{value}"}}}}]
            "#
        );
        let gateway = db.project_from(&config).serve();
        let at = |shelf| client(&gateway).with(("X-Shelf", shelf));
        at("epic").with(RETURN).post("tag", json!({})).is(json!([{"id": 3, "label": "epic"}]));
        assert_eq!(at("sea").get("tag").ids(), [2]);
        assert_eq!(at("epic").get("tag").ids(), [3]);
        client(&gateway).get("tag").has_status(400);
    }
}

#[test]
fn tables_are_a_503_until_their_database_is_reached() {
    for db in [Database::postgres(), Database::mysql()] {
        library(&db);
        let proxy = Proxy::to(&db);
        proxy.cut();
        let gateway = project(&db, OPEN).env("DSN", &proxy.dsn).serve();
        let api = client(&gateway);
        api.get("book").fails(503, "PGRST000");
        api.delete("book/4").fails(503, "PGRST000");
        proxy.restore();
        eventually(|| api.get("book/4").status == 200);
        api.get("missing").fails(404, "PGRST205");
    }
}
