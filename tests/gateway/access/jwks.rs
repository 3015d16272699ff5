//! Keys that an identity provider publishes.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use jsonwebtoken::Algorithm;
use jsonwebtoken::jwk::Jwk;

use super::kit::*;
use crate::support::*;

struct Provider {
    url: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    status: u16,
    body: String,
    fetches: usize,
}

impl Provider {
    fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/keys", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new(State { status: 503, ..State::default() }));
        let shared = state.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
                let mut state = shared.lock().unwrap();
                state.fetches += 1;
                let State { status, body, .. } = &*state;
                let answer =
                    format!("HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
                drop(stream.write_all(answer.as_bytes()));
            }
        });
        Self { url, state }
    }

    fn answer(&self, status: u16, body: impl ToString) {
        let mut state = self.state.lock().unwrap();
        (state.status, state.body) = (status, body.to_string());
    }

    /// Beside entries that must be passed over.
    fn publish(&self, keys: &[(&str, &KeyPair)]) {
        let mut entries = vec![json!({"kty": "future"}), json!({"kty": "oct", "kid": "shared", "k": "c2hhcmVk"})];
        for (kid, pair) in keys {
            let mut jwk = Jwk::from_encoding_key(&pair.private, pair.algorithm).unwrap();
            jwk.common.key_id = Some(kid.to_string());
            entries.push(json!(jwk));
        }
        self.answer(200, json!({"keys": entries}));
    }

    fn fetches(&self) -> usize {
        self.state.lock().unwrap().fetches
    }

    fn auth(&self, refresh: &str) -> String {
        format!("auth: {{failures_per_minute: 9999, jwt: {{jwks_url: '{}', jwks_refresh: {refresh}}}}}", self.url)
    }
}

#[test]
fn a_new_kid_is_fetched_once_and_unknown_ones_cool_down() {
    let (provider, old, new) = (Provider::start(), KeyPair::new(Algorithm::RS256), KeyPair::new(Algorithm::ES256));
    provider.publish(&[("old", &old)]);
    let gateway = project(&provider.auth("1h")).serve();
    let old_token = old.bearer(Some("old"), json!({}));
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| assert_eq!(get_as(&gateway, ME, &old_token).status, 200));
        }
    });
    get_as(&gateway, ME, &old.bearer(None, json!({}))).has_status(200);
    get_as(&gateway, ME, &signed_with_secret("shared", json!({}))).error(401);
    assert_eq!(provider.fetches(), 1);

    provider.publish(&[("new", &new)]);
    let began = after(0);
    get_as(&gateway, ME, &new.bearer(Some("new"), json!({}))).has_status(200);
    assert_eq!(provider.fetches(), 2);
    get_as(&gateway, ME, &old_token).error(401);
    for number in 0..40 {
        get_as(&gateway, ME, &new.bearer(Some(&format!("unknown{number}")), json!({}))).error(401);
    }
    let cool_downs = (after(1) - began) / 10;
    assert!(provider.fetches() as u64 <= 2 + cool_downs, "{} fetches", provider.fetches());
}

#[test]
fn the_last_good_keys_outlast_an_outage_and_a_reload() {
    let (provider, pair) = (Provider::start(), KeyPair::new(Algorithm::ES256));
    provider.publish(&[("k", &pair)]);
    let gateway = project(&provider.auth("1s")).serve();
    let token = pair.bearer(Some("k"), json!({"role": "admin"}));
    get_as(&gateway, ME, &token).has_status(200);
    let oversized = format!(r#"{{"keys": []{}}}"#, " ".repeat(2 << 20));
    for (status, body) in [(500, r#"{"keys": []}"#), (200, "<html>"), (200, &oversized)] {
        provider.answer(status, body);
        let before = provider.fetches();
        eventually(|| {
            get_as(&gateway, ME, &pair.bearer(Some("k"), json!({}))).has_status(200);
            provider.fetches() > before + 1
        });
    }
    call(&gateway, "POST", "/admin/reload", &[("Authorization", &token)]).has_status(200);
    get_as(&gateway, ME, &token).has_status(200);
    assert_eq!(gateway.log().matches("cannot fetch auth.jwt.jwks_url").count(), 1);

    provider.publish(&[]);
    eventually(|| get_as(&gateway, ME, &token).status == 401);
}

#[test]
fn a_provider_that_is_down_at_the_start_is_a_503_until_it_is_back() {
    let (provider, pair) = (Provider::start(), KeyPair::new(Algorithm::ES256));
    let gateway = project(&provider.auth("1s")).serve();
    let token = pair.bearer(Some("k"), json!({}));
    get_as(&gateway, ME, &token).error(503);
    gateway.get(OPEN).has_status(200);
    provider.publish(&[("k", &pair)]);
    eventually(|| get_as(&gateway, ME, &token).status == 200);
}

#[test]
fn a_reload_ends_the_trust_in_a_withdrawn_key() {
    let (provider, old, new) = (Provider::start(), KeyPair::new(Algorithm::ES256), KeyPair::new(Algorithm::ES256));
    provider.publish(&[("old", &old), ("new", &new)]);
    let gateway = serve_unwatched(&project(&provider.auth("1h")));
    let (withdrawn, kept) = (old.bearer(Some("old"), json!({})), new.bearer(Some("new"), json!({"role": "admin"})));
    get_as(&gateway, ME, &withdrawn).has_status(200);
    provider.publish(&[("new", &new)]);
    call(&gateway, "POST", "/admin/reload", &[("Authorization", &kept)]).has_status(200);
    get_as(&gateway, ME, &withdrawn).error(401);
    get_as(&gateway, ME, &kept).has_status(200);
    assert_eq!(provider.fetches(), 2);
}
