//! Operation ids and schema names, which generated clients turn into identifiers.
//!
//! They are chosen for all routes at once, so that every reader sees the same ones, whatever the order of the config.

use std::collections::HashMap;

use aws_lc_rs::digest::{SHA256, digest};
use heck::{ToLowerCamelCase, ToUpperCamelCase};
use http::Method;
use percent_encoding::percent_decode_str;

use super::table::{self, Form};
use crate::compile::{Handler, Route};
use crate::endpoint::Endpoint;

pub struct Names {
    operations: HashMap<String, String>,
    rows: HashMap<String, String>,
}

impl Names {
    pub fn new(routes: &[Route]) -> Self {
        let (mut operations, mut rows) = (HashMap::new(), HashMap::new());
        for route in routes {
            for method in &route.methods {
                operations.insert(operation_key(route, method), operation_id(route, method));
            }
            if let Some(endpoint) = route.endpoint() {
                let name = endpoint.name.to_string();
                rows.insert(name.clone(), format!("{}Row", ascii_words(&name).to_upper_camel_case()));
            }
            if let Handler::Table(_) = route.handler {
                let words = ascii_words(table::path(route).trim_start_matches("/api/")).to_upper_camel_case();
                rows.extend(Form::ALL.map(|form| (table_key(route, form), format!("{words}{}", form.suffix()))));
            }
        }
        Self { operations: told_apart(operations), rows: told_apart(rows) }
    }

    pub fn operation(&self, route: &Route, method: &Method) -> Option<String> {
        self.operations.get(&operation_key(route, method)).cloned()
    }

    pub fn row(&self, endpoint: &Endpoint) -> Option<String> {
        self.rows.get(&endpoint.name.to_string()).cloned()
    }

    pub fn table(&self, route: &Route, form: Form) -> Option<String> {
        self.rows.get(&table_key(route, form)).cloned()
    }
}

fn table_key(route: &Route, form: Form) -> String {
    format!("{} {}", table::path(route), form.suffix())
}

fn operation_key(route: &Route, method: &Method) -> String {
    format!("{method} {}", route.pattern)
}

/// `getShopBooksSearch` for `GET /query/shop/books/search`, and `getBooksById` for `GET /books/{id}`.
fn operation_id(route: &Route, method: &Method) -> String {
    let path = ["/query/", "/command/"].iter().find_map(|kind| route.pattern.strip_prefix(kind));
    let path = path.unwrap_or(if &*route.pattern == "/" { "root" } else { &route.pattern });
    ascii_words(&format!("{method} {}", path.replace('{', "by "))).to_lower_camel_case()
}

fn ascii_words(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().replace(|character: char| !character.is_ascii_alphanumeric(), " ")
}

/// Ends each name that several keys want with a hash of its key.
fn told_apart(mut names: HashMap<String, String>) -> HashMap<String, String> {
    let mut wanted = HashMap::<_, usize>::new();
    for name in names.values() {
        *wanted.entry(name.clone()).or_default() += 1;
    }
    for (key, name) in names.iter_mut().filter(|(_, name)| wanted[name.as_str()] > 1) {
        *name = format!("{name}_{:.8}", hex::encode(digest(&SHA256, key.as_bytes())));
    }
    names
}
