//! Where a request came from and what it was sent to, as far as trusted proxies tell.

use std::net::{IpAddr, SocketAddr};

use http::header::HOST;
use http::request::Parts;
use ipnet::IpNet;

use crate::config::{Place, Server};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::request::PathPrefix;

const FORWARDING_HEADERS: [&str; 6] =
    ["forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip"];
const LONGEST_PREFIX: usize = 256;

pub struct Proxies {
    trusted: Vec<IpNet>,
    serves_tls: bool,
}

pub struct Arrival<'a> {
    /// The client's address.
    pub ip: IpAddr,
    pub(super) head: &'a Parts,
    peer: IpAddr,
    is_from_proxy: bool,
    over_tls: bool,
}

impl Proxies {
    pub(super) fn read(server: &Server, place: &Place, diagnostics: &mut Diagnostics) -> Self {
        let mut trusted = Vec::new();
        for (index, text) in server.trusted_proxies.iter().enumerate() {
            let span = place.key("trusted_proxies").index(index).span();
            match text.parse::<IpNet>().or_else(|_| text.parse::<IpAddr>().map(|ip| ip.to_canonical().into())) {
                Ok(network) => {
                    if network.prefix_len() == 0 {
                        diagnostics.push(Diagnostic::warning("this lets any caller choose its own address").at(span));
                    }
                    trusted.push(network);
                }
                Err(_) => {
                    diagnostics
                        .push(Diagnostic::error("this is not an address, or a network like `10.0.0.0/8`").at(span));
                }
            }
        }
        Self { trusted, serves_tls: server.tls }
    }

    pub fn arrival<'a>(&self, head: &'a Parts, peer: IpAddr) -> Arrival<'a> {
        let peer = peer.to_canonical();
        let is_from_proxy = self.trusts(peer);
        let ip = if is_from_proxy { self.client(head, peer) } else { peer };
        Arrival { ip, head, peer, is_from_proxy, over_tls: self.serves_tls }
    }

    fn trusts(&self, ip: IpAddr) -> bool {
        self.trusted.iter().any(|network| network.contains(&ip))
    }

    /// Each proxy appends its own peer, so whatever stands left of the last stranger is that stranger's invention.
    fn client(&self, head: &Parts, peer: IpAddr) -> IpAddr {
        let lines = head.headers.get_all("x-forwarded-for").iter().rev();
        let mut client = peer;
        for hop in lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b',')).map_while(address) {
            client = hop;
            if !self.trusts(hop) {
                break;
            }
        }
        client
    }
}

impl<'a> Arrival<'a> {
    /// From this machine, and not passed on for someone else.
    pub(super) fn is_local(&self) -> bool {
        self.peer.is_loopback() && !FORWARDING_HEADERS.iter().any(|name| self.head.headers.contains_key(*name))
    }

    /// What stands before the gateway's paths in the client's URLs.
    pub fn prefix(&self) -> &'a str {
        if let Some(PathPrefix(prefix)) = self.head.extensions.get() {
            return prefix;
        }
        let stated = self.forwarded("x-forwarded-prefix").map(|prefix| prefix.strip_suffix('/').unwrap_or(prefix));
        stated.filter(|prefix| is_plain_path(prefix)).unwrap_or_default()
    }

    /// Whether a page from `origin` was served by the gateway itself.
    pub(super) fn is_own_origin(&self, origin: &str) -> bool {
        // Only a browser sets this, and it knows the public name even where a proxy hides it.
        if self.head.headers.get("sec-fetch-site").is_some_and(|site| site == "same-origin") {
            return true;
        }
        // With no word on the scheme, a proxy may have ended TLS, so an https page counts too.
        let is_secure =
            self.forwarded("x-forwarded-proto").map_or(self.over_tls, |it| it.eq_ignore_ascii_case("https"));
        let (authority, usual_port) = match origin.split_once("://") {
            Some(("https", authority)) => (authority, ":443"),
            Some(("http", authority)) if !is_secure => (authority, ":80"),
            _ => return false,
        };
        self.host().is_some_and(|host| host.strip_suffix(usual_port).unwrap_or(host).eq_ignore_ascii_case(authority))
    }

    fn host(&self) -> Option<&'a str> {
        // HTTP/2 has the host in the URI.
        let direct = || self.head.uri.authority().map(|authority| authority.as_str());
        self.forwarded("x-forwarded-host").or_else(direct).or_else(|| self.head.headers.get(HOST)?.to_str().ok())
    }

    /// The value from the proxy nearest to the client.
    fn forwarded(&self, name: &str) -> Option<&'a str> {
        let value = self.is_from_proxy.then(|| self.head.headers.get(name))??;
        value.to_str().ok()?.split(',').next().map(str::trim)
    }
}

/// Some proxies add the port.
fn address(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    let ip = hop.trim_matches(['[', ']']).parse().or_else(|_| hop.parse::<SocketAddr>().map(|socket| socket.ip()));
    ip.ok().map(|ip| ip.to_canonical())
}

/// Safe in a link, a header or a page, and unable to name another host.
fn is_plain_path(path: &str) -> bool {
    let is_plain = |segment: &str| {
        !segment.trim_matches('.').is_empty()
            && segment.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
    };
    path.len() <= LONGEST_PREFIX && path.strip_prefix('/').is_some_and(|rest| rest.split('/').all(is_plain))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn head(uri: &str, name: &str, value: &[u8]) -> Parts {
        http::Request::get(uri).header(name, value).body(()).unwrap().into_parts().0
    }

    fn proxies(serves_tls: bool) -> Proxies {
        Proxies { trusted: vec!["10.0.0.0/8".parse().unwrap()], serves_tls }
    }

    #[test]
    fn over_http2_the_own_origin_is_the_uris() {
        let head = head("https://api.example.com:443/x", "accept", b"*/*");
        let arrival = proxies(true).arrival(&head, [192, 0, 2, 1].into());
        assert!(arrival.is_own_origin("https://api.example.com"));
        assert!(!arrival.is_own_origin("http://api.example.com"));
        assert!(!arrival.is_own_origin("https://api.example.com:8443"));
        assert!(!arrival.is_local());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn nothing_that_a_client_sends_changes_its_address(invented in "[0-9a-f.:, \\[\\]é]{0,40}") {
            let head = head("/", "x-forwarded-for", format!("{invented}, 192.0.2.1:4000, 10.0.0.2").as_bytes());
            prop_assert_eq!(proxies(false).arrival(&head, [10, 0, 0, 1].into()).ip, IpAddr::from([192, 0, 2, 1]));
        }

        #[test]
        fn a_prefix_stays_a_path_on_this_host(stated in "/[a/.\\\\\"<%,]{0,6}") {
            let head = head("/", "x-forwarded-prefix", stated.as_bytes());
            let link = format!("{}/docs", proxies(false).arrival(&head, [10, 0, 0, 1].into()).prefix());
            let resolved = url::Url::parse("https://example.com/").unwrap().join(&link).unwrap();
            prop_assert_eq!(resolved.as_str(), format!("https://example.com{link}"));
        }
    }
}
