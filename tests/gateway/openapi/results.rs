//! What endpoints answer fits what the document says, and what they cannot answer does not.

use super::spec::{Spec, keys};
use crate::support::*;

/// Notes that each query's real answer must fit its schema.
fn expect_answers(spec: &mut Spec, gateway: &Gateway, apis: &[&str]) {
    for api in apis {
        let route = format!("get /query/db/g/{}", api.split('?').next().unwrap());
        spec.expect_response(&route, 200, gateway.query(api).has_status(200).json(), true);
    }
}

on_all_engines! {
    fn every_output_and_kind_fits(db: Database) {
        db.exec("
            create table note (id <key>, full_title varchar(40) not null, secret text);
            create table tag (note_id integer not null, word varchar(20) not null);
            insert into note (full_title) values ('a')
        ");
        let gateway = db.serve("
            - name: joined
              format: lowerCamel
              hide: [secret]
              sql: select full_title, secret, word {#more}, id {/more} from note left join tag on note_id = id
            - {name: one, returns: one, sql: select id from note}
            - {name: array, output: array, sql: select id from note}
            - {name: compact, output: compact, sql: select id from note}
            - {name: meta, output: meta, metadata: {owner: sales}, sql: select id from note}
            - {name: summary, output: summary, sql: 'select id, 1 as \"grouping\" from note'}
            - {name: csv, output: csv, sql: select id from note}
            - {name: unverified, verify: false, sql: select id from note}
            - {name: add, sql: insert into note (full_title) values ('b')}
            - {name: bare, output: array, sql: insert into note (full_title) values ('c')}
            - {name: returning, sql: insert into note (full_title) values ('d') returning id}
            - {name: single, returns: one, sql: insert into note (full_title) values ('e') returning id}
        ");
        let mut spec = Spec::of(&gateway);
        let row = spec.schema("DbGJoinedRow");
        assert_eq!(keys(&row["properties"]), ["fullTitle", "word", "id"]);
        assert_eq!(row["required"], json!(["fullTitle", "word"]));
        assert_eq!(row["properties"]["fullTitle"]["type"], "string");
        assert_eq!(row["properties"]["word"]["type"], json!(["string", "null"]));
        let media_types = |api| keys(&spec.operation(&format!("get /query/db/g/{api}"))["responses"]["200"]["content"]);
        assert_eq!(media_types("one"), ["application/json", "text/csv", "application/x-ndjson"]);
        assert_eq!(media_types("csv"), ["text/csv", "application/x-ndjson"]);

        expect_answers(&mut spec, &gateway, &["joined", "joined?more=1", "one", "array", "compact", "meta", "summary", "unverified"]);
        spec.expect_response("get /query/db/g/one", 200, json!({"result": [{"id": 1}]}), false);
        spec.expect_response("get /query/db/g/array", 200, json!([{"id": "one"}]), false);
        for api in ["add", "bare", "returning", "single"] {
            let route = format!("post /command/db/g/{api}");
            spec.expect_response(&route, 200, gateway.command(api, json!({})).has_status(200).json(), true);
            spec.expect_response(&route, 200, json!({"result": {}}), false);
        }
        spec.verify();
    }

    fn awkward_values_fit(db: Database) {
        db.exec(match db.engine {
            Engine::Postgres => "
                create type pair as (big bigint, price numeric);
                create table odd (
                    big bigint, price numeric, ratio float8, day date, at timestamp, instant timestamptz, clock time,
                    grid int[], pair pair, doc jsonb, data bytea, span interval);
                insert into odd values
                    (9007199254740993, 1.5, 0.5, '2024-03-07', '2024-03-07 09:30', '2024-03-07 09:30+02', '09:30',
                        '{1,null}', '(1,2.5)', '[1]', 'a', '1 day'),
                    (1, 'NaN', '-Infinity', 'infinity', '0044-03-15 BC', '-infinity', '24:00',
                        '{{1},{2}}', '(9007199254740993,)', 'null', '', '0');
                insert into odd default values",
            Engine::Mysql => "
                create table odd (
                    big bigint unsigned, price decimal(8, 2), ratio double, day date, at datetime, instant timestamp null,
                    clock time, doc json, data blob, flag boolean);
                insert ignore into odd values
                    (18446744073709551615, 1.5, 0.5, '2024-03-07', '2024-03-07 09:30', '2024-03-07 09:30', '09:30',
                        '[1]', 'a', true),
                    (1, 0, 0, '0000-00-00', '0000-00-00', '0000-00-00', '-838:00', '{}', '', false);
                insert into odd values ()",
            Engine::Sqlite => "
                create table odd (big integer, price decimal(8, 2), ratio real, day date, at timestamptz, id uuid, other);
                insert into odd values
                    (9007199254740993, 1.5, 0.5, '2024-03-07', '2024-03-07 09:30:00', x'00', 'a'),
                    (1, 9e999, -9e999, 2460376.5, 1709803800, 'none', 1);
                insert into odd default values",
        });
        let gateway = db.serve("
            - {name: plain, sql: select * from odd}
            - {name: quoted, big_numbers: string, sql: select * from odd}
        ");
        let mut spec = Spec::of(&gateway);
        assert_eq!(spec.schema("DbGPlainRow")["properties"]["big"]["type"], json!(["integer", "null"]));
        assert_eq!(spec.schema("DbGQuotedRow")["properties"]["price"]["type"], json!(["string", "null"]));
        expect_answers(&mut spec, &gateway, &["plain", "quoted"]);
        spec.verify();
    }
}

#[test]
fn pages_unions_steps_and_folders_fit() {
    let db = Database::sqlite();
    db.exec("create table note (id <key>, title text); insert into note (title) values ('a'), ('b'), (null)");
    let config = "
        dbs:
          - name: db
            type: ${ENGINE}
            dsn: ${DSN}
            groups:
              - name: g
                apis:
                  - {name: paged, paginate: {default: 2, max: 5}, sql: select id from note order by id}
                  - {name: uncounted, output: compact, paginate: {count: false}, sql: select id from note order by id}
                  - {name: quoted, big_numbers: string, sql: 'select count(*) as id, max(title) as title from note'}
                  - name: copy
                    steps:
                      - {name: old, sql: 'select title from note where id = {id}', expect: one, else: {status: 410}}
                      - sql: insert into note (title) values ({steps.old.title}) returning id
              - {name: scripts, dir: scripts, mount: /scripts, syntax: prest}
        unions:
          - name: all
            sources: [{name: a, call: db/g/paged}, {name: b, call: db/g/quoted}]
    ";
    let script = "update note set title = '{{.title}}' where id = 1";
    let gateway = db.project_from(config).file("scripts/note.update.sql", script).serve();
    let mut spec = Spec::of(&gateway);

    let limit = &spec.parameter("get /query/db/g/paged", "limit")["schema"];
    assert_eq!((&limit["default"], &limit["maximum"]), (&json!(2), &json!(5)));
    expect_answers(&mut spec, &gateway, &["paged", "paged?offset=2", "uncounted"]);
    spec.expect_response("get /query/db/g/paged", 200, json!({"result": []}), false);

    assert_eq!(spec.parameter("get /union/all", "priority")["in"], "query");
    spec.expect_response("get /union/all", 200, gateway.get("/union/all").has_status(200).json(), true);

    let copy = "post /command/db/g/copy";
    assert_eq!(
        keys(&spec.operation(copy)["requestBody"]["content"]["application/json"]["schema"]["properties"]),
        ["id"]
    );
    spec.expect_response(copy, 200, gateway.command("copy", json!({"id": 1})).has_status(200).json(), true);
    spec.expect_response(copy, 410, gateway.command("copy", json!({"id": 99})).error(410).json(), true);

    for method in ["put", "patch"] {
        let answer = gateway.request(&method.to_uppercase(), "/scripts/note").json(json!({"title": "z"})).send().json();
        assert_eq!(answer, json!({"rows_affected": 1}));
        spec.expect_response(&format!("{method} /scripts/note"), 200, answer, true);
    }
    spec.verify();
}
