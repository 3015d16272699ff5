//! DSN forms, refused connections, and each `ssl-mode`.

use super::go_dsn;
use crate::support::*;

const CIPHER: &str = "- {name: cipher, kind: query, sql: \"show session status like 'Ssl_cipher'\"}";

/// The server's certificate names `localhost`, and not its address.
fn project(db: &Database, host: &str, options: &str) -> Project {
    let mut server = db.server().clone();
    server.host = host.to_owned();
    let stranger = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    db.project(CIPHER)
        .env("DSN", format!("{}?{options}", server.url(&db.name)))
        .file("right.pem", std::fs::read(ca_path()).unwrap())
        .file("wrong.pem", stranger.cert.pem())
}

fn is_encrypted(project: &Project) -> bool {
    project.serve().query("cipher").column("Value") != json!([""])
}

#[test]
fn each_dsn_form_connects() {
    let db = Database::mysql();
    for dsn in [
        db.dsn(),
        db.dsn().replacen("mysql", "mariadb", 1),
        go_dsn(&db, "charset=utf8mb4&parseTime=True&loc=Local&timeout=30s&collation=utf8mb4_unicode_ci"),
        format!("mysql://{}", go_dsn(&db, "")),
    ] {
        let gateway = db.project("- {name: name, sql: select database() as name}").env("DSN", dsn).serve();
        assert_eq!(gateway.query("name").column("name"), json!([db.name]));
    }
}

#[test]
fn a_password_may_hold_any_punctuation() {
    let db = Database::mysql();
    let mut server = db.server().clone();
    (server.user, server.password) = (db.name.replace("querygate_test", "user"), "p@ss:w/o?r#d%41".into());
    let account = format!("'{}'@'%'", server.user);
    db.exec(&format!(
        "create user {account} identified by '{}'; grant select on {}.* to {account}",
        server.password, db.name
    ));
    let go = format!("{}:{}@tcp({}:{})/{}", server.user, server.password, server.host, server.port, db.name);
    let outcomes = [go, server.url(&db.name)].map(|dsn| db.project(CIPHER).env("DSN", dsn).check());
    db.exec(&format!("drop user {account}"));
    for outcome in outcomes {
        outcome.succeeds();
    }
}

#[test]
fn a_refusal_gives_the_cause_and_never_the_password() {
    let db = Database::mysql();
    let mut impostor = db.server().clone();
    impostor.password = "wrongPassword".into();
    for (dsn, cause) in [
        (impostor.url(&db.name), "Access denied"),
        (db.server().url("no_such_database"), "Unknown database"),
        (go_dsn(&db, "parsTime=true"), "`parsTime` is not known"),
    ] {
        let outcome = db.project(CIPHER).env("DSN", dsn).run(&["serve", "--port", "0"]).fails_with(&[cause]);
        assert!(!outcome.stderr.contains(&impostor.password) && !outcome.stderr.contains(&db.server().password));
    }
}

#[test]
fn modes_that_do_not_verify_take_any_certificate() {
    let db = Database::mysql();
    for (options, encrypted) in [
        ("", true),
        ("ssl-mode=DISABLED", false),
        ("ssl-mode=PREFERRED", true),
        ("ssl-mode=REQUIRED", true),
        ("ssl-mode=REQUIRED&ssl-ca=wrong.pem", true),
        ("tls=false", false),
        ("tls=skip-verify", true),
    ] {
        assert_eq!(is_encrypted(&project(&db, "127.0.0.1", options)), encrypted, "{options}");
    }
}

#[test]
fn verify_ca_checks_the_authority_and_not_the_name() {
    let db = Database::mysql();
    for host in ["localhost", "127.0.0.1"] {
        assert!(is_encrypted(&project(&db, host, "ssl-mode=VERIFY_CA&ssl-ca=right.pem")));
        project(&db, host, "ssl-mode=VERIFY_CA&ssl-ca=wrong.pem").check().fails_with(&["certificate"]);
    }
    project(&db, "localhost", "ssl-ca=wrong.pem").check().fails_with(&["certificate"]);
    project(&db, "localhost", "ssl-ca=missing.pem").check().fails_with(&["cannot read ssl-ca", "missing.pem"]);
}

#[test]
fn verify_identity_checks_the_authority_and_the_name() {
    let db = Database::mysql();
    assert!(is_encrypted(&project(&db, "localhost", "ssl-mode=VERIFY_IDENTITY&ssl-ca=right.pem")));
    for (host, options) in [
        ("127.0.0.1", "ssl-mode=VERIFY_IDENTITY&ssl-ca=right.pem"),
        ("localhost", "ssl-mode=VERIFY_IDENTITY&ssl-ca=wrong.pem"),
        ("localhost", "tls=true"),
    ] {
        project(&db, host, options).run(&["serve", "--port", "0"]).fails_with(&["certificate"]);
    }
}
