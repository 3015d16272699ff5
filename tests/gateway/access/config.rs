//! Access settings that are refused.

use super::kit::*;
use crate::support::*;

#[test]
fn unsafe_or_senseless_settings_are_refused_without_showing_secrets() {
    for (top, message) in [
        ("auth:", "leave every route open"),
        ("auth: {jwt: {secret: '${EMPTY}'}}", "`secret` is empty"),
        ("auth: {jwt: {secret: hunter2}}", "querygate key --secret"),
        ("auth: {jwt: {}}", "exactly one of"),
        ("auth: {jwt: {secret: '${SECRET}', jwks_url: 'https://id.example'}}", "exactly one of"),
        ("auth: {jwt: {secret: '${SECRET}', audience: '${EMPTY}'}}", "`audience` is empty"),
        ("auth: {jwt: {secret: '${SECRET}', issuer: []}}", "`issuer` is empty"),
        ("auth: {jwt: {secret: '${SECRET}', algorithms: [RS256]}}", "do not suit the key"),
        ("auth: {jwt: {secret: '${SECRET}', leeway: 2h}}", "1h at most"),
        ("auth: {jwt: {jwks_url: 'http://id.example/keys'}}", "must be an https URL"),
        ("auth: {jwt: {public_key_file: schema/1.sql}}", "holds no RSA"),
        ("auth: {api_keys: [{name: k, key: '${EMPTY}'}]}", "`key` is empty"),
        ("auth: {api_keys: [{name: k, sha256: hunter2}]}", "64 hexadecimal digits"),
        ("auth: {api_keys: [{name: k}]}", "exactly one of"),
        ("auth: {api_keys: [{name: k, key: hunter2}, {name: l, key: hunter2}]}", "the same key"),
        ("auth: {api_keys: [{name: k, key: hunter2}, {name: k, key: other}]}", "already named"),
        ("auth: {api_keys: [{name: k, expires: '2031-01-01T10:00', key: hunter2}]}", "a time with an offset"),
        ("auth: {users: [{username: u, password: '${EMPTY}'}]}", "`password` is empty"),
        ("auth: {users: [{username: u, password_hash: hunter2}]}", "not an argon2 hash"),
        ("auth: {users: [{username: 'a:b', password: hunter2}]}", "cannot carry"),
        ("server: {auth: true, accounts: [{username: u, password: '${EMPTY}'}]}", "`password` is empty"),
        ("server: {cors: {origins: [app.example.com]}}", "not an origin"),
        ("server: {cors: {origins: ['https://app.example.com/page']}}", "not an origin"),
        ("server: {cors: {origins: ['*'], credentials: true}}", "any page"),
        ("server: {trusted_proxies: [proxy]}", "not an address"),
        ("server: {redis: 'http://u:hunter2@cache.example'}", "not a Redis URL"),
        ("rate_limit: {requests: 1, per: 0s}", "more than zero"),
        ("rate_limit: {requests: 1, per: 9000d, burst: 4000000000}", "ten years"),
        ("rate_limit: {requests: 0}", "gateway.yaml:1:"),
    ] {
        let outcome =
            project(top).env("EMPTY", "").run(&["check", "--offline"]).fails_with(&[message, "gateway.yaml:1:"]);
        assert!(!outcome.stderr.contains("hunter2"), "{}", outcome.stderr);
    }
}

#[test]
fn an_unquoted_variable_that_is_empty_is_refused_too() {
    for keys in
        ["secret: ${EMPTY}", "secret: ${SECRET}\n    audience: ${EMPTY}", "secret: ${SECRET}\n    issuer: ${EMPTY}"]
    {
        project(&format!("auth:\n  jwt:\n    {keys}")).env("EMPTY", "").run(&["check", "--offline"]).exits(1);
    }
}

#[test]
fn an_allow_that_is_not_public_needs_auth() {
    for allow in ["authenticated", "[admin]"] {
        let project = Project::new().config(&format!("dbs: [{{name: db, dsn: 'sqlite://x', allow: {allow}}}]"));
        project
            .run(&["check", "--offline"])
            .fails_with(&["needs an `auth` section", &project.place_of("gateway.yaml", allow)]);
    }
}

#[test]
fn no_value_under_auth_is_shown_wherever_it_stands() {
    for (top, shown) in [
        ("auth: hunter2", "auth: *******"),
        ("auth: {api_keys: [hunter2]}", "api_keys: [*******]"),
        ("auth:\n  api_keys:\n  - hunter2", "- *******"),
        ("auth:\n  jwt: hunter2", "jwt: *******"),
        ("auth:\n\n# tokens\n  jwt:\n    signing: hunter2", "signing: *******"),
        ("auth:\n  users:\n    - ada:hunter2", "- ***********"),
        ("auth:\n  users:\n    - {username: ada, pw: hunter2}", "pw: *******"),
        ("auth:\n  users:\n    - username: ada\n      password_hash:\n        hunter2", "*******"),
        ("auth:\n  users: [\"hunter2]", "users:"),
        ("server:\n  auth: true\n  accounts:\n    - ada: hunter2", "ada: *******"),
        ("auth: {}\nserver:\n  auth: true\n  port: high", "port: high"),
    ] {
        let stderr = project(top).run(&["check", "--offline"]).fails_with(&[shown]).stderr;
        assert!(!stderr.contains("hunter2"), "{stderr}");
    }
}

#[test]
fn a_path_that_comes_from_a_variable_is_not_shown() {
    let db = "dbs: [{name: db, dsn: ':memory:'}]";
    for config in [
        format!("auth: {{jwt: {{public_key_file: '${{VALUE}}'}}}}\n{db}"),
        format!("auth: {{jwt: {{secret: '${{file:${{VALUE}}}}'}}}}\n{db}"),
        format!("server: {{tls: true, cert-file: 'tls/${{VALUE}}', key-file: key.pem}}\n{db}"),
        format!("include: '${{VALUE}}'\n{db}"),
        format!("log: {{path: 'gateway.yaml/${{VALUE}}'}}\n{db}"),
        "dbs: [{name: db, dsn: ':memory:', migrations: '${VALUE}'}]".into(),
        "dbs: [{name: db, dsn: ':memory:', groups: [{name: g, dir: '${VALUE}'}]}]".into(),
        "dbs: [{name: db, dsn: ':memory:', groups: [{name: g, apis: [{name: a, file: '${VALUE}'}]}]}]".into(),
        "dbs: [{name: db, type: sqlite, dsn: '${VALUE}'}]".into(),
    ] {
        let stderr =
            Project::new().config(&config).env("VALUE", "hunter2").check().fails_with(&["is not shown"]).stderr;
        assert!(!stderr.contains("hunter2"), "{stderr}");
    }
}

#[test]
fn accounts_that_are_not_switched_on_get_a_warning() {
    let server = "server: {auth: false, accounts: [{username: ada, password: hunter2}]}";
    let project = Project::new().config(&format!("{server}\ndbs: [{{name: db, dsn: ':memory:'}}]"));
    let stderr = project.check().succeeds().says(&["warning: `server.accounts` is not used"]).stderr;
    assert!(!stderr.contains("hunter2"), "{stderr}");
}
