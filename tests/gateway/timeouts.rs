//! Work that nobody waits for is stopped in the database.

use crate::support::*;

fn serve(db: &Database, pool: &str) -> Gateway {
    db.add_books();
    let endless = Endless(db).sql();
    let apis = format!(
        "
        - name: read
          sql: select {endless} as n
        - name: timedRead
          timeout: 500ms
          sql: select {endless} as n
        - name: write
          sql: update book set stock = case when id = 1 then 99 else {endless} end where id in (1, 2)
        - name: timedWrite
          timeout: 500ms
          sql: update book set stock = case when id = 1 then 99 else {endless} end where id in (1, 2)
        - name: stock
          sql: select stock from book where id = 1
        - name: restock
          sql: update book set stock = stock + 1 where id = {{id}}
    "
    );
    db.project_with(&format!("pool: {pool}\ntimeout: 10m"), &apis).serve()
}

/// With a pool of one, these need the very connections that were busy.
fn assert_rolled_back_and_working(gateway: &Gateway) {
    assert_eq!(gateway.query("stock").column("stock"), json!([3]));
    gateway.command("restock", json!({"id": 1})).result();
    assert_eq!(gateway.query("stock").column("stock"), json!([4]));
}

on_all_engines! {
    fn a_timeout_is_a_504_and_stops_the_statement(db: Database) {
        let gateway = serve(&db, "{size: 1, wait: 60s}");
        gateway.query("timedRead").error(504);
        Endless(&db).assert_stops(&gateway);
        gateway.command("timedWrite", json!({})).error(504);
        Endless(&db).assert_stops(&gateway);
        assert_rolled_back_and_working(&gateway);
    }

    fn a_hang_up_stops_the_statement(db: Database) {
        let gateway = serve(&db, "{size: 1, wait: 60s}");
        for (method, path) in [("GET", "/query/db/g/read"), ("POST", "/command/db/g/write")] {
            drop(Endless(&db).start(&gateway, method, path));
            Endless(&db).assert_stops(&gateway);
        }
        assert_rolled_back_and_working(&gateway);
    }

    fn a_full_pool_is_a_503(db: Database) {
        let gateway = serve(&db, "{size: 1, wait: 1s}");
        let holder = Endless(&db).start(&gateway, "GET", "/query/db/g/read");
        gateway.query("stock").error(503);
        gateway.get("/health").has_status(200);
        drop(holder);
        eventually(|| gateway.query("stock").status == 200);
    }
}
