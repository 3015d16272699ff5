//! `querygate init --dsn`.

use std::os::unix::fs::PermissionsExt;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::Account;
use crate::support::*;

/// Holds all that YAML, `.env`, variables and the DSN forms give a meaning to.
const PASSWORD: &str = "Zq9 '\"\\n\\ #$ ${HOME} $${x} \\${y} @:/?&=%41é";

fn init(dsn: &str) -> Project {
    let project = Project::new();
    project.run(&["init", "--dsn", dsn]).succeeds();
    project
}

fn mode(project: &Project, name: &str) -> u32 {
    project.path(name).metadata().unwrap().permissions().mode() & 0o777
}

fn url(account: &Account, password: &str) -> String {
    format!("{}://{}:{password}@{}/{}", account.db.engine.name(), account.name, account.address(), account.db.name)
}

/// With and without a `.env` that is someone else's.
fn assert_the_password_is_kept_apart(dsn: &str) {
    let theirs = "QUERYGATE_DSN=theirs";
    for (project, holder) in [(Project::new(), ".env"), (Project::new().file(".env", theirs), ".querygate.dsn")] {
        let outcome = project.run(&["init", "--dsn", dsn]).succeeds();
        assert!(![outcome.stdout, outcome.stderr, project.read("gateway.yaml")].concat().contains("Zq9"));
        assert_eq!(mode(&project, holder), 0o600);
        assert_eq!(project.read(".env") == theirs, holder != ".env");
        project.check().succeeds();
    }
}

on_all_engines! {
    fn tables_are_served_read_only_and_without_secrets(db: Database) {
        db.exec(
            "
            create table member (
                id <key>, secretary text, password_hash text, apiKey text, pin integer, has_token boolean, token_id integer
            );
            create table login (token varchar(20) primary key, member_id integer);
            create table querygate_notes (id <key>);
            create view directory as select secretary, password_hash from member;
            insert into member values (1, 'Ann', 'h', 'k', 1234, true, 5)
            ",
        );
        let gateway = init(&db.dsn()).serve();
        let member = json!({"id": 1, "secretary": "Ann", "has_token": true, "token_id": 5});
        assert_eq!(gateway.get("/api/db/member").json(), json!([member]));
        assert_eq!(gateway.get("/api/db/directory").json(), json!([{"secretary": "Ann"}]));
        for path in ["/meta/db/member", "/meta/db/directory", "/openapi.json"] {
            gateway.get(path).has_status(200).mentions("secretary").omits("password_hash").omits("login");
        }
        gateway.get("/api/db/login").has_status(404);
        gateway.get("/api/db/querygate_notes").has_status(404);
        assert!((401..=405).contains(&gateway.request("DELETE", "/api/db/member?id=eq.1").send().status));
        assert_eq!(db.value("select count(*) from member"), "1");
    }

    fn common_homes_of_secrets_are_left_out(db: Database) {
        let tables = ["sessions", "django_session", "api_keys", "access_tokens", "secrets"];
        let columns = "pwhash passhash userpwd mfa_seed session_id authorization_code connection_string private_pem secretanswer";
        for table in tables {
            db.exec(&format!("create table {table} (id <key>, content text)"));
        }
        let columns = columns.replace(' ', " text, ");
        db.exec(&format!("create table person (id <key>, {columns} text); insert into person (id) values (1)"));
        let gateway = init(&db.dsn()).serve();
        assert_eq!(gateway.get("/api/db/person").json(), json!([{"id": 1}]));
        assert_eq!(tables.map(|table| gateway.get(&format!("/api/db/{table}")).status), [404; 5]);
    }

    fn odd_names_are_quoted(db: Database) {
        let names = ["null", "order items", "a: #b", "${HOME}", "it's", "x\ny", "größe", "007", "v1.2", "a\u{a0}b"];
        let quote = db.engine.pick('"', '"', '`');
        for name in names {
            let (table, secret) = (format!("{quote}{name}{quote}"), format!("{quote}[{name}], token{quote}"));
            db.exec(&format!("create table {table} (id <key>, {secret} text); insert into {table} values (1, 's')"));
        }
        let gateway = init(&db.dsn()).serve();
        for name in names {
            let response = gateway.get(&format!("/api/db/{}", utf8_percent_encode(name, NON_ALPHANUMERIC)));
            assert_eq!(response.json(), json!([{"id": 1}]), "{name}");
            let described = gateway.get(&format!("/meta/db/{}", utf8_percent_encode(name, NON_ALPHANUMERIC))).result();
            assert_eq!(described["name"], name);
            assert_eq!(gateway.get(described["path"].as_str().unwrap()).json(), response.json());
        }
    }

    fn an_empty_database_is_an_error(db: Database) {
        let project = Project::new();
        project.run(&["init", "--dsn", &db.dsn()]).fails_with(&["no tables"]);
        assert!(!project.path("gateway.yaml").exists() && !project.path(".env").exists());
    }
}

