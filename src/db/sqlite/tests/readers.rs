//! Which reads get a thread, and when.

use super::*;

/// More than would run at once if all were quick.
fn many() -> usize {
    std::thread::available_parallelism().unwrap().get() + 2
}

async fn database_with_readers(readers: usize) -> Arc<Sqlite> {
    let db = with_readers(":memory:", readers);
    migrate(&db, "schema", "").await.unwrap();
    Arc::new(db)
}

fn start_scan(db: &Arc<Sqlite>) -> tokio::task::JoinHandle<Vec<String>> {
    let db = db.clone();
    tokio::spawn(async move { read(&db, &format!("{ENDLESS} where i < 0")).await })
}

#[tokio::test]
async fn a_quick_read_passes_slow_ones_until_they_fill_the_pool() {
    let db = database_with_readers(many() + 1).await;
    let status = || db.pool_status(Access::Read);
    let mut scans: Vec<_> = (0..many()).map(|_| start_scan(&db)).collect();
    until(|| status().in_use == many()).await;
    assert_eq!(read(&db, "select 1").await, ["1"]);

    scans.extend([start_scan(&db), start_scan(&db)]);
    until(|| status().in_use == many() + 1 && status().waiting == 1).await;
    assert_eq!(status().open, many() + 1);
    scans.iter().for_each(|scan| scan.abort());
    until(|| status().in_use + status().waiting == 0).await;
    assert_eq!(read(&db, "select 2").await, ["2"]);
}

#[tokio::test]
async fn open_snapshots_keep_their_threads_and_hold_up_no_other_read() {
    let db = database_with_readers(many() + 1).await;
    let mut snapshots = Vec::new();
    for _ in 0..many() {
        let mut snapshot = begin(&db, Access::Read).await;
        run(&mut snapshot, "select 1").await.unwrap();
        snapshots.push(snapshot);
    }
    assert_eq!(db.pool_status(Access::Read).in_use, many());
    assert_eq!(read(&db, "select 1").await, ["1"]);
    drop(snapshots);
    until(|| db.pool_status(Access::Read).in_use == 0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn every_read_of_a_crowd_gets_its_own_answer() {
    let db = database_with_readers(3).await;
    let callers = (0..20).map(|caller| {
        let db = db.clone();
        tokio::spawn(async move {
            for number in caller * 100..(caller + 1) * 100 {
                assert_eq!(read(&db, &format!("select {number}")).await, [number.to_string()]);
            }
        })
    });
    for caller in callers.collect::<Vec<_>>() {
        caller.await.unwrap();
    }
}
