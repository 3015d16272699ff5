//! Scripts as people and tools write them.

use futures_util::future::join_all;

use super::*;

const FAMILY: &str = "
    create table parent (id integer primary key);
    create table child (parent references parent on delete cascade);
    insert into parent values (1); insert into child values (1);";

#[tokio::test]
async fn a_failure_is_placed_and_undoes_the_whole_script() {
    let db = database(FAMILY).await;
    for (ending, rest) in [
        ("insert into parent values (1);", "insert into parent values (1);"),
        ("select nope from parent; select 1;\n", "nope from parent; select 1;\n"),
        ("delete from nope;", "nope;"),
        ("rollback; select 1", "rollback; select 1"),
    ] {
        let script = format!("begin; create table early (n); commit;;\n-- then é\n{ending}");
        let error = migrate(&db, "bad", &script).await.unwrap_err();
        assert_eq!(error.position.map(|at| &script[at..]), Some(rest), "{error}");
        assert_eq!(read(&db, "select count(*) from sqlite_schema where name = 'early'").await, ["0"]);
    }
    assert_eq!(db.applied_migrations().await.unwrap().len(), 1);
}

#[tokio::test]
async fn a_table_can_be_rebuilt_with_foreign_keys_off() {
    let db = database(FAMILY).await;
    let rebuild = |copy: &str| {
        format!(
            "PRAGMA journal_mode=WAL; PRAGMA foreign_keys=OFF; BEGIN TRANSACTION;
             create table new (id integer primary key, name text); {copy}
             drop table parent; alter table new rename to parent;
             COMMIT; PRAGMA foreign_keys=ON; VACUUM;"
        )
    };
    assert_eq!(migrate(&db, "lossy", &rebuild("")).await.unwrap_err().kind, DbErrorKind::ForeignKey);
    migrate(&db, "rebuild", &rebuild("insert into new (id) select id from parent;")).await.unwrap();
    assert_eq!(read(&db, "select count(*) from child").await, ["1"]);
    migrate(&db, "cascade", "delete from parent").await.unwrap();
    assert_eq!(read(&db, "select count(*) from child").await, ["0"]);
}

#[tokio::test]
async fn rivals_apply_a_migration_once_and_a_scratch_copy_is_private() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/app.db");
    let rivals = [(); 6].map(|()| open(path.to_str().unwrap()));
    let empty = rivals[0].scratch_copy().await.unwrap().unwrap();
    migrate(&empty, "family", FAMILY).await.unwrap();
    assert!(!path.exists());

    for result in join_all(rivals.iter().map(|db| migrate(db, "family", FAMILY))).await {
        result.unwrap();
    }
    let copy = rivals[0].scratch_copy().await.unwrap().unwrap();
    migrate(&copy, "more", "insert into parent values (2)").await.unwrap();
    assert_eq!(read(&copy, "select id from parent").await, ["1", "2"]);
    assert_eq!(read(&rivals[0], "select id from parent").await, ["1"]);

    let copy_folder = copy.store.path().unwrap().parent().unwrap().to_owned();
    drop((copy, rivals));
    assert!(!copy_folder.exists());
    assert_eq!(std::fs::read_dir(path.parent().unwrap()).unwrap().count(), 1, "a -wal or -shm file is left");
}
