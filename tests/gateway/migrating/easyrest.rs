//! EasyREST: several databases behind one JWT, with the request's context in their SQL.

use super::{COUNT, Client, SECRET, add_ferries};
use crate::support::*;

const CONFIG: &str = "
    auth: {jwt: {secret: '${SECRET}', roles_claim: scope}}
    dbs:
      - name: fleet
        type: sqlite
        dsn: ${DSN}
        tables:
          - name: ferry
            grants: [{to: [fleet-write], can: [create, update, delete]}, {to: [fleet-read], can: [read]}]
      - name: sales
        type: sqlite
        dsn: ${SALES}
        tables:
          - name: ticket
            grants:
              - to: authenticated
                can: [read, create]
                where: buyer = {claims.sub}
                set: {buyer: '{claims.sub}', kiosk: '{header.X-Kiosk}'}
";

#[test]
fn one_token_reaches_the_tables_of_several_databases() {
    let (fleet, sales) = (Database::sqlite(), Database::sqlite());
    add_ferries(&fleet);
    sales.exec("create table ticket (id <key>, buyer text, kiosk text); insert into ticket (buyer) values ('u2')");
    let project = fleet.project_from(CONFIG).env("SALES", sales.dsn()).env("SECRET", SECRET);
    let gateway = project.serve();
    let client = Client::of(&gateway).with_token(&project, &["--sub", "u1", "--claim", "scope=fleet-read fleet-write"]);

    client.send("POST", "/api/fleet/ferry/", json!([{"name": "Eider", "seats": 9}])).has_status(201);
    let updated = client.with(COUNT).send("PATCH", "/api/fleet/ferry/?id=eq.6", json!({"name": "Shag"}));
    assert_eq!(updated.header("Content-Range"), Some("0-0/1"));
    assert_eq!(
        client.read("/api/fleet/ferry/?select=name&name=like.S*&order=name&limit=1&offset=0"),
        json!([{"name": "Shag"}])
    );
    client.delete("/api/fleet/ferry/?name=eq.Shag").has_status(204);
    client.delete("/api/fleet/ferry/?where.eq.name=Tern").has_status(400);
    assert_eq!(fleet.value("select count(*) from ferry"), "5");

    client.with(("X-Kiosk", "pier")).send("POST", "/api/sales/ticket", json!({})).has_status(201);
    assert_eq!(client.read("/api/sales/ticket"), json!([{"id": 2, "buyer": "u1", "kiosk": "pier"}]));
}

/// The database reads the caller and the method under the names that `session` gives them.
fn reads_context(db: &Database, session: &str, sql: &str) {
    let config = format!(
        "
        auth: {{jwt: {{secret: '${{SECRET}}'}}}}
        dbs:
          - name: db
            dsn: ${{DSN}}
            session: {session}
            groups: [{{name: g, apis: [{{name: context, file: context.sql}}]}}]
        "
    );
    let project = db.project_from(&config).env("SECRET", SECRET).file("context.sql", sql);
    let gateway = project.serve();
    let client = Client::of(&gateway).with_token(&project, &["--sub", "u1"]);
    assert_eq!(client.get("/query/db/g/context").column("context"), json!(["u1 GET GMT"]));
    assert_eq!(
        client.with(("Timezone", "Japan")).get("/query/db/g/context").column("context"),
        json!(["u1 GET Japan"])
    );
}

const ZONE: &str = "{#header.Timezone}{header.Timezone}{/header.Timezone}{^header.Timezone}GMT{/header.Timezone}";

#[test]
fn postgres_reads_the_context_as_settings() {
    reads_context(
        &Database::postgres(),
        &format!("{{erctx.user: '{{claims.sub}}', request.method: '{{request.method}}', timezone: '{ZONE}'}}"),
        "select concat_ws(' ', current_setting('erctx.user'), current_setting('request.method'),
            current_setting('timezone')) as context",
    );
}

#[test]
fn mysql_reads_the_context_as_variables() {
    reads_context(
        &Database::mysql(),
        &format!("{{erctx_user: '{{claims.sub}}', request_method: '{{request.method}}', erctx_timezone: '{ZONE}'}}"),
        "select cast(concat_ws(' ', @erctx_user, @request_method, @erctx_timezone) as char) as context",
    );
}
