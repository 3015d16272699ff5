//! What a session sees, reports and leaves behind.

use super::*;

#[tokio::test]
async fn a_read_transaction_is_one_snapshot_and_the_next_is_fresh() {
    let db = database("create table t (n); insert into t values (1)").await;
    let mut snapshot = begin(&db, Access::Read).await;
    assert_eq!(run(&mut snapshot, "select n from t").await.unwrap().0, ["1"]);
    write(&db, "update t set n = 2").await.unwrap();
    assert_eq!(run(&mut snapshot, "select n from t").await.unwrap().0, ["1"]);
    snapshot.commit().await.unwrap();
    assert_eq!(read(&db, "select n from t").await, ["2"]);
}

#[tokio::test]
async fn a_dropped_read_frees_the_only_reader() {
    let db = database("").await;
    for sql in [ENDLESS.to_owned(), format!("{ENDLESS} where i < 0")] {
        tokio::time::timeout(Duration::from_millis(50), read(&db, &sql)).await.unwrap_err();
        assert_eq!(read(&db, &format!("select max(i) from ({ENDLESS} limit 10000)")).await, ["10000"]);
    }
}

#[tokio::test]
async fn sql_cannot_change_its_connection() {
    let db = database("create table t (n)").await;
    write(&db, "insert into t values (1)").await.unwrap();
    for sql in [
        "attach ':memory:' as other",
        "attach ':mem' || 'ory:' as other",
        "commit",
        "end",
        "release request",
        "pragma foreign_keys = off",
        "pragma query_only = off",
        "pragma wal_checkpoint",
    ] {
        assert_eq!(write(&db, sql).await, Err(DbErrorKind::Denied), "{sql}");
        assert_eq!(run(&mut begin(&db, Access::Read).await, sql).await.unwrap_err().kind, DbErrorKind::Denied, "{sql}");
    }
    for sql in ["delete from t", "create temp table scratch (n)"] {
        assert_eq!(run(&mut begin(&db, Access::Read).await, sql).await.unwrap_err().kind, DbErrorKind::ReadOnly);
    }
    assert_eq!(read(&db, "pragma table_info(t)").await[1], "n");
}

#[tokio::test]
async fn a_disposable_session_leaves_nothing() {
    let db = database("").await;
    let plan = SessionPlan { disposable: true, ..SessionPlan::new(Access::Write, true) };
    let mut session = db.session(&plan).await.unwrap();
    run(&mut session, "create temp table scratch (n)").await.unwrap();
    run(&mut session, "insert into scratch values (1)").await.unwrap();
    session.commit().await.unwrap();
    assert_eq!(write(&db, "delete from scratch").await, Err(DbErrorKind::MissingTable));
}

#[tokio::test]
async fn an_outcome_is_the_statements_own() {
    let db = database(
        "create table a (id integer primary key, n); create table b (id integer primary key);
         create table keyed (name primary key) without rowid; create table audit (id integer primary key);
         create virtual table words using fts5 (body);
         create trigger audited after update on a begin insert into audit values (null); end;",
    )
    .await;
    for (sql, rows_affected, last_insert_id) in [
        ("insert into a (n) values (1)", 1, Some(1)),
        ("insert into b values (null)", 1, Some(1)),
        ("insert into a values (1, 2) on conflict do update set n = 2", 1, None),
        ("update a set n = 3 returning n", 1, None),
        ("select * from a", 0, None),
        ("create table later (n)", 0, None),
        ("insert or ignore into b values (1)", 0, None),
        ("insert into keyed values ('x'), ('y')", 2, None),
        ("/* first */ with k as (select 7) insert into b select * from k", 1, Some(7)),
        ("insert into words (rowid, body) values (40, 'hello')", 1, Some(40)),
        ("delete from b", 2, None),
    ] {
        assert_eq!(write(&db, sql).await, Ok(Outcome { rows_affected, last_insert_id }), "{sql}");
    }
    assert_eq!(read(&db, "select rowid from words('hello')").await, ["40"]);
}

#[tokio::test]
async fn a_cached_statement_follows_the_schema() {
    let db = database("create table t (a); insert into t values (1)").await;
    assert_eq!(read(&db, "select * from t").await, ["1"]);
    write(&db, "alter table t add b boolean default 1").await.unwrap();
    assert_eq!(read(&db, "select * from t").await, ["1", "Boolean(true)"]);
}
