//! Session context, audit, the console, deadlocks, replicas and PgBouncer.

mod audit;
mod audit_routes;
mod audit_writes;
mod console;
mod deadlocks;
mod decimals;
mod marks;
mod pgbouncer;
mod replicas;
mod session;

use std::time::UNIX_EPOCH;

use jsonwebtoken::{EncodingKey, Header};

use crate::support::*;

const SECRET: &str = "a secret of at least thirty-two bytes";

/// Like `Database::project_with`, with tokens accepted and the endpoints public.
fn secured(db: &Database, db_keys: &str, apis: &str) -> Project {
    let project = db.project_with(db_keys, apis);
    let dbs = project.read("gateway.yaml").replacen("    groups:", "    allow: public\n    groups:", 1);
    project.file("gateway.yaml", format!("auth: {{jwt: {{secret: {SECRET}}}}}\n{dbs}"))
}

/// Sends requests with a token.
struct Bearer<'a> {
    gateway: &'a Gateway,
    header: String,
}

impl<'a> Bearer<'a> {
    fn of(gateway: &'a Gateway, mut claims: Value) -> Self {
        claims["exp"] = (UNIX_EPOCH.elapsed().unwrap().as_secs() + 3600).into();
        let token =
            jsonwebtoken::encode(&Header::default(), &claims, &EncodingKey::from_secret(SECRET.as_bytes()).unwrap());
        Self { gateway, header: format!("Bearer {}", token.unwrap()) }
    }

    fn admin(gateway: &'a Gateway) -> Self {
        Self::of(gateway, json!({"sub": "root", "role": "admin"}))
    }

    #[track_caller]
    fn get(&self, path: &str) -> Response {
        self.gateway.request("GET", path).header("Authorization", &self.header).send()
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Response {
        self.gateway.request("POST", path).header("Authorization", &self.header).json(body).send()
    }

    #[track_caller]
    fn query(&self, api: &str) -> Response {
        self.get(&format!("/query/db/g/{api}"))
    }

    #[track_caller]
    fn command(&self, api: &str, body: Value) -> Response {
        self.post(&format!("/command/db/g/{api}"), body)
    }

    #[track_caller]
    fn sql(&self, sql: &str) -> Response {
        self.post("/admin/sql/db", json!({"sql": sql}))
    }
}

/// Creates a PostgreSQL role. Roles belong to the whole server, so its name starts with the database's.
fn role(db: &Database, suffix: &str) -> String {
    let name = format!("{}_{suffix}", db.name);
    db.exec(&format!("create role {name}"));
    name
}

/// Each audit record as `operation outcome rows_affected`, the oldest first.
fn records(db: &Database) -> Vec<String> {
    let rows = db.rows("select operation, outcome, rows_affected from querygate_audit order by id");
    let spell = |row: Vec<Option<String>>| row.into_iter().map(|cell| cell.unwrap_or("?".into())).collect::<Vec<_>>();
    rows.into_iter().map(|row| spell(row).join(" ")).collect()
}
