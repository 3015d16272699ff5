//! Large results.

use std::io::{BufRead, BufReader, Read};

use crate::support::*;

/// About 100 bytes a row, so the whole result is well over the memory allowed.
const MILLION: &str = "
    - name: million
      sql: |
        select a.n * 1000 + b.n as id,
          'Call me Ishmael. Some years ago, never mind how long precisely, having little or no money' as line
        from thousand a cross join thousand b
    - name: one
      sql: select n from thousand where n = 1
";

on_all_engines! {
    fn a_million_rows_stream_in_little_memory(db: Database) {
        db.add_thousand();
        let gateway = db.project_with("timeout: 10m", MILLION).serve();
        let response = gateway.request("GET", "/query/db/g/million").stream();
        assert_eq!(response.status(), 200);
        // Nothing is read until the gateway has stopped of its own accord: without back-pressure, at the last row.
        let mut used = 0;
        eventually(|| std::mem::replace(&mut used, gateway.processor_time()) == used && gateway.is_idle());

        let mut seen = vec![false; 1_000_000];
        let mut body = BufReader::with_capacity(1 << 16, response.into_body().into_reader());
        let mut row = Vec::new();
        for index in 0..seen.len() {
            row.clear();
            body.read_until(b'}', &mut row).unwrap();
            let opening = if index == 0 { r#"{"result":[{"id":"# } else { r#",{"id":"# };
            let (id, rest) = str::from_utf8(&row).unwrap().strip_prefix(opening).unwrap().split_once(',').unwrap();
            assert!(rest.ends_with(r#"no money"}"#), "{rest}");
            assert!(!std::mem::replace(&mut seen[id.parse::<usize>().unwrap()], true), "row {id} came twice");
        }
        assert_eq!(std::io::read_to_string(body).unwrap().trim_end(), "]}");
        assert!(gateway.peak_memory() < 64, "{} MiB", gateway.peak_memory());
    }

    fn a_failure_midway_aborts_the_transfer(db: Database) {
        db.add_thousand();
        // The smallest integer has no absolute value.
        let gateway = db.project_with("pool: {size: 1, wait: 60s}", "
            - name: failsAt
              sql: |
                select abs(case when a.n = {n} and b.n = {n} then a.n - b.n - 9223372036854775807 - 1 else 0 end) as n,
                  'a row that is wide enough to fill the first chunks quickly' as line
                from thousand a cross join thousand b
            - name: one
              sql: select n from thousand where n = 1
        ").serve();
        let response = gateway.request("GET", "/query/db/g/failsAt?n=60").stream();
        assert_eq!(response.status(), 200);
        let mut received = Vec::new();
        assert!(response.into_body().into_reader().read_to_end(&mut received).is_err(), "the body ended normally");
        assert!(serde_json::from_slice::<serde::de::IgnoredAny>(&received).is_err());

        let early = gateway.query("failsAt?n=0");
        assert!(early.status >= 400, "{early}");
        early.error(early.status);
        let small = gateway.query("one");
        assert_eq!(small.column("n"), json!([1]));
        assert_eq!(small.header("Content-Length"), Some(small.text.len().to_string().as_str()));
    }

    fn a_reader_that_leaves_midway_frees_its_connection(db: Database) {
        db.add_thousand();
        let gateway = db.project_with("pool: {size: 1, wait: 60s}\ntimeout: 10m", MILLION).serve();
        for _ in 0..2 {
            gateway.begin("GET", "/query/db/g/million").read_exact(&mut [0; 100_000]).unwrap();
            assert_eq!(gateway.query("one").column("n"), json!([1]));
        }
    }
}
