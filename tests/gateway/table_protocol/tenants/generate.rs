//! Random requests of a tenant: mostly sound, and often naming the other's rows or a hidden column.

use serde_json::Map;

use super::world::{IDS, OWN_VALUE, owner_of};
use crate::support::*;
use crate::table_protocol::dice::Dice;
use crate::table_protocol::query_string;

#[derive(Debug)]
pub struct Call {
    pub kind: &'static str,
    pub method: &'static str,
    pub path: String,
    pub headers: Vec<(&'static str, String)>,
    pub body: Option<String>,
}

impl Call {
    pub fn is_read(&self) -> bool {
        ["GET", "HEAD"].contains(&self.method)
    }

    pub fn is_dry_run(&self) -> bool {
        self.headers.iter().any(|(_, value)| value.contains("tx=rollback"))
    }
}

const KINDS: [(&str, &str); 14] = [
    ("list", "GET"),
    ("list", "GET"),
    ("list", "GET"),
    ("totals", "GET"),
    ("get by id", "GET"),
    ("insert", "POST"),
    ("upsert", "POST"),
    ("upsert", "POST"),
    ("update", "PATCH"),
    ("update by id", "PATCH"),
    ("update each", "PATCH"),
    ("replace", "PUT"),
    ("delete", "DELETE"),
    ("delete by id", "DELETE"),
];

pub fn call(dice: &mut Dice, caller: usize) -> Call {
    let (kind, method) = dice.pick(&KINDS);
    let table = dice.pick(&["project", "project", "task", "task", "task", "label", "label", "task_label"]);
    let mut draft = Draft {
        is_tame: dice.percent(30),
        dice,
        caller,
        table,
        parameters: Vec::new(),
        preferences: Vec::new(),
        headers: Vec::new(),
    };
    let is_by_id = kind.ends_with("by id") || (kind == "replace" && draft.dice.percent(60));
    let key = draft.key();
    let body = match kind {
        "list" | "totals" => {
            draft.list(kind == "totals");
            None
        }
        "insert" | "upsert" => Some(draft.insert(kind == "upsert")),
        "update" | "update by id" => Some(draft.changes().into()),
        "update each" => Some(draft.update_each()),
        "replace" => Some(draft.replacement(&key, is_by_id)),
        _ => None,
    };
    if ["update", "delete"].contains(&kind) {
        draft.pick_rows();
    }
    if kind == "get by id" {
        draft.select();
    } else if method != "GET" {
        draft.write_options();
    }
    let body = body.map(|body| draft.encoded(method, body));

    let Draft { dice, parameters, preferences, mut headers, .. } = draft;
    headers.extend((!preferences.is_empty()).then(|| ("Prefer", preferences.join(", "))));
    let id = key.values().map(Value::to_string).collect::<Vec<_>>().join(",");
    let id = if is_by_id { format!("/{id}") } else { String::new() };
    let method = if method == "GET" && dice.percent(5) { "HEAD" } else { method };
    Call { kind, method, path: format!("/api/db/{table}{id}?{}", query_string(&parameters)), headers, body }
}

struct Draft<'a> {
    dice: &'a mut Dice,
    caller: usize,
    /// Whether it keeps to the caller's own rows, so that enough writes get through.
    is_tame: bool,
    table: &'static str,
    parameters: Vec<(String, String)>,
    preferences: Vec<&'static str>,
    headers: Vec<(&'static str, String)>,
}

impl Draft<'_> {
    fn add(&mut self, name: impl Into<String>, value: impl Into<String>) {
        self.parameters.push((name.into(), value.into()));
    }

    /// Mostly the caller's; else the other's, or one that is free.
    fn id(&mut self) -> usize {
        let id = 1 + self.dice.below(IDS - 1);
        match self.dice.below(10) {
            0 if !self.is_tame => id + IDS,
            1..4 if !self.is_tame => id + usize::from(owner_of(id) == self.caller),
            _ => id + usize::from(owner_of(id) != self.caller),
        }
    }

    fn tenant(&mut self) -> usize {
        if self.is_tame || self.dice.percent(75) { self.caller } else { 3 - self.caller }
    }

    fn key(&mut self) -> Map<String, Value> {
        let id = self.id();
        let key = match self.table {
            "task_label" => {
                json!({"task_id": id, "label_id": self.dice.pick(&[id, id, id % 8 + 1]), "tenant": self.tenant()})
            }
            _ => json!({"id": id}),
        };
        key.as_object().unwrap().clone()
    }

