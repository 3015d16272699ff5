//! `/meta` shows each caller only what they may use.

use super::kit::*;
use crate::support::*;

const CONFIG: &str = "
auth: {jwt: {secret: '${SECRET}'}}
dbs:
  - name: db
    type: ${ENGINE}
    dsn: ${DSN}
    allow: [clerk, boss]
    tables:
      - name: team
      - name: staff
        alias: people
        description: Who works here.
        hide: [ssn]
        read_only: [id]
        write_only: [pin]
        columns: {name: {description: As on the badge.}}
        grants:
          - {to: [boss], can: [read, create, update, delete]}
          - {to: [clerk], can: [read], hide: [team_id]}
          - {to: [guest], can: [read]}
      - {name: ledger, grants: [{to: [boss], can: [read]}]}
    groups:
      - {name: g, apis: [{name: one, allow: [caller], sql: select 1 as n}]}
";

fn project(db: &Database) -> Project {
    db.exec(
        "
        create table team (id <key>);
        create table vault (id <key>);
        create table ledger (id <key>);
        create table staff (
            id <key>,
            name varchar(20) not null default 'it''s new',
            ssn varchar(20),
            pin integer default 4711,
            team_id integer,
            vault_id integer,
            unique (name, team_id),
            unique (name, ssn),
            foreign key (team_id) references team (id),
            foreign key (vault_id) references vault (id)
        )
        ",
    );
    db.project_from(CONFIG).env("SECRET", SECRET)
}

fn each(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

on_all_engines! {
    fn it_describes_the_db_and_its_tables(db: Database) {
        let gateway = project(&db).serve();
        let get = |path| get_as(&gateway, path, &bearer(json!({"role": "boss"})));
        let facts = get("/meta/db").omits("vault").result();
        assert_eq!(facts["engine"], db.engine.name());
        assert!(facts["version"].as_str().unwrap().starts_with(|first: char| first.is_ascii_digit()), "{facts}");
        assert!(facts["size_bytes"].as_u64().unwrap() > 0, "{facts}");
        assert_eq!(each(&facts["tables"], "path"), json!(["/api/db/team", "/api/db/people", "/api/db/ledger"]));

        let people = get("/meta/db/people").omits("ssn").omits("4711").result();
        assert_eq!(people["description"], "Who works here.");
        assert_eq!(people["can"], json!(["read", "create", "update", "delete"]));
        let columns = &people["columns"];
        assert_eq!(each(columns, "name"), json!(["id", "name", "pin", "team_id", "vault_id"]));
        assert_eq!(each(columns, "nullable"), json!([false, false, true, true, true]));
        assert_eq!(each(columns, "has_default"), json!([true, true, true, false, false]));
        assert_eq!(each(columns, "default"), json!([null, "'it''s new'", null, null, null]));
        assert_eq!([&columns[0]["can"], &columns[2]["can"]], [&json!(["read"]), &json!(["create", "update"])]);
        assert_eq!([&columns[1]["type"], &columns[1]["description"]], ["string", "As on the badge."]);
        assert_eq!(people["primary_key"], json!(["id"]));
        assert_eq!(people["unique_keys"], json!([["name", "team_id"]]));
        assert_eq!(each(&people["foreign_keys"], "columns"), json!([["team_id"]]));
        assert_eq!(each(&people["foreign_keys"], "target_table"), json!(["team"]));
        assert_eq!(each(&get("/meta/db/team").result()["relations"], "cardinality"), json!(["one-to-many"]));
    }

    fn it_keeps_to_the_callers_grants(db: Database) {
        let gateway = project(&db).serve();
        let get = |role, path| get_as(&gateway, path, &bearer(json!({"role": role})));
        assert_eq!(each(&get("clerk", "/meta/db").result()["tables"], "name"), json!(["team", "people"]));
        get("clerk", "/meta/db/people").has_status(200).omits("team").omits("pin");
        get("clerk", "/meta/db/team").has_status(200).omits("people").omits("staff");
        assert_eq!(get("guest", "/meta/db/people").mentions("team_id").result()["foreign_keys"], json!([]));
        assert_eq!(get("caller", "/meta/db").result()["tables"], json!([]));

        let nothing = get("boss", "/meta/nowhere").error(404).text.clone();
        let refusals = [
            get("boss", "/meta/db/nothing"),
            get("boss", "/meta/db/vault"),
            get("boss", "/meta/db/staff"),
            get("clerk", "/meta/db/ledger"),
            get("stranger", "/meta/db"),
            gateway.get("/meta/db"),
            gateway.get("/meta/db/team"),
        ];
        for response in refusals {
            assert_eq!((response.status, &response.text), (404, &nothing), "{response:?}");
        }
    }

    fn a_default_that_names_something_is_not_shown(db: Database) {
        let computed = db.engine.pick(
            "integer generated always as (ssn + 1)",
            "integer default nextval('vault_id_seq')",
            "integer default (abs(ssn))",
        );
        db.exec(&format!(
            "create table vault (id serial); create table item (id <key>, ssn integer, n {computed}, m integer default -5)"
        ));
        let config = "dbs: [{name: db, type: '${ENGINE}', dsn: '${DSN}', tables: [{name: item, hide: [ssn]}]}]";
        let item = db.project_from(config).serve().get("/meta/db/item").omits("ssn").omits("vault").result();
        assert_eq!(item["columns"][1]["default"], Value::Null);
        assert_eq!(item["columns"][2]["default"].as_str().unwrap().trim_matches('\''), "-5");
    }
}

#[test]
fn it_waits_for_the_database_and_then_seldom_asks_it() {
    for db in [Database::postgres(), Database::mysql()] {
        let proxy = Proxy::to(&db);
        proxy.cut();
        let gateway = project(&db).env("DSN", &proxy.dsn).serve();
        let get = |path| get_as(&gateway, path, &bearer(json!({"role": "boss"})));
        get("/meta/db").error(503);
        get("/meta/db/people").error(503);
        get("/openapi.json").has_status(200).mentions("/api/db/people");
        gateway.get("/meta/db").error(404);

        proxy.restore();
        eventually(|| get("/meta/db").status == 200);
        get("/openapi.json").mentions("DbPeopleRow");
        proxy.cut();
        get("/meta/db").has_status(200);
    }
}
