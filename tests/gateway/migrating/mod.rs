//! The requests that docs/migrating.md offers in place of each older tool's.
//!
//! SqlMidway is in `sqlmidway`, and pREST's scripts are in `composition::prest`.

mod activedata;
mod chillapi;
mod dbanu;
mod dynapi;
mod easyrest;
mod gendry;
mod nd_sql;
mod nerium;
mod persist_rest;
mod resquel;
mod sql_router;
mod sqlite_rest;
mod sqlite_to_rest;

use crate::support::*;

const SECRET: &str = "a secret for the tests, of more than 32 bytes";
const RETURN_ROWS: (&str, &str) = ("Prefer", "return=representation");
const COUNT: (&str, &str) = ("Prefer", "count=exact");

/// Creates and fills the tables `port` and `ferry`.
fn add_ferries(db: &Database) {
    db.exec(
        "
        create table port (id <key>, name varchar(40) not null, coast varchar(10));
        create table ferry (
            id <key>, name varchar(40), seats integer, port_id integer,
            foreign key (port_id) references port (id)
        );
        insert into port (name, coast) values ('Oban', 'west'), ('Leith', 'east'), ('Wick', 'north');
        insert into ferry (name, seats, port_id) values
            ('Tern', 40, 1), ('Gannet', 120, 1), ('Puffin', 80, 2), ('Petrel', 80, 2), ('Skua', 0, null)
        ",
    );
}

/// Sends the same headers with each request.
struct Client<'a> {
    gateway: &'a Gateway,
    headers: Vec<(&'static str, String)>,
}

impl<'a> Client<'a> {
    fn of(gateway: &'a Gateway) -> Self {
        Self { gateway, headers: Vec::new() }
    }

    fn with(&self, (name, value): (&'static str, &str)) -> Self {
        Self { gateway: self.gateway, headers: [&self.headers[..], &[(name, value.to_owned())]].concat() }
    }

    /// Adds a JWT that `querygate token` makes from these arguments.
    fn with_token(&self, project: &Project, arguments: &[&str]) -> Self {
        let token = project.run(&[&["token"], arguments].concat()).succeeds().stdout;
        self.with(("Authorization", &format!("Bearer {}", token.trim())))
    }

    /// A null `body` sends none.
    #[track_caller]
    fn send(&self, method: &str, path: &str, body: Value) -> Response {
        let request = self.gateway.request(method, path);
        let request = self.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        if body.is_null() { request.send() } else { request.json(body).send() }
    }

    #[track_caller]
    fn get(&self, path: &str) -> Response {
        self.send("GET", path, Value::Null)
    }

    #[track_caller]
    fn delete(&self, path: &str) -> Response {
        self.send("DELETE", path, Value::Null)
    }

    /// The body of a successful `GET`.
    #[track_caller]
    fn read(&self, path: &str) -> Value {
        self.get(path).has_status(200).json()
    }

    /// The `id` of each row in the bare array that a `GET` gives.
    #[track_caller]
    fn ids(&self, path: &str) -> Vec<i64> {
        ids(&self.get(path))
    }
}

/// The `name` of each item in a list of `/meta`.
#[track_caller]
fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item["name"].as_str().unwrap()).collect()
}

#[track_caller]
fn ids(response: &Response) -> Vec<i64> {
    let rows = response.json();
    let ids = rows.as_array().and_then(|rows| rows.iter().map(|row| row["id"].as_i64()).collect());
    let Some(ids) = ids else { panic!("no rows with an id: {response}") };
    ids
}
