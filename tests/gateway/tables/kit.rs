//! A small library to serve, and short ways to ask it.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

pub use crate::support::*;

pub const OPEN: &str = r#"
    - name: "*"
      grants: [{to: public, can: [read, create, update, delete]}]
"#;
/// The grants of a table whose callers each reach the rows that they own.
pub const OWN: &str = r#"[{to: authenticated, can: [read, create, update, delete], where: "owner = {claims.sub}"}]"#;
pub const RETURN: (&str, &str) = ("Prefer", "return=representation");
pub const MERGE: (&str, &str) = ("Prefer", "resolution=merge-duplicates,return=representation");
pub const SINGLE: (&str, &str) = ("Accept", "application/vnd.pgrst.object+json");

const UNSAFE: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'{')
    .add(b'}')
    .add(b'[')
    .add(b']')
    .add(b'|');

/// Quoted names in `sql` are written with double quotes.
pub fn exec(db: &Database, sql: &str) {
    let mode = db.engine.pick("", "", "set sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES';");
    db.exec(&format!("{mode}{sql}"));
}

pub fn library(db: &Database) {
    exec(
        db,
        r#"
        create table author (id <key>, name varchar(40) not null unique, mentor_id integer,
            foreign key (mentor_id) references author (id));
        create table book (id <key>, title varchar(40) not null, author_id integer, price decimal(8,2),
            stock integer not null default 7, sold boolean, added <timestamp>, facts <json>,
            foreign key (author_id) references author (id));
        create table tag (id <key>, label varchar(20) not null);
        create table book_tag (book_id integer not null, tag_id integer not null, primary key (book_id, tag_id),
            foreign key (book_id) references book (id), foreign key (tag_id) references tag (id));
        insert into author (name, mentor_id) values ('Austen', null), ('Melville', 1), ('Zola', 1);
        insert into book (title, author_id, price, stock, sold, added, facts) values
            ('Emma', 1, 9.50, 3, true, '2021-01-01 00:00:00', '{"pages": 474, "tags": ["a", "b"], "new": true}'),
            ('Persuasion', 1, 7.25, 0, false, '2021-01-02 10:30:00', '{"pages": 90, "by": {"name": "Jane"}}'),
            ('Moby Dick', 2, 12.00, 3, null, null, '{"pages": null}'),
            ('Éloge 100%', null, null, 5, true, '2022-06-01 00:00:00', null);
        insert into tag (label) values ('classic'), ('sea');
        insert into book_tag values (1, 1), (3, 1), (3, 2)
    "#,
    );
}

fn db_section(tables: &str) -> String {
    format!("dbs:\n  - name: db\n    type: ${{ENGINE}}\n    dsn: ${{DSN}}\n    tables:\n{}\n", reindent(tables, 6))
}

pub fn project(db: &Database, tables: &str) -> Project {
    db.project_from(&db_section(tables))
}

/// With the callers `ada`, `ADA` and `bob`, `root` who is an admin, and `mallory` whose claim reads like SQL.
pub fn guarded_project(db: &Database, tables: &str) -> Project {
    let key = |(name, more)| format!("    - {{name: {name}, key: the-long-secret-test-key-of-{name}, {more}}}\n");
    let keys = [
        ("ada", "claims: {sub: ada, team: 1, teams: [1, 3]}"),
        ("ADA", "claims: {sub: ADA}"),
        ("bob", "claims: {sub: bob, team: 2, teams: []}"),
        ("root", "roles: [admin]"),
        ("mallory", r#"claims: {sub: "x' or '1'='1"}"#),
    ];
    db.project_from(&format!("auth:\n  api_keys:\n{}{}", keys.map(key).concat(), db_section(tables)))
}

/// Sends requests under `/api/db/`, with the same headers each time.
#[derive(Clone)]
pub struct Client<'a> {
    gateway: &'a Gateway,
    headers: Vec<(String, String)>,
}

pub fn client(gateway: &Gateway) -> Client<'_> {
    Client { gateway, headers: Vec::new() }
}

impl Client<'_> {
    pub fn with(&self, (name, value): (&str, &str)) -> Self {
        let mut client = self.clone();
        client.headers.push((name.into(), value.into()));
        client
    }

    pub fn by(&self, caller: &str) -> Self {
        self.with(("X-API-Key", &format!("the-long-secret-test-key-of-{caller}")))
    }

    #[track_caller]
    pub fn send(&self, method: &str, path: &str, body: Option<Vec<u8>>) -> Response {
        let path =
            if path.starts_with('/') { path.into() } else { format!("/api/db/{}", utf8_percent_encode(path, UNSAFE)) };
        let headers = self.headers.iter();
        let request =
            headers.fold(self.gateway.request(method, &path), |request, (name, value)| request.header(name, value));
        body.into_iter().fold(request, |request, body| request.body(body)).send()
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Response {
        self.send("GET", path, None)
    }

    #[track_caller]
    pub fn delete(&self, path: &str) -> Response {
        self.send("DELETE", path, None)
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: Value) -> Response {
        self.send("POST", path, Some(body.to_string().into()))
    }

    #[track_caller]
    pub fn patch(&self, path: &str, body: Value) -> Response {
        self.send("PATCH", path, Some(body.to_string().into()))
    }

    #[track_caller]
    pub fn put(&self, path: &str, body: Value) -> Response {
        self.send("PUT", path, Some(body.to_string().into()))
    }

    /// The ids on each page that `next` links lead through.
    #[track_caller]
    pub fn walk(&self, path: &str) -> Vec<Vec<i64>> {
        let (mut pages, mut next) = (Vec::new(), Some(path.to_owned()));
        while let Some(path) = next {
            let response = self.get(&path);
            pages.push(response.ids());
            next = response.next();
            assert!(pages.len() < 200, "the links go round: {response}");
        }
        pages
    }
}

pub trait TableResponse {
    /// Asserts a success with this body, in which `7` equals `7.00`.
    fn is(&self, expected: Value) -> &Self;
    fn ids(&self) -> Vec<i64>;
    fn next(&self) -> Option<String>;
    /// Asserts the status, the code and the shape of an error.
    fn fails(&self, status: u16, code: &str) -> &Self;
}

impl TableResponse for Response {
    #[track_caller]
    fn is(&self, expected: Value) -> &Self {
        assert!(self.status < 300, "expected a success: {self}");
        assert!(numbers_as_floats(self.json()) == numbers_as_floats(expected.clone()), "expected {expected}: {self}");
        self
    }

    #[track_caller]
    fn ids(&self) -> Vec<i64> {
        let Value::Array(rows) = self.json() else { panic!("expected rows: {self}") };
        rows.iter().map(|row| row["id"].as_i64().unwrap()).collect()
    }

    fn next(&self) -> Option<String> {
        Some(self.header("Link")?.strip_prefix('<').unwrap().strip_suffix(">; rel=\"next\"").unwrap().to_owned())
    }

    #[track_caller]
    fn fails(&self, status: u16, code: &str) -> &Self {
        let body = self.has_status(status).json();
        let is_text = |key| body.get(key).is_some_and(|value| value.is_string() || value.is_null());
        assert!(
            body["code"] == code && ["message", "details", "hint"].into_iter().all(is_text),
            "expected {code}: {self}"
        );
        self
    }
}
