//! An insert of one row, which runs without a transaction.

use super::kit::*;

on_all_engines! {
    fn a_lone_insert_returns_what_a_read_gives(db: Database) {
        db.exec("
            create table item (id <key>, name varchar(9) unique, price decimal(8,2), weight <double>, sold boolean,
                added <timestamp>, seen <timestamptz>, day date, facts <json>, image <blob>, flags bit(4), code char(3),
                stock integer default 7, twice integer generated always as (stock * 2) stored)
        ");
        let gateway = project(&db, OPEN).serve();
        let (api, returning) = (client(&gateway), client(&gateway).with(RETURN));
        let full = json!({"name": "a", "price": 9.5, "weight": 2, "sold": true, "added": "2021-01-02T10:30:00.5",
            "seen": "2021-01-02T10:30:00+02:00", "day": "2021-01-02", "facts": {"a": [1]}, "image": "AAE=",
            "flags": "0011", "code": 7});
        for row in [full, json!({"price": "3", "facts": "text"}), json!({})] {
            let created = returning.with(SINGLE).post("item", row);
            assert_eq!(created.has_status(201).text, api.get(created.header("Location").unwrap()).text);
        }
        returning.post("item?select=id", json!({"name": "b"})).has_status(201).is(json!([{"id": 4}]));
        let named = returning.post("item?select=n:name,stock", json!({"name": "c"}));
        assert_eq!(named.is(json!([{"n": "c", "stock": 7}])).header("Location"), Some("/api/db/item/5"));
        returning.post("item?select=id", json!({"name": "b"})).fails(409, "23505");
        returning.with(("Prefer", "max-affected=0")).post("item?select=id", json!({})).fails(400, "PGRST124");
        returning.with(("Prefer", "tx=rollback")).post("item?select=stock", json!({})).is(json!([{"stock": 7}]));
        assert_eq!(db.value("select count(*) from item"), "5");
        returning.post("item?select=id&stock=eq.1", json!({})).is(json!([]));
    }

    fn what_a_trigger_changes_is_returned(db: Database) {
        db.exec("create table item (id <key>, name varchar(9))");
        db.exec(db.engine.pick(
            "create trigger named after insert on ITEM begin update item set name = 'set' where id = new.id; end",
            "create function named() returns trigger language plpgsql as
                'begin update item set name = ''set'' where id = new.id; return null; end';
            create trigger named after insert on item for each row execute function named()",
            "create trigger named before insert on item for each row set new.name = 'set'",
        ));
        let gateway = project(&db, OPEN).serve();
        client(&gateway).with(RETURN).post("item", json!({"name": "sent"})).is(json!([{"id": 1, "name": "set"}]));
    }
}

#[test]
fn a_lone_insert_sends_no_commit() {
    for db in [Database::postgres(), Database::mysql()] {
        db.exec("create table item (id <key>, name varchar(9))");
        let proxy = Proxy::to(&db);
        let dsn = format!("{}?{}", proxy.dsn, db.engine.pick("", "sslmode=disable", "ssl-mode=DISABLED"));
        let gateway = project(&db, OPEN).env("DSN", dsn).serve();
        let (api, returning) = (client(&gateway), client(&gateway).with(RETURN));
        api.post("item", json!([{"name": "a"}, {"name": "b"}])).has_status(201);
        proxy.cut_at(db.engine.pick("", "; commit", "\x03commit"), Loss::Message);
        returning.post("item?select=id", json!({"name": "c"})).is(json!([{"id": 3}]));
        api.post("item", json!({"name": "d"})).has_status(201);
        api.post("item", json!([{"name": "e"}, {"name": "f"}])).fails(503, "PGRST000");
        assert_eq!(db.column("select name from item order by id"), ["a", "b", "c", "d"]);
    }
}

#[test]
fn an_altered_composite_never_fails_an_insert_that_is_stored() {
    let db = Database::postgres();
    db.exec("create type point2 as (a int, b int); create table item (id <key>, at point2 default row(1, 2))");
    let gateway = project(&db, OPEN).serve();
    let returning = client(&gateway).with(RETURN);
    returning.post("item", json!({})).has_status(201);
    db.exec("alter type point2 add attribute c int");
    let acknowledged = 1 + (0..2).filter(|_| returning.post("item", json!({})).status == 201).count();
    assert!(acknowledged > 1);
    assert_eq!(db.value("select count(*) from item"), acknowledged.to_string());
}
