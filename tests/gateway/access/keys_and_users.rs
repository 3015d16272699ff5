//! API keys, HTTP Basic users, and the limit on guessing them.

use super::kit::*;
use crate::support::*;

const KEYS: &str = "
auth:
  jwt: {secret: '${SECRET}'}
  api_keys:
    - {name: plain, key: a.plain.key-0123456789, roles: [clerk], expires: 2999-01-01}
    - {name: named, key: named-key-0123456789, claims: {sub: reports}}
    - {name: old, key: old-key-0123456789, expires: '2001-01-01T00:00:00+02:00'}
";
const KEY: &str = "a.plain.key-0123456789";

fn with_users(failures_per_minute: u32) -> Project {
    let hash = Project::new().run(&["hash-password", "pass:wörd"]).succeeds().stdout;
    let users =
        json!([{"username": "hashed", "password_hash": hash.trim()}, {"username": "plain", "password": "simple"}]);
    let server = "server: {trusted_proxies: [127.0.0.1]}";
    project(&format!("{server}{KEYS}  users: {users}\n  failures_per_minute: {failures_per_minute}"))
}

#[test]
fn a_key_works_in_each_of_its_headers_until_it_expires() {
    let gateway = project(KEYS).serve();
    for (name, prefix) in [("X-API-Key", ""), ("apikey", ""), ("Authorization", "Bearer ")] {
        let get = |path, key: &str| call(&gateway, "GET", path, &[(name, &format!("{prefix}{key}"))]);
        assert_eq!(get(ME, KEY).column("sub"), json!(["key:plain"]));
        assert_eq!(get(ME, "named-key-0123456789").column("sub"), json!(["reports"]));
        get("/query/db/g/staff", KEY).has_status(200);
        get("/query/db/g/staff", "named-key-0123456789").error(403);
        get(OPEN, "old-key-0123456789").error(401).mentions("expired");
        get(OPEN, "a.plain.key-012345678").error(401).omits("a.plain");
        get(OPEN, "").error(401);
    }
    assert!(!gateway.log().contains("0123456789"));
}

#[test]
fn a_token_beside_a_key_is_the_caller() {
    let gateway = project(KEYS).serve();
    let token = bearer(json!({}));
    let get =
        |authorization: &str, name, key| call(&gateway, "GET", ME, &[("Authorization", authorization), (name, key)]);
    assert_eq!(get(&token, "apikey", KEY).column("sub"), json!(["u1"]));
    assert_eq!(get(&token, "apikey", "a-project").column("sub"), json!(["u1"]));
    assert_eq!(get(&format!("Bearer {KEY}"), "apikey", KEY).column("sub"), json!(["key:plain"]));
    get(&token, "X-API-Key", "wrong").error(401);
    get(&bearer(json!({"exp": 1})), "apikey", KEY).error(401);
}

#[test]
fn users_sign_in_with_basic() {
    let gateway = with_users(30).serve();
    for _ in 0..2 {
        assert_eq!(get_as(&gateway, ME, &basic("hashed", "pass:wörd")).column("sub"), json!(["user:hashed"]));
        assert_eq!(get_as(&gateway, ME, &basic("plain", "simple")).column("sub"), json!(["user:plain"]));
        for (name, password) in [("hashed", "simple"), ("plain", "pass:wörd"), ("nobody", "pass:wörd"), ("", "")] {
            get_as(&gateway, ME, &basic(name, password)).error(401).mentions("username or password");
        }
    }
    get_as(&gateway, ME, "Basic ???").error(401);
    call(&gateway, "GET", ME, &[("Username", "plain"), ("Password", "simple")]).error(401);
}

#[test]
fn many_first_requests_with_the_right_password_all_pass() {
    let gateway = with_users(30).serve();
    std::thread::scope(|scope| {
        for _ in 0..50 {
            scope.spawn(|| assert_eq!(get_as(&gateway, ME, &basic("hashed", "pass:wörd")).status, 200));
        }
    });
}

#[test]
fn an_address_runs_out_of_guesses() {
    let gateway = with_users(3).serve();
    let from =
        |ip, credential: &str| call(&gateway, "GET", ME, &[("X-Forwarded-For", ip), ("Authorization", credential)]);
    let right = basic("hashed", "pass:wörd");
    from("192.0.2.1", &right).has_status(200);
    for _ in 0..5 {
        from("192.0.2.1", &bearer(json!({"exp": 1}))).error(401);
    }
    let statuses = std::thread::scope(|scope| {
        let guesses: [_; 12] =
            std::array::from_fn(|_| scope.spawn(|| from("192.0.2.1", &basic("hashed", "guess")).status));
        guesses.map(|guess| guess.join().unwrap())
    });
    assert_eq!([401, 429].map(|status| statuses.iter().filter(|other| **other == status).count()), [3, 9]);
    assert!(from("192.0.2.1", &right).error(429).header("Retry-After").is_some());
    from("192.0.2.1", &format!("Bearer {KEY}")).error(429);
    from("192.0.2.1", &bearer(json!({}))).has_status(200);
    from("192.0.2.2", &right).has_status(200);
}

#[test]
fn sqlmidways_accounts_are_users_while_its_switch_is_on() {
    let accounts = "accounts: [{username: app, password: 123456}]";
    let gateway = project(&format!("server: {{auth: true, {accounts}}}")).serve();
    let get = |headers| call(&gateway, "GET", ME, headers);
    assert_eq!(get(&[("Username", "app"), ("Password", "123456")]).column("sub"), json!(["user:app"]));
    get_as(&gateway, ME, &basic("app", "123456")).has_status(200);
    get(&[("Username", "app"), ("Password", "12345")]).error(401);
    get(&[("Username", "app")]).error(401);
    assert_eq!(get(&[]).error(401).header("WWW-Authenticate"), Some(r#"Basic realm="querygate", charset="UTF-8""#));
    let from_script = get(&[("X-Requested-With", "XMLHttpRequest")]);
    assert_eq!(from_script.header("WWW-Authenticate"), Some(r#"Bearer realm="querygate""#));

    let open = project(&format!("server: {{'auth': false, {accounts}}}")).serve();
    get_as(&open, "/version", &basic("app", "wrong")).has_status(200);
}
