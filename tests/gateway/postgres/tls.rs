//! Each `sslmode`, with the right and the wrong authority and host name.

use rcgen::{BasicConstraints, CertificateParams, IsCa, KeyPair};

use super::dsn::login;
use super::{asking, relay};
use crate::support::*;

/// The server's certificate names `localhost` only.
const RIGHT_NAME: &str = "host=localhost";
const WRONG_NAME: &str = "host=db.invalid";

fn project(db: &Database, port: u16, options: &str) -> Project {
    let mut stranger = CertificateParams::default();
    stranger.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let dsn = format!("hostaddr=127.0.0.1 port={port} {} {options}", login(db));
    asking(db, &dsn, "select ssl from pg_stat_ssl where pid = pg_backend_pid()")
        .file("right.pem", std::fs::read(ca_path()).unwrap())
        .file("wrong.pem", stranger.self_signed(&KeyPair::generate().unwrap()).unwrap().pem())
        .file("other.key", KeyPair::generate().unwrap().serialize_pem())
}

#[track_caller]
fn is_encrypted(project: Project) -> bool {
    project.serve().query("ask").result()[0]["ssl"].as_bool().unwrap()
}

#[test]
fn modes_that_connect() {
    let db = Database::postgres();
    for (host, options, encrypted) in [
        (WRONG_NAME, "", true),
        (WRONG_NAME, "sslmode=disable", false),
        (WRONG_NAME, "sslmode=allow", false),
        (WRONG_NAME, "sslmode=prefer", true),
        (WRONG_NAME, "sslmode=prefer sslrootcert=wrong.pem", false),
        (WRONG_NAME, "sslmode=require", true),
        (WRONG_NAME, "sslmode=require channel_binding=require", true),
        (WRONG_NAME, "sslmode=require sslrootcert=right.pem", true),
        (WRONG_NAME, "sslmode=verify-ca sslrootcert=right.pem", true),
        (RIGHT_NAME, "sslmode=verify-full sslrootcert=right.pem", true),
    ] {
        assert_eq!(is_encrypted(project(&db, db.server().port, &format!("{host} {options}"))), encrypted, "{options}");
    }
}

#[test]
fn modes_that_refuse() {
    let db = Database::postgres();
    for (host, options, cause) in [
        (RIGHT_NAME, "sslmode=require sslrootcert=wrong.pem", "invalid peer certificate"),
        (RIGHT_NAME, "sslmode=verify-ca sslrootcert=wrong.pem", "invalid peer certificate"),
        (RIGHT_NAME, "sslmode=verify-full sslrootcert=wrong.pem", "invalid peer certificate"),
        (RIGHT_NAME, "sslrootcert=system", "invalid peer certificate"),
        (WRONG_NAME, "sslmode=verify-full sslrootcert=right.pem", "not valid for name"),
        (RIGHT_NAME, "sslmode=verify-full", "needs sslrootcert"),
        (RIGHT_NAME, "sslmode=verify-ca sslrootcert=missing.pem", "missing.pem"),
        (RIGHT_NAME, "sslmode=verify-ca sslrootcert=other.key", "no certificate"),
        (RIGHT_NAME, "sslmode=require sslcert=right.pem sslkey=other.key", "does not belong to the private key"),
    ] {
        project(&db, db.server().port, &format!("{host} {options}")).check().fails_with(&[cause]);
    }
}

#[test]
fn the_system_authorities_can_vouch() {
    let db = Database::postgres();
    let project = project(&db, db.server().port, "host=localhost sslrootcert=system");
    assert!(is_encrypted(project.env("SSL_CERT_FILE", ca_path())));
}

#[test]
fn only_the_weak_modes_follow_the_server() {
    let db = Database::postgres();
    let (only_tls, no_tls) = (relay::insisting(&db, true), relay::insisting(&db, false));
    assert!(is_encrypted(project(&db, only_tls, "sslmode=allow")));
    assert!(!is_encrypted(project(&db, no_tls, "sslmode=prefer")));
    project(&db, only_tls, "sslmode=disable").check().fails_with(&["no entry without encryption"]);
    project(&db, no_tls, "sslmode=require").check().fails_with(&["does not support TLS"]);
}
