//! The forms of a DSN, and what is said when one does not work.

use std::net::TcpListener;

use super::{asking, relay};
use crate::support::*;

const WHO: &str = "select current_database() as db, current_setting('application_name') as app";

pub fn login(db: &Database) -> String {
    let password = db.server().password.replace('\\', r"\\").replace('\'', r"\'");
    format!("user={} password='{password}' dbname={}", db.server().user, db.name)
}

#[test]
fn every_form_connects() {
    let db = Database::postgres();
    let (host, port, login) = (&db.server().host, db.server().port, login(&db));
    let folder = tempfile::tempdir().unwrap();
    relay::on_socket(&db, folder.path());
    let socket = folder.path().display();
    for (dsn, app) in [
        (db.dsn(), "querygate"),
        (db.dsn().replacen("postgres:", "postgresql:", 1) + "?application_name=my%20shop", "my shop"),
        (format!("host={host} port = {port} {login} application_name='it\\'s'"), "it's"),
        (format!("host={socket} sslmode=require {login}"), "querygate"),
        (format!("{}?host={socket}&port=5432", db.dsn()), "querygate"),
        (format!("host={socket}/missing,{host} port=5432,{port} {login}"), "querygate"),
    ] {
        let gateway = asking(&db, &dsn, WHO).serve();
        assert_eq!(gateway.query("ask").result(), json!([{"db": db.name, "app": app}]), "{dsn}");
    }
}

#[test]
fn options_reach_the_server() {
    let db = Database::postgres();
    db.exec("create schema shop; create table shop.book as select 7 as id");
    let dsn = format!("{}?options=-c%20search_path%3Dshop", db.dsn());
    assert_eq!(asking(&db, &dsn, "select id from book").serve().query("ask").column("id"), json!([7]));
}

#[test]
fn a_refusal_names_its_cause_and_never_the_password() {
    let db = Database::postgres();
    let good = format!("host={} port={} {}", db.server().host, db.server().port, login(&db));
    for (dsn, cause) in [
        (format!("{good} password=wrongSecret"), "password authentication failed"),
        (format!("{good} password=''"), "password missing"),
        (format!("{good} dbname=nowhere"), "\"nowhere\" does not exist"),
        (format!("{good} sslmod=require"), "did you mean sslmode"),
        (format!("{good} port=wrongSecret"), "port must be"),
    ] {
        let outcome = asking(&db, &dsn, WHO).check().fails_with(&[cause]);
        assert!(!outcome.stderr.contains("wrongSecret") && !outcome.stderr.contains(&db.server().password));
    }
}

#[test]
fn a_server_that_never_answers_runs_into_the_connect_timeout() {
    let db = Database::postgres();
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let dsn = format!("postgres://ada@{}/shop?connect_timeout=1", silent.local_addr().unwrap());
    asking(&db, &dsn, WHO).check().says(&["did not answer within 1 s"]);
}
