//! `format`, `show` and `hide`.

use crate::support::*;

#[track_caller]
fn keys(gateway: &Gateway, api: &str) -> String {
    let result = gateway.query(api).result();
    result[0].as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ")
}

on_all_engines! {
    fn format_recases_keys_by_their_words(db: Database) {
        let sql = r#"select 1 as "ID", 2 as "userID", 3 as "HTTPStatus", 4 as "address_2", 5 as "größe_cm""#;
        let gateway = db.serve(&format!("
            - name: plain
              sql: {sql}
            - name: camel
              format: lowerCamel
              sql: {sql}
        "));
        assert_eq!(keys(&gateway, "plain"), "ID userID HTTPStatus address_2 größe_cm");
        assert_eq!(keys(&gateway, "camel"), "id userId httpStatus address2 größeCm");
        assert_eq!(keys(&gateway, "plain?format=upperCamel"), "Id UserId HttpStatus Address2 GrößeCm");
        assert_eq!(keys(&gateway, "camel?format=underscore"), "id user_id http_status address_2 größe_cm");
        assert_eq!(keys(&gateway, "camel?output=json"), keys(&gateway, "camel"));
        gateway.query("plain?format=shouting").error(400).mentions("lowerCamel");
        gateway.query("plain?output=xml").error(400);
    }

    fn show_and_hide_never_reveal_what_the_config_hides(db: Database) {
        db.add_books();
        let gateway = db.project_with("hide: [stock]\nformat: lowerCamel", "
            - name: list
              hide: [in_print]
              sql: select * from book order by id
            - name: remove
              sql: delete from book where id = {id} returning title, stock
        ").serve();
        assert_eq!(keys(&gateway, "list"), "id title authorId published");
        assert_eq!(keys(&gateway, "list?show=id,authorId"), "id authorId");
        assert_eq!(keys(&gateway, "list?hide=id,authorId"), "title published");
        assert_eq!(keys(&gateway, "list?show=id,title&hide=id"), "title");
        assert_eq!(keys(&gateway, "list?format=upperCamel&show=AuthorId"), "AuthorId");

        let [hidden, unknown] = ["stock", "stack"].map(|key| gateway.query(&format!("list?show=id,{key}")));
        assert_eq!(hidden.omits("\"stock\":").status, unknown.omits("stock").status);
        assert_eq!(gateway.command("remove", json!({"id": 1})).result()["rows"], json!([{"title": "Emma"}]));
    }

    fn a_parameter_wins_over_the_option_of_its_name(db: Database) {
        let gateway = db.serve("
            - name: echo
              sql: select {format} as book_format, 1 as other
              params: {format: {type: string}}
        ");
        let echoed = gateway.query("echo?format=upperCamel&_hide=other");
        assert_eq!(echoed.result(), json!([{"book_format": "upperCamel"}]));
        assert_eq!(keys(&gateway, "echo?format=folio&_format=upperCamel"), "BookFormat Other");
    }

    fn a_format_that_would_merge_two_keys_is_refused(db: Database) {
        let gateway = db.serve(r#"- {name: both, sql: 'select 1 as user_id, 2 as "userId"'}"#);
        assert_eq!(keys(&gateway, "both"), "user_id userId");
        gateway.query("both?format=lowerCamel").error(400);
    }
}
