//! Sign-up and login with no code, as `examples/accounts` does them.

use crate::support::*;

fn accounts() -> Project {
    Project::new()
        .file("gateway.yaml", include_str!("../../../examples/accounts/gateway.yaml"))
        .file("migrations/001_tables.sql", include_str!("../../../examples/accounts/migrations/001_tables.sql"))
        .env("JWT_SECRET", "a secret of the test that is long enough")
}

#[test]
fn a_user_registers_logs_in_and_reads_only_their_own_rows() {
    let gateway = accounts().serve();
    let with_token =
        |token: &str, method, path| gateway.request(method, path).header("Authorization", &format!("Bearer {token}"));
    let tokens = ["first", "second"].map(|name| {
        let account = json!({"email": format!("{name}@example.com"), "password": "correct horse"});
        gateway.post("/register", account.clone()).result();
        gateway.post("/register", account.clone()).error(409);
        let login = gateway.post("/login?output=meta", account);
        assert_eq!(login.omits("correct horse").header("cache-control"), Some("no-store"));
        let token = login.result()["token"].as_str().unwrap().to_owned();
        with_token(&token, "POST", "/notes").json(json!({"body": name})).send().result();
        token
    });
    assert_eq!(with_token(&tokens[0], "GET", "/notes").send().column("body"), json!(["first"]));
    assert_eq!(with_token(&tokens[1], "GET", "/notes").send().column("body"), json!(["second"]));
    gateway.get("/notes").error(401);

    let wrong = gateway.post("/login", json!({"email": "first@example.com", "password": "wrong horse"}));
    let unknown = gateway.post("/login", json!({"email": "third@example.com", "password": "correct horse"}));
    assert_eq!(wrong.error(401).json(), unknown.error(401).json());
    gateway.post("/register", json!({"email": "third@example.com", "password": "short"})).refuses("password");
}

on_all_engines! {
    fn only_a_hash_is_stored_also_through_a_call(db: Database) {
        db.exec("create table account (id <key>, secret varchar(200))");
        let gateway = db.serve("
            - name: store
              sql: insert into account (secret) values ({password})
            - name: direct
              sql: insert into account (secret) values ({password})
              params: {password: {hash: argon2}}
            - name: outer
              steps: [{call: store}]
              params: {password: {hash: argon2}}
            - name: inner
              steps: [{call: direct}]
            - name: login
              steps:
                - {name: user, sql: 'select secret from account where id = {id}'}
                - verify_password: {password: '{password}', hash: '{steps.user.secret}'}
                - sql: select 1 as ok
        ");
        for (index, api) in ["direct", "outer", "inner"].into_iter().enumerate() {
            gateway.command(api, json!({"password": "open sesame"})).result();
            gateway.query_with("login", json!({"id": index + 1, "password": "open sesame"})).result();
        }
        gateway.query_with("login", json!({"id": 1, "password": "closed"})).error(401);
        assert!(db.column("select secret from account").iter().all(|stored| stored.starts_with("$argon2id$")));
    }
}