    fn column(&mut self, table: &str) -> &'static str {
        match table {
            _ if self.dice.percent(3) => self.dice.pick(&["secret", "score", "pin", "secrets", "SCORE"]),
            "task_label" => self.dice.pick(&["task_id", "label_id", "tenant", "title"]),
            "task" if self.dice.percent(15) => "project_id",
            _ => self.dice.pick(&["id", "id", "tenant", "code", "title", "title", "amount"]),
        }
    }

    /// The two sides of a filter's `=`.
    fn filter(&mut self, table: &str, depth: usize) -> (String, String) {
        let not = if self.dice.percent(25) { "not." } else { "" };
        if depth < 2 && self.dice.percent(25) {
            let parts = [(); 2].map(|()| {
                let (name, value) = self.filter(table, depth + 1);
                format!("{name}{}{value}", if value.starts_with('(') { "" } else { "." })
            });
            return (format!("{not}{}", self.dice.pick(&["or", "or", "and"])), format!("({})", parts.join(",")));
        }
        let (column, id, other) = (self.column(table), self.id(), self.id());
        let test = match column {
            "title" | "secret" | "pin" => {
                self.dice.pick(&["like.TH*", "like.m*", "ilike.*I*", "like.CL*", "match.1$", "neq.x", "is.null"]).into()
            }
            "code" => format!("in.(c{id},c{other})"),
            "tenant" => format!("{}.{}", self.dice.pick(&["eq", "gte", "isdistinct"]), 1 + self.dice.below(2)),
            _ if self.dice.percent(25) => format!("in.({id},{other})"),
            _ => format!("{}.{id}", self.dice.pick(&["eq", "neq", "gt", "lt", "lte"])),
        };
        (column.into(), format!("{not}{test}"))
    }

    fn add_filters(&mut self, table: &str, prefix: &str, count: usize) {
        for _ in 0..count {
            let (name, value) = self.filter(table, 0);
            self.add(format!("{prefix}{name}"), value);
        }
    }

    fn add_order(&mut self, table: &str, prefix: &str) {
        let order = format!("{}{}", self.column(table), self.dice.pick(&["", ".desc", ".nullsfirst"]));
        self.add(format!("{prefix}order"), order);
    }

    fn related(&mut self, table: &str) -> &'static str {
        self.dice.pick(match table {
            "project" => &["task"],
            "task" => &["project", "label", "task_label"],
            "label" => &["task", "task_label"],
            _ => &["task", "label"],
        })
    }

    /// The items of a `select`. Adds the parameters of its embeddings, unless a filter there would pick rows to write.
    fn items(&mut self, table: &str, prefix: &str, may_filter: bool) -> String {
        let items = if self.dice.percent(60) { "*".into() } else { format!("title,picked:{}", self.column(table)) };
        if prefix.matches('.').count() == 3 || self.dice.percent(45) {
            return items;
        }
        let related = self.related(table);
        let (is_to_one, inside) = (related == "project" || table == "task_label", format!("{prefix}{related}."));
        if may_filter && self.dice.percent(35) {
            self.add_filters(related, &inside, 1);
        }
        match self.dice.below(10) {
            0 if is_to_one => return format!("{items},...{related}(spread:{})", self.column(related)),
            0 | 1 if !is_to_one => return format!("{items},{related}(count())"),
            2 if may_filter => {
                let test = self.dice.pick(&["is.null", "not.is.null"]);
                self.add(format!("{prefix}{related}"), test);
            }
            3 | 4 if !is_to_one => {
                self.add_order(related, &inside);
                self.add(format!("{inside}limit"), "1");
            }
            3 | 4 if may_filter && prefix.is_empty() => {
                let column = self.column(related);
                self.add("order", format!("{related}({column}).desc"));
                return format!("{items},{related}(*)");
            }
            _ => {}
        }
        let inner = if may_filter && self.dice.percent(30) { "!inner" } else { "" };
        format!("{items},{related}{inner}({})", self.items(related, &inside, may_filter))
    }

    fn select(&mut self) {
        if self.parameters.iter().all(|(name, _)| name != "select") {
            let items = self.items(self.table, "", false);
            self.add("select", items);
        }
    }

    fn list(&mut self, is_totals: bool) {
        let (table, filters) = (self.table, self.dice.pick(&[0, 0, 1, 1, 2]));
        self.add_filters(table, "", filters);
        self.preferences.extend(self.dice.pick(&[None, None, Some("count=exact"), Some("count=planned")]));
        if is_totals {
            let total = format!("count(),{}.{}()", self.column(table), self.dice.pick(&["min", "max", "count"]));
            let group = self.column(table);
            self.add("select", format!("{group},total:{total},tenant.sum()"));
            return self.add("order", group);
        }
        let items = self.items(table, "", true);
        self.add("select", items);
        if self.parameters.iter().all(|(name, _)| name != "order") && self.dice.percent(60) {
            self.add_order(table, "");
        }
        match self.dice.below(10) {
            0 => self.headers.push(("Range", self.dice.pick(&["1-3", "-2", "9-"]).into())),
            1 => self.headers.push(("Accept", "application/vnd.pgrst.object+json".into())),
            2 => self.headers.push(("Accept", self.dice.pick(&["text/csv", "application/x-ndjson"]).into())),
            3..8 => self.add("limit", "2"),
            _ => {}
        }
    }

    fn value(&mut self, column: &str) -> Value {
        match column {
            "tenant" => self.tenant().into(),
            "code" if self.is_tame || self.dice.percent(50) => format!("new{}", self.dice.below(1000)).into(),
            "code" => format!("c{}", self.id()).into(),
            "title" | "secret" | "pin" => format!("{OWN_VALUE}{}", self.dice.below(100)).into(),
            "deleted_at" => Value::Null,
            _ => self.id().into(),
        }
    }

    fn writable(&mut self) -> Vec<&'static str> {
        let mut columns = vec!["title"];
        columns.extend(match self.table {
            "task_label" => self.dice.some_of(0, 1, &["tenant"]),
            "task" => self.dice.some_of(0, 2, &["tenant", "amount", "pin", "project_id"]),
            _ => self.dice.some_of(0, 2, &["tenant", "amount", "pin"]),
        });
        columns.extend(self.dice.percent(8).then(|| self.dice.pick(&["secret", "score", "deleted_at"])));
        columns
    }

    fn row(&mut self, columns: &[&str]) -> Map<String, Value> {
        columns.iter().map(|&column| (column.to_owned(), self.value(column))).collect()
    }

    fn changes(&mut self) -> Map<String, Value> {
        let mut columns = self.writable();
        let keys = if self.table == "task_label" { ["task_id", "label_id"] } else { ["id", "code"] };
        columns.extend(self.dice.percent(15).then(|| self.dice.pick(&keys)));
        self.row(&columns)
    }

    /// The columns of a row that is whole.
    fn required(&mut self) -> Vec<&'static str> {
        let mut columns = self.writable();
        columns.extend(match self.table {
            "task_label" => &["task_id", "label_id"][..],
            "label" => &["code", "tenant"],
            _ => &["code"],
        });
        columns
    }

    fn insert(&mut self, is_upsert: bool) -> Value {
        let mut columns = self.required();
        let by_code = is_upsert && self.table != "task_label" && self.dice.percent(45);
        if self.table != "task_label" && self.dice.percent(if is_upsert && !by_code { 90 } else { 10 }) {
            columns.push("id");
        }
        if is_upsert {
            let resolutions =
                ["resolution=merge-duplicates", "resolution=merge-duplicates", "resolution=ignore-duplicates"];
            self.preferences.push(self.dice.pick(&resolutions));
        }
        if by_code {
            let target = if self.dice.percent(90) { "code" } else { self.dice.pick(&["secret", "score", "pin"]) };
            self.add("on_conflict", target);
        }
        let rows: Vec<_> = (0..self.dice.pick(&[1, 1, 1, 2, 3])).map(|_| Value::from(self.row(&columns))).collect();
        if self.dice.percent(15) {
            let mut named: Vec<_> = rows[0].as_object().unwrap().keys().map(String::as_str).collect();
            named.extend(self.dice.some_of(0, 1, &["secret", "score"]));
            self.add("columns", named.join(","));
            self.preferences.extend(self.dice.some_of(0, 1, &["missing=default"]));
        }
        if rows.len() == 1 && self.dice.percent(50) { rows[0].clone() } else { rows.into() }
    }

    fn update_each(&mut self) -> Value {
        let columns = self.writable();
        (0..self.dice.pick(&[1, 1, 2]))
            .map(|_| self.row(&columns).into_iter().chain(self.key()).collect::<Value>())
            .collect()
    }

    fn replacement(&mut self, key: &Map<String, Value>, is_by_id: bool) -> Value {
        if !is_by_id {
            key.iter().for_each(|(column, value)| self.add(column, format!("eq.{value}")));
        }
        let columns = self.required();
        self.row(&columns).into_iter().chain(key.clone()).collect()
    }

    fn pick_rows(&mut self) {
        self.add_filters(self.table, "", 1);
        if self.dice.percent(20) {
            let related = self.related(self.table);
            self.add("select", format!("*,{related}!inner(*)"));
            self.add_filters(related, &format!("{related}."), 1);
        }
        if self.dice.percent(30) {
            self.add_order(self.table, "");
            self.add("limit", "2");
        }
    }

    fn write_options(&mut self) {
        if self.dice.percent(65) {
            self.preferences.push("return=representation");
            self.select();
        }
        let options = ["count=exact", "count=exact", "count=exact", "tx=rollback", "max-affected=2"];
        self.preferences.extend(self.dice.some_of(0, 1, &options));
    }

    fn encoded(&mut self, method: &str, body: Value) -> String {
        let Some(rows) = body.as_array().filter(|_| method == "POST" && self.dice.percent(20)) else {
            self.headers.push(("Content-Type", "application/json".into()));
            return body.to_string();
        };
        self.headers.push(("Content-Type", "text/csv".into()));
        let objects = || rows.iter().filter_map(Value::as_object);
        let header = objects().take(1).map(|row| row.keys().cloned().collect::<Vec<_>>());
        let lines = objects().map(|row| row.values().map(Value::to_string).collect());
        header.chain(lines).map(|fields| fields.join(",") + "\n").collect()
    }
}
