//! On MySQL a decimal parameter is exact, and its value never shows in the SQL.

use super::*;

const APIS: &str = "
    - {name: times, sql: 'select stock * {f} as v from book where id = 1', params: {f: {type: number}}}
    - name: stored
      sql: select v from (select {f} + 0 as v from book union select {f} + 0) as kept group by v
      params: {f: {type: number}}
    - {name: first, sql: 'select id as v from book order by id limit {f}', params: {f: {type: number}}}
    - {name: padded, sql: 'select cast(stock * 10 * {f} as decimal(65,30)) as v from book where id = 1'}
    - {name: prepared, kind: query, sql: show session status like 'Com_stmt_prepare'}
";

#[test]
fn every_value_runs_the_same_sql_and_keeps_its_digits() {
    let db = Database::mysql();
    db.add_books();
    let gateway = db.project_with("pool: {size: 1}", APIS).serve();
    let gives = |api: &str, f: &str, expected: &str| {
        gateway.query(&format!("{api}?f={f}")).has_status(200).mentions(&format!(r#"[{{"v":{expected}}}]"#));
    };
    let (wide, long) = ("1".repeat(60), format!("0.{}1", "0".repeat(28)));
    gives("times", "2", "6");
    gives("stored", "2", "2");
    let prepared = gateway.query("prepared").result();
    for (f, product) in [
        ("0.1", "0.3"),
        ("1.50", "4.50"),
        ("-0.25", "-0.75"),
        ("-12.5", "-37.5"),
        ("0", "0"),
        ("1234567899517.12990000001", "3703703698551.38970000003"),
        (&format!("{wide}.1"), &format!("{}.3", "3".repeat(60))),
        (&long, &long.replace('1', "3")),
    ] {
        gives("times", f, product);
        gives("stored", f, f);
    }
    for (f, product) in [("1.5e3", "4500"), ("15e-3", "0.045"), ("12.5E-1", "3.75")] {
        gives("times", f, product);
    }
    gives("times", &format!("2.{}", "0".repeat(40)), "6");
    for f in ["1e65", "1e-31", "1e99999"] {
        gateway.query(&format!("times?f={f}")).error(400);
    }
    assert_eq!(gateway.query("prepared").result(), prepared);

    gives("first", "1", "1");
    gives("padded", "10", "300");
    gives("padded", "0.01", "0.3");
}
