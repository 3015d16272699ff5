//! `paginate`.

use crate::support::*;

on_all_engines! {
    fn links_walk_every_row_once_in_order(db: Database) {
        db.add_thousand();
        let gateway = db.serve("
            - name: list
              paginate: {default: 7, max: 50}
              sql: select n from thousand where n < {below} {#skip} and n not in {skip} {/skip} order by n desc -- newest first
            - name: uncounted
              paginate: {count: false}
              sql: select n from thousand order by n
            - name: estimated
              paginate: {count: 'select max(n) from thousand where n < {below}'}
              sql: select n from thousand where n < {below} order by n
        ");
        let mut page = gateway.query_with("list?format=upperCamel", json!({"below": 23, "skip": [3, 4]})).json();
        assert_eq!((&page["total"], &page["links"]["prev"]), (&json!(21), &Value::Null));
        let mut seen = Vec::new();
        loop {
            seen.extend(page["result"].as_array().unwrap().iter().map(|row| row["N"].as_i64().unwrap()));
            let Some(next) = page["links"]["next"].as_str() else { break };
            page = gateway.get(next).json();
            assert_eq!(page["total"], 21);
        }
        assert_eq!(seen, (0..23).rev().filter(|n| ![3, 4].contains(n)).collect::<Vec<_>>());
        assert_eq!(gateway.get(page["links"]["prev"].as_str().unwrap()).column("N")[0], 15);

        let beyond = gateway.query("list?below=5&offset=100").json();
        assert_eq!((&beyond["result"], &beyond["total"], &beyond["links"]["next"]), (&json!([]), &json!(5), &Value::Null));
        for query in ["limit=51", "limit=0", "offset=-1", "limit=x"] {
            gateway.query(&format!("list?below=5&{query}")).error(400);
        }
        let last = gateway.query("uncounted?offset=900").json();
        assert_eq!((last["result"].as_array().unwrap().len(), &last["total"], &last["links"]["next"]), (100, &Value::Null, &Value::Null));
        assert_eq!(gateway.query("estimated?below=500").json()["total"], 499);
        let csv = gateway.query("list?below=20&limit=2&output=csv");
        assert_eq!((csv.text.as_str(), csv.header("x-total-count")), ("n\r\n19\r\n18\r\n", Some("20")));
        assert_eq!(csv.header("link"), Some(r#"</query/db/g/list?output=csv&below=20&limit=2&offset=2>; rel="next""#));
    }
}

#[test]
fn what_cannot_be_paged_is_a_compile_error() {
    let db = Database::sqlite();
    db.add_books();
    let project = db.project(
        "
        - {name: a, paginate: true, sql: select id from book limit 3}
        - {name: b, paginate: true, sql: delete from book}
        - {name: c, paginate: {count: select nope from book}, sql: select id from book}
        - {name: d, paginate: {count: select title from book}, sql: select id from book}
        ",
    );
    project.check().fails_with(&[
        "limit or offset of its own",
        "only a query",
        "one number",
        &project.place_of("gateway.yaml", "nope"),
    ]);
}

#[test]
fn a_shared_definition_yields_to_a_nearer_one() {
    let db = Database::sqlite();
    db.add_thousand();
    let config = "
        params: {limit: {default: 50, maximum: 500}, least: {default: 0}}
        dbs:
          - name: db
            type: sqlite
            dsn: ${DSN}
            groups:
              - name: g
                apis:
                  - name: list
                    paginate: {default: 1, max: 2}
                    params: {least: {default: 998}}
                    sql: select n from thousand where n >= {least} order by n
        unions: [{name: all, sources: [{name: one, call: db/g/list}]}]
    ";
    let gateway = db.project_from(config).serve();
    assert_eq!(gateway.query("list").column("n"), json!([998]));
    gateway.query("list?limit=3").refuses("limit");
    assert_eq!(gateway.get("/union/all").column("n"), json!([998, 999]));
}
