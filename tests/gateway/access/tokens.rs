//! JWTs that are signed with a secret or with a key in a file.

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::{Algorithm, EncodingKey, Header};

use super::kit::*;
use crate::support::*;

const STAFF: &str = "/query/db/g/staff";

#[test]
fn claims_decide_whether_a_signed_token_is_good() {
    let gateway = project("auth: {jwt: {secret: '${SECRET}', issuer: id, audience: [shop, app]}}").serve();
    for (changes, status) in [
        (json!({}), 200),
        (json!({"iat": after(5)}), 200),
        (json!({"aud": ["other", "app"]}), 200),
        (json!({"nbf": after(-5)}), 200),
        (json!({"sub": 7}), 200),
        (json!({"exp": after(600) as f64 + 0.5}), 200),
        (json!({"exp": u64::MAX}), 200),
        (json!({"exp": null}), 401),
        (json!({"exp": "never"}), 401),
        (json!({"exp": -1}), 401),
        (json!({"exp": after(-1)}), 401),
        (json!({"nbf": after(600)}), 401),
        (json!({"nbf": "soon"}), 401),
        (json!({"aud": null}), 401),
        (json!({"aud": []}), 401),
        (json!({"aud": "other"}), 401),
        (json!({"iss": null}), 401),
        (json!({"iss": "other"}), 401),
    ] {
        let mut claims = json!({"iss": "id", "aud": "shop"});
        claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        assert_eq!(get_as(&gateway, ME, &bearer(claims)).status, status, "{changes}");
    }
}

#[test]
fn leeway_and_algorithms_are_as_configured() {
    let gateway = project("auth: {jwt: {secret: '${SECRET}', leeway: 10m, algorithms: [HS512]}}").serve();
    let key = EncodingKey::from_secret(SECRET.as_bytes()).unwrap();
    let hs512 = |claims| get_as(&gateway, ME, &signed(&Header::new(Algorithm::HS512), &key, claims));
    hs512(json!({"exp": after(-60), "nbf": after(60), "aud": "unchecked"})).has_status(200);
    hs512(json!({"exp": after(-700)})).error(401).mentions("expired");
    get_as(&gateway, ME, &bearer(json!({}))).error(401);
}

