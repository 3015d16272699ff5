//! The table API from outside: PostgREST's own clients, generated requests, and large tables.

mod chinook;
mod clients;
mod dice;
mod scale;
mod tenants;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::support::*;

/// A project that serves the database as `db`. `top` has more top-level keys, and `db_keys` has the db's `tables`.
fn project(db: &Database, top: &str, db_keys: &str) -> Project {
    let (top, db_keys) = (reindent(top, 0), reindent(db_keys, 4));
    db.project_from(&format!("{top}dbs:\n  - name: db\n    type: ${{ENGINE}}\n    dsn: ${{DSN}}\n{db_keys}"))
}

fn query_string(parameters: &[(String, String)]) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'.')
        .remove(b',')
        .remove(b'(')
        .remove(b')')
        .remove(b'*')
        .remove(b':')
        .remove(b'!')
        .remove(b'_');
    let pair = |(name, value): &(String, String)| format!("{name}={}", utf8_percent_encode(value, ESCAPED));
    parameters.iter().map(pair).collect::<Vec<_>>().join("&")
}

/// The path and query that the `Link` header of the response to `path` leads to.
fn next_page(path: &str, link: Option<&str>) -> Option<String> {
    let link = link?;
    let target = link.strip_prefix('<').and_then(|link| link.strip_suffix(">; rel=\"next\"")).expect(link);
    let url = url::Url::parse(&format!("http://localhost{path}")).unwrap().join(target).unwrap();
    Some(url[url::Position::BeforePath..].to_owned())
}
