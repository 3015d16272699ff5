//! Rate limits within one instance.

use super::kit::*;
use crate::support::*;

pub const LIMITED: &str = "/query/db/g/limited";

/// The status, with `RateLimit-Limit` and `RateLimit-Remaining`.
pub fn standing(response: &Response) -> (u16, u32, u32) {
    let number = |name| response.header(name).unwrap_or_else(|| panic!("no {name}: {response:?}")).parse().unwrap();
    assert!((1..=3600).contains(&number("RateLimit-Reset")));
    if response.status == 429 {
        assert_eq!(number("Retry-After"), number("RateLimit-Reset"));
        assert_eq!(response.json()["code"], "rate_limited");
    }
    (response.status, number("RateLimit-Limit"), number("RateLimit-Remaining"))
}

#[test]
fn the_top_limit_and_the_nearest_both_apply() {
    let gateway = project("rate_limit: {requests: 5, per: 1h}").serve();
    let seen = [LIMITED, LIMITED, LIMITED, OPEN, "/nowhere", "/info", OPEN].map(|path| standing(&gateway.get(path)));
    assert_eq!(seen, [(200, 2, 1), (200, 2, 0), (429, 2, 0), (200, 5, 2), (404, 5, 1), (200, 5, 0), (429, 5, 0)]);
    assert_eq!(gateway.get("/health").has_status(200).header("RateLimit-Limit"), None);
}

#[test]
fn routes_share_their_levels_limit_unless_they_have_a_nearer_one() {
    let config = "
        dbs:
          - name: db
            type: sqlite
            dsn: ':memory:'
            rate_limit: {requests: 60, per: 1d, burst: 2}
            groups:
              - {name: g, apis: [{name: a, sql: select 1 as n}, {name: b, sql: select 1 as n}]}
              - name: near
                rate_limit: {requests: 3, per: 1h}
                apis: [{name: a, sql: select 1 as n}]
    ";
    let gateway = Project::new().config(config).serve();
    let seen = ["g/a", "g/b", "g/a", "near/a"].map(|api| standing(&gateway.get(&format!("/query/db/{api}"))));
    assert_eq!(seen, [(200, 2, 1), (200, 2, 0), (429, 2, 0), (200, 3, 2)]);
}

#[test]
fn by_chooses_what_has_a_counter() {
    let (u1, u2) = (bearer(json!({})), bearer(json!({"sub": "u2"})));
    let u1_again = bearer(json!({"jti": "another token"}));
    let requests = [(OPEN, &u1), ("/open", &u2), (ME, &u1_again)];
    for (by, expected) in [("caller", [200, 200, 429]), ("ip", [200, 429, 429]), ("route", [200, 429, 200])] {
        let gateway = project(&format!("{JWT}\nrate_limit: {{requests: 1, per: 1h, by: {by}}}")).serve();
        if by == "route" {
            // Those who may not call a route cannot use up its limit.
            gateway.get(ME).error(401);
        }
        assert_eq!(requests.map(|(path, token)| get_as(&gateway, path, token).status), expected, "by {by}");
    }
}

#[test]
fn a_key_has_its_own_limit_which_no_token_can_spend() {
    let key = "{name: k, key: key-0123456789abcdef, rate_limit: {requests: 3, per: 1h}}";
    let gateway = project(&format!("auth: {{jwt: {{secret: '${{SECRET}}'}}, api_keys: [{key}]}}")).serve();
    get_as(&gateway, LIMITED, &bearer(json!({"sub": "key:k"}))).has_status(200);
    let seen = [LIMITED, OPEN, ME, ME].map(|path| standing(&get_as(&gateway, path, "Bearer key-0123456789abcdef")));
    assert_eq!(seen, [(200, 2, 1), (200, 3, 1), (200, 3, 0), (429, 3, 0)]);
}

#[test]
fn requests_come_back_with_time() {
    let gateway = project("rate_limit: {requests: 1, per: 1s}").serve();
    eventually(|| gateway.get(OPEN).status == 429);
    eventually(|| gateway.get(OPEN).status == 200);
}

#[test]
fn counters_survive_a_reload_unless_their_limit_changes() {
    let top = |requests| format!("{JWT}\nrate_limit: {{requests: {requests}, per: 1h}}");
    let project = project(&top(9));
    let gateway = serve_unwatched(&project);
    assert_eq!(standing(&gateway.get(LIMITED)), (200, 2, 1));
    reload(&project, &gateway, &top(9));
    assert_eq!(standing(&gateway.get(OPEN)), (200, 9, 7));
    reload(&project, &gateway, &top(20));
    assert_eq!(standing(&gateway.get(OPEN)), (200, 20, 19));
    assert_eq!(standing(&gateway.get(LIMITED)), (200, 2, 0));
}