#[test]
fn unsigned_and_malformed_tokens_are_refused_even_on_a_public_route() {
    let gateway = project(JWT).serve();
    let good = bearer(json!({}));
    get_as(&gateway, OPEN, &good.replace("Bearer ", "bearer  ")).has_status(200);
    let (head, signature) = good.rsplit_once('.').unwrap();
    let claims = URL_SAFE_NO_PAD.encode(json!({"exp": after(600), "role": "owner"}).to_string());
    for token in [
        format!("Bearer {}.{claims}.", URL_SAFE_NO_PAD.encode(r#"{"alg":"none"}"#)),
        format!("{}.{claims}.{signature}", head.split_once('.').unwrap().0),
        format!("{head}."),
        format!("{good}.x"),
        signed_with_secret("another secret of more than 32 bytes", json!({})),
        "Bearer ..".into(),
        "Bearer".into(),
    ] {
        let response = get_as(&gateway, OPEN, &token);
        let challenge = response.error(401).header("WWW-Authenticate");
        assert_eq!(challenge, Some(r#"Bearer realm="querygate", error="invalid_token""#));
    }
    get_as(&gateway, OPEN, "Digest x").error(401);
    call(&gateway, "GET", OPEN, &[("Authorization", &good), ("Authorization", &good)]).error(401);
}

#[test]
fn a_public_key_verifies_its_own_family_and_is_never_a_secret() {
    for algorithm in [Algorithm::RS256, Algorithm::PS384, Algorithm::ES256, Algorithm::ES384, Algorithm::EdDSA] {
        let pair = KeyPair::new(algorithm);
        let pem = pair.pem.public_key_pem();
        let project = project("auth: {jwt: {public_key_file: key.pem}}").file("key.pem", &pem);
        let gateway = project.serve();
        assert_eq!(get_as(&gateway, ME, &pair.bearer(Some("any"), json!({}))).column("sub"), json!(["u1"]));
        get_as(&gateway, ME, &KeyPair::new(algorithm).bearer(None, json!({}))).error(401);
        get_as(&gateway, ME, &signed_with_secret(&pem, json!({}))).error(401);
        drop(gateway);
        project.file("key.pem", pair.pem.serialize_pem()).check().fails_with(&["holds a private key"]);
    }
}

#[test]
fn roles_come_from_a_string_a_list_scopes_or_a_path() {
    for (path, right, wrong) in [
        ("role", json!({"role": "clerk"}), json!({"role": "clerks", "roles": ["clerk"]})),
        ("scope", json!({"scope": "read owner"}), json!({"scope": {"owner": true}})),
        ("realm.roles", json!({"realm": {"roles": [1, "owner"]}}), json!({"roles": ["owner"]})),
        ("https://a.example/roles", json!({"https://a.example/roles": ["clerk"]}), json!({"role": "clerk"})),
    ] {
        let project = project(&format!("auth: {{jwt: {{secret: '${{SECRET}}', roles_claim: '{path}'}}}}"));
        let gateway = project.serve();
        get_as(&gateway, STAFF, &bearer(right)).has_status(200);
        get_as(&gateway, STAFF, &bearer(wrong)).error(403);
        let token = project.run(&["token", "--role", "clerk"]).succeeds().stdout;
        get_as(&gateway, STAFF, &format!("Bearer {}", token.trim())).has_status(200);
    }
}

#[test]
fn a_token_that_was_used_stops_at_its_expiry() {
    let gateway = project(JWT).serve();
    let (mut token, mut expiry) = Default::default();
    eventually(|| {
        expiry = after(2);
        token = bearer(json!({"exp": expiry}));
        get_as(&gateway, ME, &token).status == 200
    });
    eventually(|| after(0) >= expiry);
    get_as(&gateway, ME, &token).error(401).mentions("expired");
}

#[test]
fn stale_tokens_do_not_lock_their_address_out() {
    let key = "0123456789abcdef0123456789abcdef";
    let rest = format!("failures_per_minute: 2, api_keys: [{{name: k, key: {key}}}]");
    let gateway = project(&format!("auth: {{jwt: {{secret: '${{SECRET}}'}}, {rest}}}")).serve();
    for secret in [SECRET, "the secret that was in use until yesterday"].repeat(3) {
        get_as(&gateway, ME, &signed_with_secret(secret, json!({"exp": after(-60)}))).error(401).mentions("expired");
    }
    call(&gateway, "GET", ME, &[("X-API-Key", key)]).has_status(200);
}

#[test]
fn a_claim_of_the_wrong_shape_is_not_blamed_on_the_signature() {
    let gateway = project(JWT).serve();
    for sub in [json!({"id": 7}), json!(["a"])] {
        get_as(&gateway, ME, &bearer(json!({"sub": sub}))).error(401).mentions("`sub` claim must be text or a number");
    }
    get_as(&gateway, ME, &bearer(json!({"exp": {"at": 1}}))).error(401).mentions("claim").omits("signature");
}

#[test]
fn a_reload_revokes_credentials_that_were_used() {
    let project = project("");
    let auth = |secret: &str, word: &str| {
        let hash = project.run(&["hash-password", word]).succeeds().stdout;
        let (keys, users) =
            (json!([{"name": "k", "key": word}]), json!([{"username": "u", "password_hash": hash.trim()}]));
        format!("auth: {}", json!({"jwt": {"secret": secret}, "api_keys": keys, "users": users}))
    };
    let credentials =
        |secret, word| [signed_with_secret(secret, json!({})), format!("Bearer {word}"), basic("u", word)];
    let new_secret = "another secret of more than 32 bytes";
    project.write("gateway.yaml", config(&auth(SECRET, "old")));
    let gateway = serve_unwatched(&project);
    let statuses = |all: &[String; 3]| all.each_ref().map(|credential| get_as(&gateway, ME, credential).status);
    let (old, new) = (credentials(SECRET, "old"), credentials(new_secret, "new"));
    assert_eq!((statuses(&old), statuses(&new)), ([200; 3], [401; 3]));
    reload(&project, &gateway, &auth(new_secret, "new"));
    assert_eq!((statuses(&old), statuses(&new)), ([401; 3], [200; 3]));
}

on_all_engines! {
    fn claims_reach_sql_as_values(db: Database) {
        db.exec("create table note (owner varchar(40), tenant bigint, body varchar(40))");
        db.exec("insert into note values ('x', 9007199254740993, 'mine'), ('y', 9007199254740992, 'theirs')");
        let gateway = db.project_from("
            auth: {jwt: {secret: '${SECRET}'}}
            dbs:
              - name: db
                type: ${ENGINE}
                dsn: ${DSN}
                groups:
                  - name: g
                    apis:
                      - {name: own, sql: 'select body from note where owner = {claims.sub}'}
                      - {name: tenant, allow: public, sql: 'select body from note where tenant = {claims.org.id}'}
        ").env("SECRET", SECRET).serve();
        let get = |api: &str, claims| get_as(&gateway, &format!("/query/db/g/{api}"), &bearer(claims));
        assert_eq!(get("own", json!({"sub": "x"})).column("body"), json!(["mine"]));
        assert_eq!(get("own", json!({"sub": "x' or '1'='1"})).result(), json!([]));
        get("own?claims.sub=y", json!({"sub": "x"})).error(400);
        assert_eq!(get("tenant", json!({"org": {"id": 9_007_199_254_740_993_u64}})).column("body"), json!(["mine"]));
        get("tenant", json!({"org": {"id": "0 or 1=1"}})).error(403);
        get("tenant", json!({})).error(403);
        assert!(gateway.query("tenant").error(401).header("WWW-Authenticate").is_some());
    }
}
