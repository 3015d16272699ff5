//! Queries on three engines, paged as one list.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::*;

const SIZES: [usize; 3] = [3, 4, 5];

fn label(source: usize, row: usize) -> String {
    format!("s{}-r{row}", source + 1)
}

fn project(dbs: &[Database; 3]) -> Project {
    let mut config = String::from("dbs:\n");
    for (index, db) in dbs.iter().enumerate() {
        let rows: Vec<_> = (1..=SIZES[index]).map(|row| format!("({row}, '{}', 'hush')", label(index, row))).collect();
        db.exec(&format!(
            "create table item (n integer, label text, secret text); insert into item values {}",
            rows.join(",")
        ));
        let own_filter = if index == 0 { "{#label} and label = {label} {/label}" } else { "" };
        let own_limit = if index == 2 { "limit 99" } else { "" };
        config += &format!(
            "  - name: db{index}\n    type: {}\n    dsn: '{}'\n    hide: [secret]\n    groups:\n      - name: g\n        apis:\n          \
             - name: list\n            sql: select label, secret from item where 1 = 1 {{#most}} and n <= {{most}} {{/most}} {own_filter} order by n {own_limit}\n",
            db.engine.name(),
            db.dsn()
        );
    }
    let sources: Vec<_> =
        (0..3).map(|index| format!("{{name: source-{}, call: db{index}/g/list}}", index + 1)).collect();
    Project::new()
        .config(&format!("{config}unions:\n  - name: all\n    path: /items\n    sources: [{}]\n", sources.join(", ")))
}

#[test]
fn any_page_is_a_slice_of_the_sources_in_priority_order() {
    let dbs = [Database::sqlite(), Database::postgres(), Database::mysql()];
    let gateway = project(&dbs).serve();
    let page = gateway.get("/union/all?limit=5&offset=3");
    assert_eq!(page.omits("hush").column("label"), json!(["s2-r1", "s2-r2", "s2-r3", "s2-r4", "s3-r1"]));
    assert_eq!(page.json()["total"], 12);
    assert_eq!(
        page.json()["links"],
        json!({"next": "/union/all?limit=5&offset=8", "prev": "/union/all?limit=5&offset=0"})
    );

    let config = Config { cases: 80, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() };
    let requests = (Just(vec![0, 1, 2]).prop_shuffle(), 0..6_usize, 1..14_usize, 0..14_usize);
    let outcome = TestRunner::new(config).run(&requests, |(order, most, limit, offset)| {
        let all: Vec<_> =
            order.iter().flat_map(|&source| (1..=SIZES[source].min(most)).map(move |row| label(source, row))).collect();
        let priority = format!("source-{},source-{}", order[0] + 1, order[1] + 1);
        let page = gateway.get(&format!("/items?most={most}&limit={limit}&offset={offset}&priority={priority}"));
        prop_assert_eq!(page.column("label"), json!(all.iter().skip(offset).take(limit).collect::<Vec<_>>()));
        prop_assert_eq!(&page.json()["total"], &json!(all.len()));
        prop_assert_eq!(page.json()["links"]["next"].is_string(), offset + limit < all.len());
        Ok(())
    });
    outcome.unwrap();

    assert_eq!(gateway.get("/items?limit=2&offset=2&output=csv&format=upperCamel").text, "Label\r\ns1-r3\r\ns2-r1\r\n");
    assert_eq!(gateway.get("/items?most=0&output=csv").text, "label\r\n");
    gateway.get("/items?label=s1-r1").refuses("label").mentions("source-2");
    gateway.get("/items?priority=source-9").refuses("priority");
    gateway.get("/items?most=many").refuses("most");
    gateway.get("/items?show=secret").error(400);
    dbs[2].exec("drop table item");
    gateway.get("/items?limit=1").error(500);
}
