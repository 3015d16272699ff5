//! Keys that are stored otherwise than they were sent.

use super::kit::*;

const REKEYING: &str = "
    create table note (id varchar(40) primary key, owner varchar(9));
    insert into note values ('mine', 'ada'), ('spare', 'ada');
    create trigger made before insert on note for each row set new.id = uuid();
    create trigger kept before update on note for each row set new.id = old.id";

const FORCED_KEY: &str = r#"
    - name: setting
      grants:
        - to: authenticated
          can: [read, create, update]
          where: owner in ('pool', {claims.sub})
          set: {owner: "{claims.sub}"}
"#;

fn own(db: &Database) -> Project {
    guarded_project(db, &format!("[{{name: '*', grants: {OWN}}}]"))
}

fn settings(db: &Database) -> Gateway {
    db.exec("
        create table setting (owner varchar(9) not null, name varchar(9) not null, n integer, primary key (owner, name));
        insert into setting values ('ada', 'a', 1), ('pool', 'b', 2)
    ");
    guarded_project(db, FORCED_KEY).serve()
}

#[test]
fn the_row_that_a_trigger_gives_another_key_is_the_one_checked() {
    let db = Database::mysql();
    db.exec(REKEYING);
    let gateway = own(&db).serve();
    let ada = client(&gateway).by("ada");
    ada.post("note", json!({"id": "mine", "owner": "bob"})).fails(403, "42501");
    ada.patch("note/spare", json!({"id": "mine", "owner": "bob"})).fails(400, "PGRST127");
    let created = ada.post("note", json!({"id": "mine", "owner": "ada"}));
    assert_eq!(ada.get(created.header("Location").unwrap()).json()["id"].as_str().unwrap().len(), 36);
    assert_eq!(db.column("select owner from note"), ["ada"; 3]);
}

#[test]
fn without_returning_a_key_must_be_absent_before_and_present_after() {
    let old = Running::mariadb_posing_as("10.4.0-MariaDB");
    old.server.connect("").exec("create database old");
    let mut connection = old.server.connect("old");
    connection.exec(REKEYING);
    connection.exec(
        "
        create table plain (id varchar(40) primary key default (uuid()), owner varchar(9));
        create table counted (id integer auto_increment primary key, owner varchar(9))
    ",
    );
    let tables = format!(
        "[{{name: '*', grants: {OWN}}}, {{name: counted, alias: open, grants: [{{to: public, can: [read, create]}}]}}, {{name: counted, grants: {OWN}}}]"
    );
    let gateway = guarded_project(&Database::mysql(), &tables).env("DSN", old.server.url("old")).serve();
    let ada = client(&gateway).by("ada").with(RETURN);
    for id in ["mine", "new"] {
        ada.post("note", json!({"id": id, "owner": "bob"})).fails(400, "PGRST127");
    }
    assert_eq!(connection.rows("select id from note").len(), 2);
    let row = json!({"id": "a", "owner": "ada"});
    ada.post("plain", row.clone()).is(json!([row]));
    ada.post("plain", row).fails(409, "23505");
    ada.post("plain", json!({"id": "b", "owner": "bob"})).fails(403, "42501");
    ada.post("plain?select=owner", json!({"owner": "ada"})).is(json!([{"owner": "ada"}]));
    assert_eq!(ada.post("counted", json!([{"owner": "ada"}, {"owner": "ada"}])).ids(), [1, 2]);
    let lone = ada.post("open?select=id", json!({"owner": "bob"}));
    assert_eq!(lone.is(json!([{"id": 3}])).header("Location"), Some("/api/db/open/3"));
    ada.post("open", json!({"owner": "bob"})).is(json!([{"id": 4, "owner": "bob"}]));
}

on_all_engines! {
    fn a_key_that_the_column_rounds_is_found_again(db: Database) {
        let keys = [
            ("moment", db.engine.pick("datetime", "timestamp(0)", "datetime"), json!("2024-01-01T10:00:00.123"), json!("2024-01-02T10:00:00.123")),
            ("amount", "decimal(6,2)", json!(1.005), json!(2.005)),
            ("ratio", db.engine.pick("real", "real", "float"), json!(2.2), json!(3.3)),
        ];
        for (table, ty, ..) in &keys {
            db.exec(&format!("create table {table} (id {ty} not null primary key, owner varchar(9))"));
        }
        let gateway = own(&db).serve();
        let (ada, owned) = (client(&gateway).by("ada").with(RETURN), json!([{"owner": "ada"}]));
        for (table, _, first, second) in keys {
            ada.post(table, json!({"id": first, "owner": "bob"})).fails(403, "42501");
            ada.post(&format!("{table}?select=owner"), json!({"id": first, "owner": "ada"})).is(owned.clone());
            ada.patch(&format!("{table}?owner=eq.ada&select=owner"), json!({"id": second})).is(owned.clone());
        }
    }

    fn an_update_may_set_a_part_of_the_key(db: Database) {
        let gateway = settings(&db);
        let ada = client(&gateway).by("ada").with(RETURN);
        ada.patch("setting/pool,b", json!({"n": 3})).is(json!({"owner": "ada", "name": "b", "n": 3}));
        ada.patch("setting?n=gt.0&select=name", json!({"n": 4})).is(json!([{"name": "a"}, {"name": "b"}]));
    }

    fn a_put_writes_only_the_row_that_its_url_names(db: Database) {
        let gateway = settings(&db);
        let ada = client(&gateway).by("ada");
        let put = |owner, name| ada.put(&format!("setting?owner=eq.{owner}&name=eq.{name}"), json!({"owner": owner, "name": name, "n": 9}));
        put("bob", "a").fails(403, "42501");
        put("bob", "c").fails(403, "42501");
        assert_eq!(db.column("select n from setting order by name"), ["1", "2"]);
        put("ada", "a").has_status(204);
        put("ada", "c").has_status(204);
        assert_eq!(db.column("select n from setting order by name"), ["9", "2", "9"]);
    }

    fn an_upsert_knows_a_time_in_any_spelling(db: Database) {
        db.exec("create table reading (taken <timestamp> not null primary key, n integer)");
        let gateway = project(&db, OPEN).serve();
        let merging = client(&gateway).with(MERGE);
        for (n, taken) in ["2024-01-01T10:00:00", "2024-01-01 10:00:00", "2024-01-01T10:00:00Z"].into_iter().enumerate() {
            merging.post("reading?select=n", json!({"taken": taken, "n": n})).is(json!([{"n": n}]));
        }
        merging.post("reading", json!([{"taken": "2024-01-02T10:00"}, {"taken": "2024-01-02 10:00:00Z"}])).fails(400, "21000");
        assert_eq!(db.column("select n from reading"), ["2"]);
    }

    fn a_primary_key_is_never_null(db: Database) {
        db.exec("create table country (code varchar(2) primary key, name varchar(9))");
        let gateway = project(&db, OPEN).serve();
        let api = client(&gateway);
        api.post("country", json!({})).fails(400, "23502");
        api.post("country", json!({"code": null})).fails(400, "23502");
        api.post("country", json!({"code": "de"})).has_status(201);
        api.patch("country/de", json!({"code": null})).fails(400, "23502");
    }

    fn an_aggregate_by_id_needs_the_row(db: Database) {
        library(&db);
        let gateway = project(&db, OPEN).serve();
        client(&gateway).get("book/1?select=count()").is(json!({"count": 1}));
        client(&gateway).get("book/99?select=count()").fails(404, "PGRST116");
    }
}
