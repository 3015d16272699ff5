//! PostgreSQL's own ways to refuse a statement.

use crate::support::*;

#[test]
fn constraints_that_only_postgres_has() {
    let db = Database::postgres();
    db.exec(
        "create table booking (
            id int primary key, during int4range, exclude using gist (during with &&),
            follows int references booking deferrable initially deferred);
        create view early as select * from booking where id < 10 with check option;
        insert into booking values (1, '[1,5)')",
    );
    let gateway = db.serve("- name: book\n  sql: insert into early values ({id}, {during}, {follows}) returning id");
    gateway.command("book", json!({"id": 2, "during": "[4,6)", "follows": 1})).error(409).omits("[1,5)");
    gateway.command("book", json!({"id": 2, "during": "[5,6)", "follows": 9})).error(409);
    gateway.command("book", json!({"id": 10, "during": "[5,6)", "follows": 1})).error(400);
    assert_eq!(db.column("select id from booking"), ["1"]);
}

#[test]
fn only_a_deliberate_raise_reaches_the_caller() {
    let db = Database::postgres();
    db.exec(
        "create function refuse(how text) returns int language plpgsql as $$ begin
            if how = 'plain' then raise 'Out of stock' using detail = 'secret'; end if;
            if how = 'coded' then raise 'Too late' using errcode = 'QG001'; end if;
            return (select n from secret);
        end $$",
    );
    let gateway = db.serve("- name: ask\n  sql: select refuse({how})");
    assert_eq!(gateway.query("ask?how=plain").error(400).omits("secret").json()["error"], "Out of stock");
    assert_eq!(gateway.query("ask?how=coded").error(400).json()["error"], "Too late");
    gateway.query("ask?how=other").error(500).omits("secret");
}

#[test]
fn the_servers_own_timeout_is_a_timeout() {
    let db = Database::postgres();
    let project = super::asking(&db, &format!("{}?options=-cstatement_timeout%3D3s", db.dsn()), "select pg_sleep(20)");
    project.serve().query("ask").error(504);
}

#[test]
fn a_position_counts_past_wide_characters() {
    let db = Database::postgres();
    let project = db.project("- name: ask\n  sql: select 'größe 日本語' as a, titel from (select 1 as title) b");
    project.check().fails_with(&[&project.place_of("gateway.yaml", "titel")]);
}