#[test]
fn any_password_survives_in_both_forms_of_postgres() {
    let db = Database::postgres();
    db.add_books();
    let account = Account::new(&db, PASSWORD);
    db.exec(&format!("grant select on author, book to {}", account.name));
    assert_the_password_is_kept_apart(&url(&account, &utf8_percent_encode(PASSWORD, NON_ALPHANUMERIC).to_string()));
    let (server, password) = (db.server(), PASSWORD.replace('\\', r"\\").replace('\'', r"\'"));
    assert_the_password_is_kept_apart(&format!(
        "host={} port={} dbname={} user={} password='{password}'",
        server.host, server.port, db.name, account.name
    ));
}

#[test]
fn any_password_survives_in_both_forms_of_mysql() {
    let db = Database::mysql();
    db.add_books();
    let password = format!("{PASSWORD}\n\tend");
    let account = Account::new(&db, &password);
    assert_the_password_is_kept_apart(&url(&account, &utf8_percent_encode(&password, NON_ALPHANUMERIC).to_string()));
    assert_the_password_is_kept_apart(&format!("{}:{password}@tcp({})/{}", account.name, account.address(), db.name));
}

#[test]
fn a_carriage_return_survives_in_a_url_and_is_refused_elsewhere() {
    let db = Database::mysql();
    db.add_books();
    let account = Account::new(&db, "Zq9\r\nx");
    assert_the_password_is_kept_apart(&url(&account, "Zq9\r\nx"));
    let go_form = format!("{}:Zq9\r\nx@tcp({})/{}", account.name, account.address(), db.name);
    Project::new().run(&["init", "--dsn", &go_form]).fails_with(&["%0D"]);
}

#[test]
fn a_failure_writes_nothing_and_shows_no_password() {
    let db = Database::postgres();
    let account = Account::new(&db, "right");
    let refused = url(&account, "Zq9");
    for dsn in [&refused, &refused.replace("postgres:", "postgress:"), "missing.db", ""] {
        let project = Project::new();
        assert!(!project.run(&["init", "--dsn", dsn]).exits(1).stderr.contains("Zq9"));
        assert_eq!(project.path("").read_dir().unwrap().count(), 0);
    }
}

#[test]
fn other_schemas_are_listed_but_not_served() {
    let db = Database::postgres();
    db.exec("create table item (id <key>); create schema private; create table private.item (id <key>, pwd text)");
    let project = init(&db.dsn());
    assert!(project.read("gateway.yaml").contains("# - name: private.item\n      #   hide: [pwd]\n"));
    project.check().succeeds();
}

#[test]
fn a_sqlite_path_starts_at_the_current_folder() {
    let db = Database::sqlite();
    db.add_books();
    let project = Project::new().file("my ${shop}.db", std::fs::read(db.path()).unwrap());
    for config in ["gateway.yaml", "api/gateway.yaml"] {
        project.run(&["init", "--dsn", "my ${shop}.db", "-c", config]).succeeds();
        project.run(&["check", "-c", config]).succeeds();
    }
    assert!(!project.path(".env").exists());
}
