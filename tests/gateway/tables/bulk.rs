//! Writes with more values than a statement has placeholders.

use super::kit::*;

on_all_engines! {
    fn many_rows_go_in_one_transaction(db: Database) {
        db.exec("create table wide (id integer not null, part integer not null, a integer, b integer, c integer, d integer,
            e integer, primary key (id, part))");
        let gateway = project(&db, "
            - name: wide
              grants: [{to: public, can: [read, create, update, delete], where: a = 1}]
        ").serve();
        let api = client(&gateway);
        let row = |id: i64| json!({"id": id, "part": 0, "a": 1, "b": 2, "c": 3, "d": 4, "e": 5});
        api.post("wide", (0..10_000).chain([0]).map(row).collect()).fails(409, "23505");
        assert_eq!(db.value("select count(*) from wide"), "0");
        let ids: Vec<_> = (0..10_000).rev().collect();
        assert_eq!(api.with(RETURN).post("wide?select=id", ids.iter().copied().map(row).collect()).ids(), ids);
        assert_eq!(api.with(MERGE).post("wide?select=id", (9_850..10_150).map(row).collect()).ids().len(), 300);
        assert_eq!(api.with(RETURN).patch("wide?b=eq.2&select=id", json!({"b": 3})).ids().len(), 10_150);
        assert_eq!(db.value("select count(*) from wide where b = 3"), "10150");
        api.post("wide", json!(vec![json!({}); 100_001])).fails(400, "54000");
    }
}
