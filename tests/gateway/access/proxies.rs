//! Whose word is taken for a caller's address.

use super::kit::*;
use super::limits::LIMITED;
use crate::support::*;

const TRUSTING: &str = "server: {trusted_proxies: [127.0.0.1, 10.0.0.0/8]}";

#[test]
fn a_stranger_cannot_choose_its_address() {
    let gateway = project("server: {trusted_proxies: [10.0.0.0/8]}").serve();
    let from = |path, ip| call(&gateway, "GET", path, &[("X-Forwarded-For", ip)]);
    assert_eq!(from(OPEN, "192.0.2.1").column("ip"), json!(["127.0.0.1"]));
    assert_eq!(["192.0.2.1", "192.0.2.2", "192.0.2.3"].map(|ip| from(LIMITED, ip).status), [200, 200, 429]);
}

#[test]
fn the_client_is_the_last_hop_that_is_not_a_trusted_proxy() {
    let gateway = project(TRUSTING).serve();
    for (lines, client) in [
        (&["198.51.100.9, 192.0.2.1, 10.1.1.1"][..], "192.0.2.1"),
        (&["198.51.100.9", "192.0.2.1:5000"], "192.0.2.1"),
        (&["[2001:db8::1]:443"], "2001:db8::1"),
        (&["::ffff:192.0.2.1"], "192.0.2.1"),
        (&["192.0.2.1, unknown, 10.1.1.1"], "10.1.1.1"),
        (&[], "127.0.0.1"),
    ] {
        let headers: Vec<_> = lines.iter().map(|line| ("X-Forwarded-For", *line)).collect();
        assert_eq!(call(&gateway, "GET", OPEN, &headers).column("ip"), json!([client]));
    }
}

#[test]
fn ipv6_callers_count_by_their_network() {
    let gateway = project(TRUSTING).serve();
    let statuses = ["2001:db8::1", "2001:db8::ffff:0:0:2", "2001:db8::3", "2001:db8:0:1::1"]
        .map(|ip| call(&gateway, "GET", LIMITED, &[("X-Forwarded-For", ip)]).status);
    assert_eq!(statuses, [200, 200, 429, 200]);
}

#[test]
fn without_auth_only_this_machine_may_reload() {
    for top in ["", TRUSTING] {
        let gateway = project(top).serve();
        for header in [
            ("X-Forwarded-For", "192.0.2.1"),
            ("X-Forwarded-For", "127.0.0.1"),
            ("Forwarded", "for=192.0.2.1"),
            ("X-Real-IP", "192.0.2.1"),
            ("Origin", "https://other.example"),
        ] {
            call(&gateway, "POST", "/admin/reload", &[header]).error(403);
        }
        call(&gateway, "POST", "/admin/reload", &[]).has_status(200);
    }
}
