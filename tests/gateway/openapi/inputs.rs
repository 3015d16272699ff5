//! How parameters are described.

use super::spec::{Spec, keys};
use crate::support::*;

const NOTE: &str = "create table note (id <key>, title varchar(40), stars integer)";

on_all_engines! {
    fn no_word_of_a_definition_is_lost(db: Database) {
        db.exec(NOTE);
        let spec = Spec::of(&db.serve("
            - name: find
              sql: |
                select id from note where id in {ids} and stars in {stars} and id <> {format}
                {#title} and title = {title} {/title} and title <> {header.X-Tenant} order by {sort}
              params:
                ids: {minItems: 1, maxItems: 9, items: {minimum: -1, maximum: 9007199254740993, description: An id.}}
                stars: {enum: [1, '2'], default: 2}
                title: {format: email, minLength: 3, maxLength: 99, pattern: '@', example: a@b.c, description: Whose.}
                sort: {choices: {new: id desc, old: id}, default: new}
        "));
        let route = "get /query/db/g/find";
        assert_eq!(
            spec.parameter(route, "ids")["schema"],
            json!({"type": "array", "minItems": 1, "maxItems": 9, "items": {
                "type": "integer", "format": "int64", "minimum": -1, "maximum": 9007199254740993_u64, "description": "An id.",
            }})
        );
        assert_eq!(
            spec.parameter(route, "stars")["schema"],
            json!({"type": "array", "items": {"type": "integer", "format": "int64", "enum": [1, 2]}, "default": [2]})
        );
        let mut title = spec.parameter(route, "title").clone();
        // Only some engines tie a comparison to the column's length.
        let most = title["schema"].as_object_mut().unwrap().remove("maxLength").unwrap();
        assert!(most == 40 || most == 99, "{most}");
        assert_eq!(
            title,
            json!({"name": "title", "in": "query", "required": false, "description": "Whose.", "example": "a@b.c", "schema": {
                "type": "string", "format": "email", "minLength": 3, "pattern": "@", "examples": ["a@b.c"],
            }})
        );
        assert_eq!(spec.parameter(route, "sort")["schema"], json!({"type": "string", "enum": ["new", "old"], "default": "new"}));
        assert_eq!(spec.parameter(route, "ids")["required"], true);
        assert_eq!(spec.parameter("post /query/db/g/find", "X-Tenant")["in"], "header");

        let options = ["output", "_format", "show", "hide"].map(|name| json!({"$ref": format!("#/components/parameters/{name}")}));
        assert_eq!(spec.operation(route)["x-options"], json!(options));
        assert!(spec.parameter(route, "output").is_null());
        spec.verify();
    }

    fn a_body_schema_agrees_with_the_gateway(db: Database) {
        db.exec(NOTE);
        let gateway = db.serve("
            - name: nested
              sql: insert into note (title, stars) values ({note.title}, {note.rating.stars})
              params:
                note.title: {required: true}
                note.rating.stars: {required: false, enum: [1, 2], absent_if: [0]}
            - name: many
              sql: insert into note (title, stars) values {#each notes}({title}, {stars}){/each}
            - name: lenient
              unknown_params: ignore
              sql: insert into note (title) values ({title})
        ");
        let mut spec = Spec::of(&gateway);
        for (api, body, fits) in [
            ("nested", json!({"note": {"title": "a", "rating": {"stars": 2}}}), true),
            ("nested", json!({"note": {"title": "a", "rating": {"stars": null}}}), true),
            ("nested", json!({"note": {"title": "a", "rating": {"stars": 0}}}), true),
            ("nested", json!({"note": {"title": "a", "rating": null}}), true),
            ("nested", json!({"note": {"title": "a", "rating": {"stars": 3}}}), false),
            ("nested", json!({"note": {"title": null}}), false),
            ("nested", json!({"note": {"title": "a", "typo": 1}}), false),
            ("nested", json!({}), false),
            ("many", json!({"notes": [{"title": "a", "stars": null}]}), true),
            ("many", json!({"notes": [{"title": "a"}, {"title": "b", "stars": 1}], "stars": 5}), true),
            ("many", json!({"notes": [{"title": "a", "stars": "many"}]}), false),
            ("many", json!({"notes": []}), false),
            ("many", json!({"notes": null}), false),
            ("lenient", json!({"title": null, "other": 1}), true),
        ] {
            gateway.command(api, body.clone()).has_status(if fits { 200 } else { 400 });
            spec.expect_body(&format!("post /command/db/g/{api}"), body, fits);
        }
        spec.verify();
    }
}

#[test]
fn a_path_variable_is_not_in_the_body() {
    let db = Database::sqlite();
    db.exec(NOTE);
    let spec = Spec::of(&db.serve(
        "- {name: rename, path: '/notes/{id}', method: PUT, sql: 'update note set title = {title} where id = {id}'}",
    ));
    let body =
        |route| keys(&spec.operation(route)["requestBody"]["content"]["application/json"]["schema"]["properties"]);
    assert_eq!(body("put /notes/{id}"), ["title"]);
    assert_eq!(body("post /command/db/g/rename"), ["title", "id"]);
    assert_eq!(spec.parameter("put /notes/{id}", "id")["schema"]["type"], "integer");
}
