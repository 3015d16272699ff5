//! Deep pages of a million rows, and large inserts. Work is measured by the engines' counters and plans, never in time.

use super::{next_page, project};
use crate::support::*;

const ROWS: usize = 1_000_000;
const PAGE: usize = 50;

/// Both sort columns have ties, and `score` is null in a tenth of the rows.
fn add_events(db: &Database) {
    db.add_thousand();
    let divided = db.engine.pick("/", "/", "div");
    db.exec(&format!(
        "create table event (id integer primary key, happened integer not null, score integer);
         insert into event
           select id, id {divided} 7, case when id % 10 > 0 then id {divided} 3 end
           from (select high.n * 1000 + low.n as id from thousand high cross join thousand low) numbers;
         create index by_time on event (happened, id);
         create index by_score on event (score, id);
         {}",
        db.engine.pick("", "analyze event", "analyze table event"),
    ));
}

/// Counts the rows and index entries that the gateway's only connection has read. SQLite has no such counter.
fn rows_read(db: &Database, gateway: &Gateway) -> u64 {
    let counted = gateway.query("counter").column("n");
    match db.engine {
        Engine::Postgres => db.value(
            "select seq_tup_read + (select sum(idx_tup_read) from pg_stat_user_indexes i where i.relid = t.relid)
             from pg_stat_user_tables t where relname = 'event'",
        ),
        _ => counted[0].to_string(),
    }
    .parse()
    .unwrap()
}

fn counter_sql(db: &Database) -> String {
    match db.engine {
        Engine::Sqlite => "select 0 as n".into(),
        Engine::Postgres => "select pg_stat_force_next_flush()::text as n".into(),
        Engine::Mysql => format!(
            "select cast(sum(variable_value) as signed) as n from {}.session_status \
             where upper(variable_name) like 'HANDLER_READ%' or upper(variable_name) = 'HANDLER_ICP_ATTEMPTS'",
            if db.value("select version()").contains("MariaDB") { "information_schema" } else { "performance_schema" }
        ),
    }
}

/// SQLite's plan for the last statement on `event` that the gateway logged from byte `since` on.
fn logged_plan(db: &Database, gateway: &Gateway, since: usize) -> String {
    // The log lags behind the responses, so a later statement marks where the request's lines end.
    gateway.query("counter").result();
    eventually(|| gateway.log()[since..].contains(&counter_sql(db)));
    let log = gateway.log();
    let line = log[since..].lines().rfind(|line| line.contains("DEBUG") && line.contains("event")).unwrap();
    let statement = line[line.to_lowercase().find("select ").unwrap()..].replace("\\\"", "\"").replace("\\'", "'");
    let sql = regex::Regex::new(r"\?\d*").unwrap().replace_all(&statement, "(7 + 0)").into_owned();
    let steps = db.rows(&format!("explain query plan {sql}"));
    steps.into_iter().map(|mut step| step.pop().flatten().unwrap() + "\n").collect()
}

/// Gets a page, and asserts that the engine went straight to its rows.
fn indexed_page(db: &Database, gateway: &Gateway, path: &str) -> Response {
    if db.engine == Engine::Sqlite {
        let since = gateway.log().len();
        let page = gateway.get(path);
        let plan = logged_plan(db, gateway, since);
        // A scan in the index's order ends with the page, so it serves the first page and no other.
        let scans = plan.lines().any(|step| step.starts_with("SCAN") && !step.contains("subquery"));
        assert!(!(scans && path.contains("cursor=")), "{path} scans:\n{plan}");
        assert!(!plan.contains("TEMP B-TREE"), "{path} sorts:\n{plan}");
        return page;
    }
    let before = rows_read(db, gateway);
    let page = gateway.get(path);
    let read = (rows_read(db, gateway) - before) as usize;
    assert!((PAGE..PAGE * 40).contains(&read), "{path} read {read} rows");
    page
}

fn ids(page: &Response) -> Vec<String> {
    page.has_status(200).json().as_array().unwrap().iter().map(|row| row["id"].to_string()).collect()
}

on_all_engines! {
    fn the_last_page_of_a_million_rows_uses_the_index_as_the_first_does(db: Database) {
        add_events(&db);
        let keys = format!(
            "pool: {{size: 1}}\ntimeout: 5m\ntables: [{{name: event}}]\ngroups: [{{name: g, apis: [{{name: counter, sql: \"{}\"}}]}}]",
            counter_sql(&db)
        );
        let gateway = project(&db, "server: {debug: true}", &keys).serve();
        // Each order, with SQL that lists its last rows backwards.
        for (order, backwards) in [
            ("", "order by id desc"),
            ("&order=id.desc", "order by id"),
            ("&order=happened", "order by happened desc, id desc"),
            ("&order=happened.desc,id.desc", "order by happened, id"),
            ("&order=score", "where score is null order by id desc"),
            ("&order=score.desc,id.desc", "where score is not null order by score, id"),
            ("&order=score.nullsfirst", "where score is not null order by score desc, id desc"),
        ] {
            let first = format!("/api/db/event?limit={PAGE}{order}");
            assert_eq!(ids(&indexed_page(&db, &gateway, &first)).len(), PAGE);

            // An offset stands in for the 20,000 links before these.
            let follow = |offset: usize| {
                let path = format!("{first}&offset={offset}");
                let next = next_page(&path, gateway.get(&path).has_status(200).header("Link")).expect("a next link");
                indexed_page(&db, &gateway, &next)
            };
            assert_eq!(ids(&follow(0)).len(), PAGE);
            let last = follow(ROWS - 2 * PAGE);
            let mut expected = db.column(&format!("select id from event {backwards} limit {PAGE}"));
            expected.reverse();
            assert_eq!(ids(&last), expected, "{first}");
            assert_eq!(last.header("Link"), None, "{first}");
        }
    }

    fn ten_thousand_rows_insert_in_one_request_or_not_at_all(db: Database) {
        // Eight values a row are more than any engine has placeholders.
        db.exec(
            "create table reading (id <key>, label varchar(20) not null unique,
               a integer, b integer, c integer, d integer, e integer, f integer, g integer)",
        );
        let gateway = project(&db, "", "tables: [{name: reading, grants: [{to: public, can: [read, create]}]}]").serve();
        let row = |n: usize| json!({"label": format!("r{n}"), "a": n, "b": 1, "c": 2, "d": 3, "e": 4, "f": 5, "g": null});

        gateway.post("/api/db/reading", (0..10_000).map(|n| row(n % 9_999)).collect()).has_status(409);
        assert_eq!(db.value("select count(*) from reading"), "0");

        let request = gateway.request("POST", "/api/db/reading?select=a").header("Prefer", "return=representation");
        let created = request.json((0..10_000).map(row).collect::<Value>()).send();
        assert!(created.has_status(201).json() == (0..10_000).map(|n| json!({"a": n})).collect::<Value>(), "{created}");
        let stored = db.rows("select count(*), sum(a), sum(f), count(g) from reading").remove(0);
        assert_eq!(stored, ["10000", "49995000", "50000", "0"].map(|total| Some(total.to_owned())));
    }
}
