//! Slow, stalled and greedy clients.

use std::time::Duration;

use super::*;

const POST: &str = "POST /query/db/g/size HTTP/1.1\r\nHost: x\r\nConnection: close\r\n";
const HEALTH: &str = "GET /health HTTP/1.1\r\nHost: x\r\n\r\n";
const IN_USE: &str = r#"pool_in_use{db="db",pool="read"}"#;

/// Sends a byte at a time until the gateway has hung up.
fn drip(mut socket: TcpStream) {
    eventually(|| socket.write_all(b"x").is_err());
}

/// An HTTP/2 frame.
fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    [&(payload.len() as u32).to_be_bytes()[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

/// Opens an HTTP/2 connection with a GET as stream 1, and never widens a window.
fn http2_get(gateway: &Gateway, path: &str) -> TcpStream {
    let headers = [&[0x82, 0x86, 0x01, 1, b'x', 0x04, path.len() as u8], path.as_bytes()].concat();
    sending(
        gateway,
        [b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".to_vec(), frame(4, 0, 0, &[]), frame(1, 5, 1, &headers)].concat(),
    )
}

fn skip_to_frame(socket: &mut TcpStream, kind: u8) {
    let mut head = [0xff; 9];
    while head[3] != kind {
        socket.read_exact(&mut head).unwrap();
        socket.read_exact(&mut vec![0; u32::from_be_bytes([0, head[0], head[1], head[2]]) as usize]).unwrap();
    }
}

#[test]
fn a_head_that_never_ends_is_cut_off() {
    let gateway = project("server: {timeouts: {header: 1s, idle: 10m}}").serve();
    let mut kept = sending(&gateway, HEALTH);
    kept.read_exact(&mut [0; 12]).unwrap();
    for start in ["", "GET /health HTT", "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"] {
        until_closed(sending(&gateway, start));
    }
    drip(sending(&gateway, "GET /health HTTP/1.1\r\nX-Slow: "));

    // An idle connection has outlived all those, and its later heads are timed too.
    kept.write_all(b"GET /version HTTP/1.1\r\nHost: x\r\n\r\n").unwrap();
    let mut seen = Vec::new();
    while !seen.ends_with(b"querygate") {
        let mut byte = [0];
        kept.read_exact(&mut byte).unwrap();
        seen.extend(byte);
    }
    kept.write_all(b"GET /health HTTP/1.1\r\nX-Slow: ").unwrap();
    drip(kept);
}

#[test]
fn an_idle_connection_is_closed_but_a_busy_one_is_not() {
    let gateway = project("server: {timeouts: {idle: 300ms, send: 1s, header: 10m, body: 10m}}").serve();
    let busy = in_flight(&gateway, "/query/db/g/one");
    assert!(until_closed(sending(&gateway, HEALTH)).contains("200 OK"));
    let mut http2 = http2_get(&gateway, "/health");
    skip_to_frame(&mut http2, 7);
    until_closed(http2);
    assert!(finish(busy).contains("200 OK"));
}

#[test]
fn a_body_that_never_ends_is_a_408() {
    let gateway = project("server: {timeouts: {body: 300ms}}").serve();
    for rest in ["Content-Length: 100\r\n\r\n{", "Transfer-Encoding: chunked\r\n\r\n1\r\n{\r\n"] {
        let answer = until_closed(sending(&gateway, format!("{POST}{rest}")));
        assert!(answer.starts_with("HTTP/1.1 408") && answer.contains("server.timeouts.body"), "{answer}");
    }
    drip(sending(&gateway, format!("{POST}Content-Length: 1000000\r\n\r\n")));
}

#[test]
fn a_reader_that_stalls_loses_its_response_and_frees_the_database() {
    let gateway = project("server: {timeouts: {send: 500ms}}").serve();
    let socket = gateway.begin("GET", ENDLESS_ROWS);
    eventually(|| requests(&gateway, "rows", 499) == 1.0 && metric(&gateway, IN_USE) == 0.0);
    assert!(!until_closed(socket).ends_with("\r\n0\r\n\r\n"));

    // Only the stream is reset: the connection still answers a ping.
    let mut http2 = http2_get(&gateway, ENDLESS_ROWS);
    skip_to_frame(&mut http2, 3);
    http2.write_all(&frame(6, 0, 0, &[0; 8])).unwrap();
    skip_to_frame(&mut http2, 6);
    eventually(|| requests(&gateway, "rows", 499) == 2.0 && metric(&gateway, IN_USE) == 0.0);
}

#[test]
fn connections_past_the_cap_wait_their_turn() {
    let gateway = project("server: {limits: {connections: 2}, timeouts: {body: 10m}}").serve();
    let [first, _second] = [(); 2].map(|()| in_flight(&gateway, "/query/db/g/one"));
    let mut third = gateway.begin("GET", "/health");
    logs(&gateway, "server.limits.connections");
    let patience = third.read_timeout().unwrap();
    third.set_read_timeout(Some(Duration::from_millis(500))).unwrap();
    assert!(third.read(&mut [0]).is_err());
    third.set_read_timeout(patience).unwrap();
    finish(first);
    assert!(until_closed(third).contains("200 OK"));
}

#[test]
fn a_large_body_waits_for_memory_and_a_small_one_does_not() {
    let project = project("server: {limits: {body: 1MiB, bodies: 1MiB}, timeouts: {body: 10m}}");
    let gateway = unwatched(&project);
    let holder = sending(&gateway, format!("{POST}Content-Length: 1000000\r\n\r\n{}", " ".repeat(70_000)));
    project.write("gateway.yaml", project.read("gateway.yaml").replace("10m}", "2s}"));
    reload(&gateway);
    let send = |length| gateway.query_with("size", json!({"text": "x".repeat(length)}));
    eventually(|| send(100_000).text.contains("server.limits.bodies"));
    assert_eq!(send(60_000).column("n"), json!([60_000]));
    drop(holder);
    eventually(|| send(100_000).status == 200);
}

#[test]
fn input_past_each_limit_is_refused_within_a_memory_cap() {
    let apis = format!(
        "{APIS}  - {{name: list, sql: 'select 1 as n where 1 in {{ids}}', params: {{ids: {{items: {{type: integer}}}}}}}}"
    );
    let project =
        Project::new().file("gateway.yaml", config("server: {limits: {bodies: 16MiB}, timeouts: {body: 10m}}", &apis));
    let gateway = project.serve();
    gateway.query("one").has_status(200);
    let at_rest = gateway.peak_memory();

    let chunk = format!("100000\r\n{}\r\n", " ".repeat(1 << 20));
    std::thread::scope(|scope| {
        for _ in 0..40 {
            scope.spawn(|| {
                let mut socket = sending(&gateway, format!("{POST}Transfer-Encoding: chunked\r\n\r\n"));
                (0..9).take_while(|_| socket.write_all(chunk.as_bytes()).is_ok()).count();
                assert!(until_closed(socket).contains("server.limits.body)"));
            });
        }
    });
    let answer = until_closed(sending(&gateway, format!("{POST}Content-Length: 999999999999\r\n\r\n")));
    assert!(answer.starts_with("HTTP/1.1 413"), "{answer}");
    gateway.query(&format!("one?_={}", "x".repeat(20_000))).error(414).mentions("server.limits.url");
    let mut socket = sending(&gateway, "GET /health HTTP/1.1\r\nX-Long: ");
    assert!((0..1000).any(|_| socket.write_all(&[b'x'; 1 << 20]).is_err()), "a head of a gigabyte was taken");
    let list = format!("{{\"ids\": [{}1]}}", "1,".repeat(1_000_000));
    gateway.request("POST", "/query/db/g/list").json(list).send().error(400).mentions("server.limits.list_items");
    let deep = format!("{{\"text\": {}{}}}", "[".repeat(1_000_000), "]".repeat(1_000_000));
    gateway.request("POST", "/query/db/g/size").json(deep).send().error(400).mentions("64");

    gateway.query("one").has_status(200);
    let growth = gateway.peak_memory() - at_rest;
    assert!(growth < 128, "360 MiB of bodies took {growth} MiB");
}
