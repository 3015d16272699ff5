//! The catalog, and descriptions of statements.

use super::*;
use crate::db::backend::Inspector;
use crate::sql::TableKind;

#[tokio::test]
async fn the_catalog_has_keys_and_survives_a_broken_view() {
    let db = database(
        "create table Shelf (room int, slot int, primary key (slot, room));
         create table book (
             id integer primary key, isbn text unique, room int, slot int, title text not null default 'x',
             shout text as (upper(title)), sequel references BOOK (ID), lost references nowhere,
             foreign key (slot, room) references shelf);
         create unique index by_place on book (room, slot);
         create unique index by_expression on book (lower(title));
         create unique index by_part on book (title) where room = 1;
         create table keyed (id integer primary key) without rowid;
         create view titles as select title from book;
         create view broken as select * from nowhere;",
    )
    .await;
    let catalog = db.inspector().await.unwrap().catalog().await.unwrap();
    let table = |name| catalog.table(None, name).unwrap();
    let book = table("book");
    assert_eq!(book.generated_key().map(|key| (&*key.name, key.nullable)), Some(("id", false)));
    assert_eq!(book.unique_keys, [vec!["room", "slot"], vec!["isbn"]]);
    assert!(book.column("shout").unwrap().generated);
    assert_eq!(book.column("title").unwrap().default.as_deref(), Some("'x'"));
    let keys = book
        .foreign_keys
        .iter()
        .map(|key| format!("{} {}({})", key.columns.join(","), key.target_table, key.target_columns.join(",")));
    assert_eq!(keys.collect::<Vec<_>>(), ["sequel book(id)", "slot,room Shelf(slot,room)"]);
    assert_eq!(table("keyed").generated_key(), None);
    assert_eq!((table("titles").kind, table("titles").columns.len()), (TableKind::View, 1));
    assert_eq!(catalog.table(None, "broken"), None);
}

#[tokio::test]
async fn describing_runs_nothing_and_places_errors() {
    let db = database("create table t (n); insert into t values (1)").await;
    let mut inspector = db.inspector().await.unwrap();
    let delete = inspector.describe("delete from t where n <> ?2 or n <> ?1 returning n").await.unwrap();
    assert_eq!((delete.writes, delete.params.len(), delete.columns.len()), (true, 2, 1));
    assert_eq!(read(&db, "select n from t").await, ["1"]);

    for (sql, kind, rest) in [
        ("select 'é', t.nope from t ", DbErrorKind::MissingColumn, "t.nope from t "),
        ("select \"nope\" from t", DbErrorKind::MissingColumn, "\"nope\" from t"),
        ("insert into t (nope) values (1)", DbErrorKind::MissingColumn, "nope) values (1)"),
        ("update t set nope = 1", DbErrorKind::MissingColumn, "nope = 1"),
        ("select nope.n from nope", DbErrorKind::MissingTable, "nope"),
        ("select nope(1)", DbErrorKind::MissingFunction, "nope(1)"),
        ("select from t", DbErrorKind::Syntax, "from t"),
    ] {
        let error = inspector.describe(sql).await.unwrap_err();
        assert_eq!((error.kind, error.position.map(|at| &sql[at..])), (kind, Some(rest)), "{sql}");
        assert_eq!(error.subject.as_deref(), (kind != DbErrorKind::Syntax).then_some("nope"), "{sql}");
    }
}
