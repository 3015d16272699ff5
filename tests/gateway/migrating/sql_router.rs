//! sql-router: a tree of SQLite files that read `request_context`, with migrations and accounts.

use super::{Client, SECRET};
use crate::support::*;

const CONFIG: &str = "
    auth: {jwt: {secret: '${SECRET}'}}
    dbs:
      - name: db
        type: sqlite
        dsn: ':memory:'
        migrations: migrations
        groups:
          - name: g
            dir: api
            mount: /
            allow: public
            apis:
              - name: login
                path: /crew/login
                method: POST
                returns: one
                steps:
                  - {name: member, sql: 'select id, secret from crew where handle = {handle}'}
                  - verify_password: {password: '{password}', hash: '{steps.member.secret}'}
                  - issue_token: {claims: {sub: '{steps.member.id}'}}
";

const LIST: &str = "
select handle from crew order by id
limit (select coalesce(json_extract(query, '$.limit'), 10) from request_context)
offset (select coalesce(json_extract(query, '$.offset'), 0) from request_context)";

const GET: &str = "-- One member.
select handle, post from crew where id = (select json_extract(params, '$.id') from request_context)";

const UPDATE: &str = "---
allow: authenticated
---
update crew set post = (select json_extract(body, '$.post') from request_context)
where id = (select json_extract(params, '$.id') from request_context) and id = {claims.sub}";

const REGISTER: &str = "---
params: {password: {hash: argon2}}
---
insert into crew (handle, secret) values ({handle}, {password})";

#[test]
fn files_are_routes_that_read_the_request() {
    let gateway = Project::new()
        .config(CONFIG)
        .env("SECRET", SECRET)
        .file("migrations/001_crew.sql", "create table crew (id integer primary key, handle text unique, secret text);")
        .file("migrations/002_post.sql", "alter table crew add post text; insert into crew (handle) values ('cook');")
        .file("api/crew/index.sql", LIST)
        .file("api/crew/[id].sql", GET)
        .file("api/crew/[id].update.sql", UPDATE)
        .file("api/crew/register.sql", REGISTER)
        .file("api/echo.sql", "select method, path, json_extract(headers, '$.x-deck') as deck from request_context")
        .serve();
    let anyone = Client::of(&gateway);

    let account = json!({"handle": "mate", "password": "all hands on deck"});
    assert_eq!(gateway.post("/crew/register", account.clone()).json()["lastInsertId"], 2);
    gateway.post("/crew/login", json!({"handle": "mate", "password": "no hands"})).error(401);
    let login = gateway.post("/crew/login", account).result();
    let mate = anyone.with(("Authorization", &format!("Bearer {}", login["token"].as_str().unwrap())));

    assert_eq!(mate.send("PATCH", "/crew/2", json!({"post": "bridge"})).json()["rowsAffected"], 1);
    assert_eq!(mate.send("PATCH", "/crew/1", json!({"post": "bilge"})).json()["rowsAffected"], 0);
    assert_eq!(anyone.read("/crew/2"), json!([{"handle": "mate", "post": "bridge"}]));
    assert_eq!(anyone.read("/crew?limit=1&offset=1"), json!([{"handle": "mate"}]));
    assert_eq!(
        anyone.with(("X-Deck", "aft")).read("/echo"),
        json!([{"method": "GET", "path": "/echo", "deck": "aft"}])
    );
}
