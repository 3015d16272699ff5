//! The harness itself, where a fault would let other tests pass for the wrong reason.

use crate::support::*;

on_all_engines! {
    fn direct_sql_reads_back_and_reports_errors(db: Database) {
        db.exec("
            create table t (id <key>, a <blob>, b <timestamp>, c <timestamptz>, d <json>, e <double>);
            insert into t (e) values (1.5), (null)
        ");
        assert_eq!(db.column("select e from t order by id"), ["1.5", "NULL"]);
        assert!(db.connect().try_rows("delete from t where id = 0; select missing from t").is_err());
        assert!(db.connect().try_rows("select 1; select missing from t").is_err());
    }
}

#[test]
fn the_servers_offer_tls() {
    assert_eq!(Database::postgres().value("show ssl"), "on");
    assert_eq!(Database::mysql().value("select @@have_ssl"), "YES");
    assert!(std::fs::read_to_string(ca_path()).unwrap().contains("BEGIN CERTIFICATE"));
}
