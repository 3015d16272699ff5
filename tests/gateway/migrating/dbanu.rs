//! DBAnu: paged and filtered selects behind middleware. `composition::unions` has its paging across engines.

use super::{Client, SECRET, add_ferries};
use crate::support::*;

const CONFIG: &str = "
    auth: {jwt: {secret: '${SECRET}'}}
    dbs:
      - name: db
        type: ${ENGINE}
        dsn: ${DSN}
        allow: public
        groups:
          - name: g
            apis:
              - name: ferries
                path: /api/ferries
                sql: |
                  select name from ferry
                  where 1 = 1 {#port} and port_id = {port} {/port} {#least} and seats >= {least} {/least}
                  order by id
                params: {least: {minimum: 0}}
                paginate: true
              - name: ports
                sql: select name from port order by id
                paginate: {count: select max(id) from port}
              - name: any
                sql: select name from {source} order by id
                params: {source: {choices: {ferries: ferry, ports: port}}}
                paginate: {count: false}
          - name: staff
            allow: [purser, master]
            before:
              - sql: insert into visit (caller, filters) values ({claims.sub}, {request.query})
            apis:
              - name: mine
                sql: select name from ferry where port_id = {claims.port} order by id
                paginate: true
    unions:
      - name: names
        path: /api/names
        allow: public
        sources: [{name: ports, call: db/g/ports}, {name: ferries, call: db/g/ferries}]
";

on_all_engines! {
    fn selects_are_filtered_paged_joined_and_guarded(db: Database) {
        add_ferries(&db);
        db.exec("create table visit (caller text, filters text)");
        let project = db.project_from(CONFIG).env("SECRET", SECRET);
        let gateway = project.serve();

        let page = gateway.get("/api/ferries?least=50&limit=2&offset=1");
        assert_eq!((page.column("name"), &page.json()["total"]), (json!(["Puffin", "Petrel"]), &json!(3)));
        assert_eq!(gateway.get("/api/ferries?port=1&least=50").column("name"), json!(["Gannet"]));
        gateway.get("/api/ferries?least=-1").refuses("least");
        assert_eq!(gateway.query("ports?limit=1").json()["total"], 3);

        assert_eq!(gateway.query("any?source=ports&limit=1").column("name"), json!(["Oban"]));
        gateway.query("any?source=visit").refuses("source");
        gateway.query("any?source=ports&condition=true").refuses("condition");

        assert_eq!(gateway.get("/api/names?limit=2&offset=2").column("name"), json!(["Wick", "Tern"]));
        assert_eq!(gateway.get("/api/names?limit=2&offset=4&priority=ferries").column("name"), json!(["Skua", "Oban"]));

        let (anyone, mine) = (Client::of(&gateway), "/query/db/staff/mine?limit=1");
        anyone.get(mine).error(401);
        anyone.with_token(&project, &["--role", "cook"]).get(mine).error(403);
        let purser = anyone.with_token(&project, &["--sub", "u1", "--role", "purser", "--claim", "port=2"]);
        assert_eq!(purser.get(mine).column("name"), json!(["Puffin"]));
        assert_eq!(db.value("select filters from visit where caller = 'u1'"), r#"{"limit":"1"}"#);
    }
}
