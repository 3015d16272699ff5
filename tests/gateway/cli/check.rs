//! `querygate check`: broken SQL never goes live, and the message points at the cause.

use crate::support::*;

/// Asserts that one run fails with a diagnostic at each word of `gateway.yaml`, and gives stderr.
#[track_caller]
fn assert_points_at(project: &Project, arguments: &[&str], words: &[&str]) -> String {
    let stderr = project.run(arguments).exits(1).stderr;
    for word in words {
        let place = project.place_of("gateway.yaml", word);
        assert!(stderr.contains(&format!("{place}\n")), "expected {word:?} at {place} in:\n{stderr}");
    }
    stderr
}

on_all_engines! {
    fn every_error_is_reported_at_its_word_at_once(db: Database) {
        db.add_books();
        let project = db.project(r#"
            - name: plain
              sql: select titel from book
            - name: quoted
              sql: "select 'größe \"x\"' as a, stokc from book"
            - name: literal
              sql: |
                select id
                from book
                  -- a comment
                where title = {title} and yeer > {year}
            - name: folded
              sql: >
                select id

                from boook
                where id = {id}
            - name: inSection
              sql: |
                select id from book where 1 = 1
                {#ids} and id in {ids} {/ids}
                {#author}
                  and auther_id = {author}
                {/author}
            - name: syntax
              sql: |
                select id from book where id = {id}
                order bye id
            - name: inChoice
              sql: select id from book order by {sort}
              params:
                sort: {choices: {a: title, b: prize desc}}
            - name: write
              sql: |
                update book
                set stock = 1, colour = {colour}
                where id = {id}
            - name: inFile
              file: sql/broken.sql
            - name: sound
              sql: select id from book
        "#).file("sql/broken.sql", "-- Books.\r\nselect id,\r\n       isbn\r\nfrom book\r\n");
        let words = ["titel", "stokc", "yeer", "boook", "auther_id", "bye", "prize", "colour"];
        let stderr = assert_points_at(&project, &["check"], &words);
        for text in ["sql/broken.sql:3:8\n", "db/g/inSection", "and auther_id = {author}", "^^^^^^^^^", "`author_id`"] {
            assert!(stderr.contains(text), "expected {text:?} in:\n{stderr}");
        }
        assert_eq!(stderr.matches("--> ").count(), words.len() + 1, "each is reported once:\n{stderr}");
        assert!(!stderr.contains("sound"), "{stderr}");

        assert_points_at(&project, &["serve", "--port", "0"], &words);
    }

    fn endpoints_that_cannot_work_are_errors(db: Database) {
        db.add_books();
        let project = db.project(r#"
            - {name: twoStatements, sql: select 1 as a; select 2 as b}
            - {name: sameKey, sql: 'select book.id, author.id from book, author'}
            - {name: sameRecased, format: lowerCamel, sql: 'select 1 as user_id, 2 as "userId"'}
            - {name: writeOnGet, path: /wipe, method: GET, sql: delete from book where id = 1}
            - {name: reserved, path: /query/mine, sql: select 1 as a}
            - {name: service, path: /health, sql: select 1 as a}
            - {name: first, path: '/same/{a}', sql: 'select id from book where id = {a}'}
            - {name: collides, path: '/same/{b}', sql: 'select id from book where id = {b}'}
            - {name: credential, sql: 'select {header.Authorization} as a'}
            - {name: badDefault, sql: 'select id from book where id = {id}', params: {id: {default: many}}}
            - {name: noSql}
        "#);
        project.check().fails_with(&[
            "db/g/twoStatements", "steps", "db/g/sameKey", "db/g/sameRecased", "alias", "db/g/writeOnGet",
            "/query/mine", "/health", "db/g/collides", "db/g/credential", "db/g/badDefault", "db/g/noSql",
        ]);
    }

    fn warnings_do_not_fail_and_nothing_is_executed(db: Database) {
        db.add_books();
        let project = db.project("
            - name: quoted
              sql: select id from book where title like '%{title}%'
            - name: wipe
              sql: delete from book where id > 0
            - name: add
              sql: insert into book (title) values ('Typee')
            - name: later
              verify: false
              sql: select id from not_yet
        ");
        project.check().succeeds().says(&["warning", "'%{title}%'"]);
        let gateway = project.serve();
        assert_eq!(db.value("select count(*) from book"), "4");
        assert_eq!(gateway.command("add", json!({})).result()["lastInsertId"], 5);

        db.exec("create table not_yet (id integer); insert into not_yet values (1)");
        assert_eq!(gateway.query("later").column("id"), json!([1]));
    }

    fn offline_finds_template_errors_without_the_database(db: Database) {
        let absent = format!("{}_missing", db.dsn());
        let sound = db.project("- {name: list, sql: 'select anything from anywhere where id = {id}'}");
        sound.env("DSN", &absent).run(&["check", "--offline"]).succeeds();

        let broken = db.project("
            - name: unclosed
              sql: |
                select id from book
                {#title} where title = {title}
            - name: stray
              sql: select id from book {/size}
            - name: unterminated
              sql: select id from book where title = 'Emma
        ");
        assert_points_at(&broken.env("DSN", &absent), &["check", "--offline"], &["{#title}", "{/size}", "'Emma"]);
    }
}

#[test]
fn a_parameter_of_unknown_type_is_a_warning() {
    for db in [Database::sqlite(), Database::mysql()] {
        db.project("- {name: echo, sql: 'select {mystery} as a'}").check().succeeds().says(&["warning", "mystery"]);
    }
}
