//! The config and the requests of SqlMidway's quick start give the answers that it documents.

use crate::support::*;

const CONFIG: &str = "
dbs:
  - name: testDB
    type: mysql
    dsn: ${DSN}
    groups:
      - name: testGroup
        format: lowerCamel
        apis:
          - name: listByIdOrName
            sql: select * from test where 0=0 {#name} and name like {name} {/name} {#id} and id = {id} {/id} {#size} limit {size} {/size}
          - name: listByIds
            sql: select * from test where id in {ids}
          - name: editNameById
            sql: update test set name = {name} where id = {id} limit 1
";

fn project(db: &Database) -> Project {
    if db.engine != Engine::Mysql {
        // Only MySQL has `update … limit`.
        return db.project_from(&CONFIG.replace("mysql", db.engine.name()).replace(" limit 1", ""));
    }
    let (server, name) = (db.server(), &db.name);
    let address = format!("{}:{}@tcp({}:{})", server.user, server.password, server.host, server.port);
    let dsn = format!("{address}/{name}?charset=utf8mb4&parseTime=True&loc=Local");
    Project::new().file("config.yaml", CONFIG.replace("${DSN}", &dsn)).env("QUERYGATE_CONFIG", "config.yaml")
}

on_all_engines! {
    fn the_quick_start_gives_its_documented_answers(db: Database) {
        db.exec("
            create table test (
                id <key>, name varchar(50), tag varchar(50), status integer,
                created_at <timestamp>, updated_at <timestamp>
            );
            insert into test (name, tag, status, created_at, updated_at) values
                ('[test]data1', 'test', 2, '2023-12-09T16:12:31', '2023-12-09T17:19:15'),
                ('[test]data2', 'test', 1, '2023-12-09T17:14:08', '2024-01-28T02:08:41'),
                ('other', 'other', 1, '2023-12-09T17:14:08', '2024-01-28T02:08:41')
        ");
        let gateway = project(&db).env("TZ", "Asia/Shanghai").serve();
        let query = |api: &str, body| gateway.post(&format!("/query/testDB/testGroup/{api}"), body).json();
        let at = |time: &str| format!("{time}{}", db.engine.pick("", "", "+08:00"));
        let (created, updated) = (at("2023-12-09T16:12:31"), at("2023-12-09T17:19:15"));
        let both = json!({"result": [
            {"createdAt": created, "id": 1, "name": "[test]data1", "status": 2, "tag": "test", "updatedAt": updated},
            {
                "createdAt": at("2023-12-09T17:14:08"), "id": 2, "name": "[test]data2", "status": 1, "tag": "test",
                "updatedAt": at("2024-01-28T02:08:41"),
            },
        ]});

        assert_eq!(query("listByIdOrName", json!({"name": "%test%", "size": 10})), both);
        assert_eq!(query("listByIds", json!({"ids": [1, 2]})), both);
        assert_eq!(
            query("listByIdOrName?hide=id,name", json!({"id": 1})),
            json!({"result": [{"createdAt": created, "status": 2, "tag": "test", "updatedAt": updated}]})
        );
        assert_eq!(
            query("listByIdOrName?format=upperCamel&show=Id,Name", json!({"id": 1})),
            json!({"result": [{"Id": 1, "Name": "[test]data1"}]})
        );
        assert!(query("listByIds", json!({}))["error"].is_string());

        let edit = |id| gateway.post("/command/testDB/testGroup/editNameById", json!({"id": id, "name": "new"})).json();
        assert_eq!(edit(9), json!({"result": {"rowsAffected": 0, "lastInsertId": 0}}));
        assert_eq!(edit(3), json!({"result": {"rowsAffected": 1, "lastInsertId": 0}}));
        assert_eq!(db.value("select name from test where id = 3"), "new");

        assert_eq!(gateway.get("/info").column("api"), json!(["listByIdOrName", "listByIds", "editNameById"]));
        gateway.get("/health").has_status(200);
    }
}
