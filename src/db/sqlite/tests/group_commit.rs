//! Requests that share a transaction do not share a fate.

use futures_util::future::{join, join_all, join3};

use super::*;

const SCHEMA: &str = "
    create table t (id integer primary key, parent integer references t deferrable initially deferred);
    insert into t (id) values (1);";

/// Holds the writer until `count` requests wait behind it, so that they run back to back.
async fn queued<T>(db: &Sqlite, count: usize, requests: impl Future<Output = T>) -> T {
    let mut holder = begin(db, Access::Write).await;
    run(&mut holder, "select 1").await.unwrap();
    let release = async {
        until(|| db.writer.status().waiting + db.writer.status().in_use == count).await;
        holder.rollback().await;
    };
    join(requests, release).await.0
}

async fn transaction(db: &Sqlite, statements: &[&str]) -> Result<Vec<String>, DbErrorKind> {
    let mut session = begin(db, Access::Write).await;
    let mut cells = Vec::new();
    for sql in statements {
        cells = run(&mut session, sql).await.map_err(|error| error.kind)?.0;
    }
    session.commit().await.map(|()| cells).map_err(|error| error.kind)
}

#[tokio::test]
async fn only_the_guilty_request_fails() {
    for (guilty, kind) in [
        ("insert into t (id) values (9), (1)", DbErrorKind::Unique),
        ("insert or fail into t (id) values (9), (1)", DbErrorKind::Unique),
        ("insert or rollback into t (id) values (9), (1)", DbErrorKind::Unique),
        ("insert into t values (9, 99)", DbErrorKind::ForeignKey),
    ] {
        for in_transaction in [false, true] {
            let db = database(SCHEMA).await;
            let before =
                join(write(&db, "insert into t (id) values (2)"), transaction(&db, &["insert into t (id) values (3)"]));
            let culprit = async {
                if in_transaction {
                    transaction(&db, &["insert into t (id) values (8)", guilty]).await.err()
                } else {
                    write(&db, guilty).await.err()
                }
            };
            let all = join3(before, culprit, write(&db, "insert into t (id) values (9)"));
            let ((first, second), failure, last) = queued(&db, 4, all).await;
            assert_eq!((first.err(), second.err(), failure, last.err()), (None, None, Some(kind), None), "{guilty}");
            assert_eq!(read(&db, "select id from t").await, ["1", "2", "3", "9"], "{guilty}");
        }
    }
}

#[tokio::test]
async fn a_transaction_is_never_acknowledged_with_results_that_were_not_stored() {
    let db = database(SCHEMA).await;
    let random = transaction(&db, &["insert into t (id) values (2 + abs(random() / 2)) returning id"]);
    let (answer, _) = queued(&db, 2, join(random, write(&db, "insert or rollback into t (id) values (1)"))).await;
    let stored = read(&db, "select id from t where id > 1").await;
    assert_eq!(answer, if stored.is_empty() { Err(DbErrorKind::Deadlock) } else { Ok(stored) });
}

#[tokio::test]
async fn an_endless_write_neither_holds_nor_undoes_the_one_before() {
    let db = database(SCHEMA).await;
    let endless = format!("insert into t (id) {ENDLESS} where i < 0");
    let race = async {
        tokio::select! {
            biased;
            innocent = write(&db, "insert into t (id) values (2)") => innocent,
            ended = write(&db, &endless) => panic!("it ended with {ended:?}"),
        }
    };
    queued(&db, 2, race).await.unwrap();
    write(&db, "insert into t (id) values (3)").await.unwrap();
    assert_eq!(read(&db, "select id from t").await, ["1", "2", "3"]);
}

#[tokio::test]
async fn an_idle_transaction_does_not_hold_the_request_before_it() {
    let db = database(SCHEMA).await;
    let mut idle = begin(&db, Access::Write).await;
    let both = join(write(&db, "insert into t (id) values (2)"), run(&mut idle, "insert into t (id) values (3)"));
    let (earlier, later) = queued(&db, 2, both).await;
    assert!(earlier.is_ok() && later.is_ok());
    assert_eq!(read(&db, "select id from t").await, ["1", "2"]);
    idle.commit().await.unwrap();
    assert_eq!(read(&db, "select id from t").await, ["1", "2", "3"]);
}

#[tokio::test]
async fn a_request_dropped_in_the_queue_never_runs() {
    let db = database(SCHEMA).await;
    let mut holder = begin(&db, Access::Write).await;
    run(&mut holder, "insert into t (id) values (2)").await.unwrap();
    tokio::time::timeout(Duration::from_millis(1), write(&db, "delete from t")).await.unwrap_err();
    drop(holder);
    write(&db, "insert into t (id) values (3)").await.unwrap();
    assert_eq!(read(&db, "select id from t").await, ["1", "3"]);
}

#[tokio::test]
async fn concurrent_read_then_update_transactions_all_succeed() {
    let db = database("create table counter (n); insert into counter values (0)").await;
    join_all((0..50).map(|_| async {
        let mut session = begin(&db, Access::Write).await;
        let seen = run(&mut session, "select n from counter").await.unwrap().0;
        run(&mut session, &format!("update counter set n = {} + 1", seen[0])).await.unwrap();
        session.commit().await.unwrap();
    }))
    .await;
    assert_eq!(read(&db, "select n from counter").await, ["50"]);
}

#[tokio::test]
async fn a_full_disk_fails_only_the_write_that_does_not_fit() {
    use crate::db::sqlite::authorizer::trusted;
    use crate::db::sqlite::batch::{Request, Work, serve};

    let db = database("create table t (body)").await;
    let (queue, requests) = crossbeam_channel::unbounded();
    let statements = [
        "pragma max_page_count = 20",
        "insert into t values ('before')",
        "insert into t values (zeroblob(1000000))",
        "insert into t values ('after')",
    ];
    let answers = statements.map(|sql| {
        let (reply, answer) = tokio::sync::oneshot::channel();
        let work = Work::Single(Statement { sql: sql.into(), values: Vec::new(), verb: Verb::Other }, reply);
        assert!(queue.send(Request { ticket: Default::default(), disposable: false, work }).is_ok());
        answer
    });
    drop(queue);
    trusted(|| serve(&db.store, &requests));
    assert_eq!(answers.map(|mut answer| answer.try_recv().unwrap().is_ok()), [true, true, false, true]);
    assert_eq!(read(&db, "select body from t").await, ["before", "after"]);
}
