//! `@supabase/postgrest-js` and Python's `postgrest`, as published. Their suites are in `tests/tools`.

use std::process::Command;

use super::project;
use crate::openapi::tools::{python, repository, succeeds, typescript};
use crate::support::*;

const KEY: &str = "the-key-of-the-client-suites-0123456789";

const LIBRARY: &str = r#"
    create table author (id <key>, name varchar(50) not null unique, born date);
    create table book (
        id <key>, title varchar(50) not null, author_id integer, editor_id integer, published integer,
        price decimal(6, 2), in_print boolean not null, facts <json>,
        constraint written_by foreign key (author_id) references author (id),
        constraint edited_by foreign key (editor_id) references author (id)
    );
    create table tag (id <key>, label varchar(20) not null);
    create table book_tag (
        book_id integer not null, tag_id integer not null, primary key (book_id, tag_id),
        foreign key (book_id) references book (id), foreign key (tag_id) references tag (id)
    );
    create table stock (
        id <key>, code varchar(20) not null unique, copies integer not null default 1 check (copies >= 0),
        note varchar(50), book_id integer, foreign key (book_id) references book (id)
    );
    insert into author (name, born) values
        ('Austen', '1775-12-16'), ('Conrad', '1857-12-03'), ('Brontë', '1816-04-21'), ('Homer', null);
    insert into book (title, author_id, editor_id, published, price, in_print, facts) values
        ('Emma', 1, 2, 1815, 7.5, true, '{"pages": 474, "set": {"in": "Surrey"}}'),
        ('Persuasion', 1, null, 1817, 6.25, false, '{"pages": 249, "set": {"in": "Bath"}}'),
        ('Nostromo', 2, null, 1904, 9, true, null),
        ('Youth, a Narrative (1902)', 2, 1, 1902, 4.75, false, null),
        ('Jane Eyre', 3, null, 1847, 7.5, true, '{"pages": 532}'),
        ('Beowulf', null, null, null, null, true, null);
    insert into tag (label) values ('romance'), ('sea'), ('classic'), ('unused');
    insert into book_tag values (1, 1), (1, 3), (2, 1), (2, 2), (3, 2), (5, 3)
"#;

/// Gives the suite the base URL and the key.
fn passes(db: &Database, suite: &mut Command) {
    db.exec(LIBRARY);
    let auth = format!("auth: {{api_keys: [{{name: suite, key: {KEY}}}]}}");
    let tables = "
        tables:
          - name: '*'
          - name: stock
            grants:
              - {to: authenticated, can: [read, create, update, delete]}
              - {to: public, can: [read]}
    ";
    let gateway = project(db, &auth, tables).serve();
    let printed = succeeds(suite.env("API_URL", format!("http://{}/api/db", gateway.address)).env("API_KEY", KEY));
    assert_ne!(db.value("select count(*) from stock"), "0", "the suite wrote nothing:\n{printed}");
}

on_all_engines! {
    fn the_javascript_client_passes_its_suite(db: Database) {
        passes(&db, &mut typescript("postgrest-js/suite.ts"));
    }

    fn the_python_client_passes_its_suite(db: Database) {
        passes(&db, python("python").arg(repository("tests/tools/postgrest_suite.py")));
    }
}
