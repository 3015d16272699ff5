//! The largest requests.

use std::io::{BufRead, BufReader, Write};

use crate::support::*;

const APIS: &str = "
    - name: some
      sql: select count(*) as n from book where id in {ids}
    - name: titled
      unknown_params: ignore
      sql: select count(*) as n from book {#title} where title = {title} {/title}
";

fn ids(count: u32) -> Value {
    json!({"ids": (1..=count).collect::<Vec<_>>()})
}

/// The status line of the answer to a request that is never finished.
fn status_after(gateway: &Gateway, rest_of_request: &str) -> String {
    let mut socket = gateway.socket();
    socket
        .write_all(format!("POST /query/db/g/titled HTTP/1.1\r\nHost: test\r\n{rest_of_request}").as_bytes())
        .unwrap();
    BufReader::new(socket).lines().next().unwrap().unwrap()
}

on_all_engines! {
    fn the_default_limits_are_exact_and_named(db: Database) {
        db.add_books();
        let gateway = db.serve(APIS);
        assert_eq!(gateway.query_with("some", ids(10_000)).column("n"), json!([4]));
        let refused = gateway.query_with("some", ids(10_001));
        assert!(refused.error(400).text.replace(',', "").contains("10000"), "{refused}");

        let nested = |depth: usize| {
            let body = format!(r#"{{"deep": {}{}}}"#, "[".repeat(depth - 1), "]".repeat(depth - 1));
            gateway.request("POST", "/query/db/g/titled").json(body).send()
        };
        nested(64).result();
        nested(65).error(400).mentions("64");
        nested(100_000).error(400).mentions("64");

        gateway.query(&format!("titled?title={}", "a".repeat(16_000))).result();
        gateway.query(&format!("titled?title={}", "a".repeat(16_400))).error(414).mentions("16");

        let padded = format!("{{}}{}", " ".repeat((8 << 20) - 2));
        gateway.request("POST", "/query/db/g/titled").json(padded).send().result();
        assert!(status_after(&gateway, &format!("Content-Length: {}\r\n\r\n", (8 << 20) + 1)).contains("413"));
    }

    fn limits_can_be_changed(db: Database) {
        db.add_books();
        let project = db.project(APIS);
        let limits = "server:\n  limits: {body: 1KiB, url: 32KiB, list_items: 3}\n";
        project.write("gateway.yaml", project.read("gateway.yaml") + limits);
        let gateway = project.serve();

        gateway.query_with("some", ids(3)).result();
        gateway.query_with("some", ids(4)).refuses("ids");
        gateway.query("some?ids=1,2,3,4").refuses("ids");
        gateway.query(&format!("titled?title={}", "a".repeat(20_000))).result();
        let refused = gateway.query_with("titled", json!({"title": "a".repeat(1024)}));
        assert!(["1024", "1KiB", "1 KiB"].iter().any(|limit| refused.error(413).text.contains(limit)), "{refused}");
        let chunk = format!("Transfer-Encoding: chunked\r\n\r\n800\r\n{}\r\n", " ".repeat(0x800));
        assert!(status_after(&gateway, &chunk).contains("413"));
    }
}
