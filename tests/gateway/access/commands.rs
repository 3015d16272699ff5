//! `key`, `hash-password`, `token` and `routes`.

use std::io::Write;
use std::process::{Command, Stdio};

use super::kit::*;
use crate::support::*;

#[test]
fn a_new_key_works_by_its_hash() {
    let [printed, another] = [(); 2].map(|()| Project::new().run(&["key"]).succeeds().stdout);
    assert_ne!(printed, another);
    let (key, hash) = printed.trim().strip_prefix("key: ").unwrap().split_once('\n').unwrap();
    let gateway = project(&format!("auth: {{api_keys: [{{name: k, {hash}}}]}}")).serve();
    call(&gateway, "GET", ME, &[("X-API-Key", key)]).has_status(200);
    call(&gateway, "GET", ME, &[("X-API-Key", hash.strip_prefix("sha256: ").unwrap())]).error(401);
}

#[test]
fn a_password_is_read_from_standard_input() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_querygate"));
    let mut child = command.arg("hash-password").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b" two words \r\n").unwrap();
    let hash = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert!(hash.starts_with("$argon2id$"), "{hash}");
    let gateway = project(&format!("auth: {{users: [{{username: u, password_hash: '{}'}}]}}", hash.trim())).serve();
    get_as(&gateway, ME, &basic("u", " two words ")).has_status(200);
    Project::new().run(&["hash-password", ""]).fails_with(&["the password is empty"]);
}

#[test]
fn a_token_has_the_configs_issuer_and_the_claims_asked_for() {
    let signing = project("auth: {jwt: {secret: '${SECRET}', issuer: id, audience: shop}}");
    let arguments = "token --sub u7 --role a --role b --claim tenant=7 --claim plan=free --expires 5m";
    let token = signing.run(&arguments.split(' ').collect::<Vec<_>>()).succeeds().stdout;
    let claims: Value = jsonwebtoken::dangerous::insecure_decode_claims(token.trim()).unwrap();
    let iat = claims["iat"].as_u64().unwrap();
    let expected = json!({"sub": "u7", "role": ["a", "b"], "tenant": 7, "plan": "free", "iat": iat, "exp": iat + 300, "iss": "id", "aud": "shop"});
    assert_eq!(claims, expected);
    get_as(&signing.serve(), ME, &format!("Bearer {}", token.trim())).has_status(200);
    signing.run(&["token", "--claim", "tenant"]).exits(2);
    project("").run(&["token"]).fails_with(&["auth.jwt.secret"]);
}

#[test]
fn routes_shows_who_may_call_what() {
    for (top, path, allow) in [
        (JWT, OPEN, "public"),
        (JWT, ME, "authenticated"),
        (JWT, "/query/db/g/staff", "[clerk, owner]"),
        (JWT, "/admin/reload", "[admin]"),
        ("", "/admin/reload", "loopback"),
    ] {
        let listing = project(top).run(&["routes"]).succeeds().stdout;
        assert!(listing.lines().any(|line| line.contains(path) && line.ends_with(allow)), "{listing}");
    }
}
