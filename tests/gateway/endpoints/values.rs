//! Values that read the same on every engine, and can be written back.

use crate::support::*;

/// A table `item` with these `name type` columns, with endpoints that write and read each by its name.
fn project(db: &Database, columns: &[&str]) -> Project {
    db.exec(&format!("create table item (id integer, {}); insert into item (id) values (1)", columns.join(", ")));
    let apis = columns.iter().map(|column| column.split_once(' ').unwrap().0).map(|name| {
        format!(
            "- {{name: set_{name}, sql: 'update item set {name} = {{v}} where id = 1'}}\n\
             - {{name: get_{name}, returns: one, sql: select {name} as v from item}}\n\
             - {{name: quoted_{name}, returns: one, big_numbers: string, sql: select {name} as v from item}}\n"
        )
    });
    db.project(&apis.collect::<String>())
}

/// Writes JSON text, and gives the JSON text that is read back.
#[track_caller]
fn written(gateway: &Gateway, column: &str, json: &str) -> String {
    let path = format!("/command/db/g/set_{column}");
    gateway.request("POST", &path).json(format!(r#"{{"v":{json}}}"#)).send().result();
    let response = gateway.query(&format!("get_{column}"));
    let body = response.has_status(200).text.trim_end();
    body.strip_prefix(r#"{"result":{"v":"#).and_then(|rest| rest.strip_suffix("}}")).expect(body).to_owned()
}

#[track_caller]
fn assert_round_trips(gateway: &Gateway, column: &str, values: &[&str]) {
    for value in ["null"].iter().chain(values) {
        assert_eq!(written(gateway, column, value), *value, "in {column}");
    }
}

on_all_engines! {
    fn numbers_keep_every_digit(db: Database) {
        let columns = ["small integer", "big bigint", "exact decimal(30, 11)", "inexact <double>"];
        let gateway = project(&db, &columns).serve();
        assert_round_trips(&gateway, "small", &["0", "-2147483648", "7"]);
        assert_round_trips(&gateway, "big", &["-9223372036854775808", "9223372036854775222"]);
        assert_round_trips(&gateway, "inexact", &["0.1", "-2.5", "0.30000000000000004"]);
        // SQLite stores decimals as floats.
        let exact = if db.engine == Engine::Sqlite { "1234.12990000001" } else { "1234567899517.12990000001" };
        assert_round_trips(&gateway, "exact", &[exact]);

        assert_eq!(gateway.query("quoted_big").result()["v"], "9223372036854775222");
        assert_eq!(gateway.query("quoted_exact").result()["v"], exact);
        assert_eq!(written(&gateway, "big", r#""9223372036854775221""#), "9223372036854775221");
        gateway.command("set_big", json!({"v": "9223372036854775808"})).error(400);
    }

    fn text_booleans_blobs_and_json_round_trip(db: Database) {
        let columns = ["words text", "code char(2)", "flag boolean", "bytes <blob>", "doc <json>"];
        let gateway = project(&db, &columns).serve();
        assert_round_trips(&gateway, "words", &[r#""""#, r#""007""#, r#""null""#, r#""größe 📚 \"q\" \\ \n\t\u0001""#]);
        assert_round_trips(&gateway, "flag", &["true", "false"]);

        assert_round_trips(&gateway, "code", &[r#""DE""#]);
        gateway.command("set_code", json!({"v": "DEU"})).error(400);
        assert_eq!(db.value("select code from item"), "DE");

        assert_round_trips(&gateway, "bytes", &[r#""""#, r#""aGk=""#, r#""/wA=""#]);
        let hex = db.engine.pick("hex(bytes)", "upper(encode(bytes, 'hex'))", "hex(bytes)");
        assert_eq!(db.value(&format!("select {hex} from item")), "FF00");
        gateway.command("set_bytes", json!({"v": "not base64!"})).refuses("v");

        for doc in [r#"{"k":750727362669608961}"#, r#"[1,{"a":null},"é"]"#, r#""text""#, "true", "null"] {
            assert_eq!(written(&gateway, "doc", doc).replace(' ', ""), doc);
        }
    }

    fn dates_and_times_do_not_shift_with_the_gateways_zone(db: Database) {
        let columns = ["born date", "opens time", "seen <timestamp>", "sent <timestamptz>"];
        let gateway = project(&db, &columns).env("TZ", "Asia/Shanghai").serve();
        assert_round_trips(&gateway, "born", &[r#""2024-02-29""#, r#""1815-12-23""#]);
        assert_round_trips(&gateway, "opens", &[r#""09:30:00""#]);
        gateway.command("set_born", json!({"v": "2023-02-29"})).error(400);
        gateway.command("set_seen", json!({"v": "yesterday-ish"})).error(400);

        // SQLite's date text is sent as it is stored.
        let read = |column, json| match db.engine {
            Engine::Sqlite => written(&gateway, column, json).replace(' ', "T"),
            _ => written(&gateway, column, json),
        };
        for value in [r#""2024-03-07T09:30:00""#, r#""2024-03-07T00:00:00.123456""#] {
            assert_eq!(read("seen", value), value);
        }
        assert!(read("seen", r#""2021-08-23T02:00:00.000Z""#).starts_with(r#""2021-08-23T02:00:00"#));
        if db.engine != Engine::Sqlite {
            assert_round_trips(&gateway, "sent", &[r#""2024-03-07T09:30:00+00:00""#]);
            assert_eq!(read("sent", r#""2024-03-07T17:30:00+08:00""#), r#""2024-03-07T09:30:00+00:00""#);
        }
    }

    fn expressions_have_their_natural_or_declared_type(db: Database) {
        db.add_books();
        let gateway = db.serve("
            - name: ranked
              sql: |
                select rank() over (order by stock desc) as place, stock > 0 as available, author.name
                from book left join author on author.id = author_id where stock < 2 order by place
              columns: {available: {type: boolean}}
            - name: totals
              returns: one
              sql: select count(*) as books, sum(stock) as copies, max(title) as latest, null as missing from book
        ");
        assert_eq!(
            gateway.query("ranked").result(),
            json!([{"place": 1, "available": true, "name": null}, {"place": 2, "available": false, "name": "Austen"}])
        );
        assert_eq!(
            gateway.query("totals").result(),
            json!({"books": 4, "copies": 11, "latest": "Persuasion", "missing": null})
        );
    }
}
