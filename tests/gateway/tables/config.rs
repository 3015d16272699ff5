//! Faults in `tables` are found before they go live, each at its place.

use super::kit::*;

on_all_engines! {
    fn wrong_names_and_sql_are_errors_with_a_position(db: Database) {
        library(&db);
        db.exec("create view total as select count(*) as n from book");
        let project = guarded_project(&db, r#"
            - name: boook
            - name: book
              hide: [prise]
              created_at: sold
              relations: {x: {table: author, on: {title: nome}}}
              grants:
                - {to: authenticated, can: [read], where: "stock > 0 and ownr = {claims.sub}"}
                - {to: authenticated, can: [create], set: {titel: "1"}}
            - name: author
              soft_delete: {column: mentor_id, cascade: [tag]}
            - name: tag
              grants:
                - {to: public, can: [read], where: "id = {wanted}"}
                - {to: public, can: [read], where: "id = 1) or (id = 2"}
            - {name: total, grants: [{to: public, can: [delete]}]}
        "#);
        let places = ["boook", "prise", "sold", "nome", "ownr", "titel", "tag]", "{wanted}", ") or (", "delete]"];
        let places = places.map(|text| project.place_of("gateway.yaml", text));
        project.check().fails_with(&places.each_ref().map(String::as_str)).says(&["did you mean `price`?", "did you mean `book`?"]);
    }
}

#[test]
fn a_grant_that_is_not_public_needs_auth() {
    let db = Database::sqlite();
    library(&db);
    project(&db, "[{name: book, grants: [{to: [admin], can: [read]}]}]").check().fails_with(&["auth"]);
    project(&db, "[{name: book, max_rows: lots}]").check().fails_with(&["unlimited"]);
}

#[test]
fn tables_of_other_schemas_are_listed_by_their_full_names() {
    let db = Database::postgres();
    db.exec(
        "create schema old; create table old.item (id int primary key); create table item (id int primary key);
        create table old.other (id int); insert into old.item values (1); insert into item values (2)",
    );
    project(&db, "[{name: item}, {name: old.item}]").check().fails_with(&["alias"]);
    let gateway = project(&db, "[{name: '*'}, {name: old.item, alias: old_item}]").serve();
    let api = client(&gateway);
    assert_eq!(api.get("item").ids(), [2]);
    assert_eq!(api.with(("Accept-Profile", "old")).get("old_item").ids(), [1]);
    api.get("other").fails(404, "PGRST205");
}
