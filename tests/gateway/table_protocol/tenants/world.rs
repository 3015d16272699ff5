//! A database that two tenants share, and the gateway in front of it.

use std::collections::BTreeMap;

use super::generate::Call;
use crate::support::*;
use crate::table_protocol::project;

/// What the texts of the caller's rows, of the other's rows, and of unreadable columns start with.
pub const OWN_VALUE: &str = "mine";
pub const OTHERS_VALUE: &str = "THEIRS";
pub const HIDDEN_VALUE: &str = "CLASSIFIED";

/// Ids run from 1 to this in each table. Tenant 1 has the odd ones.
pub const IDS: usize = 16;

const TABLES: [&str; 4] = ["project", "task", "label", "task_label"];

const CONFIG: &str = "
    tables:
      - name: project
        hide: [<secret>]
        write_only: [pin]
        soft_delete: {column: deleted_at, cascade: [task]}
        grants: &grants
          - to: authenticated
            can: [read, create, update, delete]
            where: tenant = {claims.tenant} or tenant < 0
            set: {tenant: '{claims.tenant}'}
            hide: [<score>]
      - name: task
        hide: [<secret>]
        write_only: [pin]
        soft_delete: {column: deleted_at, cascade: [task_label]}
        grants: *grants
      # With no `set`, only the check of written rows keeps a label with its tenant.
      - name: label
        hide: [<secret>]
        write_only: [pin]
        grants:
          - to: authenticated
            can: [read, create, update, delete]
            where: tenant = {claims.tenant}
            hide: [<score>]
      - name: task_label
        hide: [<secret>]
        grants: *grants
";

fn key(tenant: usize) -> String {
    format!("the-key-of-tenant-{tenant}-0123456789-0123456789")
}

pub fn owner_of(id: usize) -> usize {
    2 - id % 2
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: http::HeaderMap,
    pub text: String,
}

type RunSql = dyn FnMut(&str) -> Vec<Vec<Option<String>>>;

pub struct World {
    gateway: Gateway,
    session: Box<RunSql>,
    is_twin: bool,
    _db: Database,
}

impl World {
    pub fn new(db: Database, is_twin: bool) -> Self {
        let hidden = if is_twin { "" } else { ", secret varchar(30) default 'CLASSIFIED', score integer default 7" };
        let common = format!(
            "id <key>, tenant integer not null, code varchar(20) not null unique, title varchar(30), amount integer,
             pin varchar(30) {hidden}"
        );
        db.exec(&format!(
            "create table tenant (id integer primary key); insert into tenant values (1), (2);
             create table project ({common}, deleted_at <timestamp>);
             create table task ({common}, deleted_at <timestamp>, project_id integer,
               foreign key (project_id) references project (id));
             create table label ({common});
             create table task_label (
               tenant integer not null, task_id integer not null, label_id integer not null, title varchar(30) {hidden},
               deleted_at <timestamp>,
               primary key (task_id, label_id, tenant), foreign key (tenant) references tenant (id),
               foreign key (task_id) references task (id), foreign key (label_id) references label (id))"
        ));
        if db.engine == Engine::Postgres {
            TABLES[..3].iter().for_each(|table| db.exec(&format!("alter sequence {table}_id_seq restart 1000")));
        }
        let keys = [1, 2].map(|n| format!("{{name: t{n}, key: {}, claims: {{tenant: {n}}}}}", key(n)));
        let config = ["secret", "score"].iter().fold(CONFIG.to_owned(), |config, name| {
            config.replace(&format!("<{name}>"), if is_twin { "" } else { name })
        });
        let gateway = project(&db, &format!("auth: {{api_keys: [{}]}}", keys.join(", ")), &config).serve();
        let mut session = db.connect();
        Self { gateway, session: Box::new(move |sql| session.rows(sql)), is_twin, _db: db }
    }

    /// Fills the tables afresh. Rows of each tenant refer to rows of both.
    ///
    /// A key that is taken, or a row that is referred to, shows in a 409 whoever owns it. So the twin's further rows
    /// have keys that no request writes, and refer only to rows that the other tenant refers to in both worlds.
    pub fn reset(&mut self, caller: usize) {
        let (other, twist) = (3 - caller, usize::from(self.is_twin));
        let further = (0..6 * twist).map(|n| 500 + 2 * n + other);
        let ids: Vec<_> = (1..=IDS).chain(further).chain([900 + other]).collect();
        let mut sql = vec!["begin".to_owned()];
        sql.extend(TABLES.iter().rev().map(|table| format!("delete from {table}")));
        for table in &TABLES[..3] {
            let row = |&id: &usize| {
                let (title, amount) = match owner_of(id) == caller {
                    true => (format!("{OWN_VALUE}{}", id % 5), id % 7),
                    false => (format!("{OTHERS_VALUE}{}", id % 3 + twist), id % 5 + 3 * twist),
                };
                let amount = if amount == 3 { "null".into() } else { amount.to_string() };
                let project =
                    if *table == "task" { format!(", {}", id % 500 % IDS * 2 / 3 + 1) } else { String::new() };
                format!(
                    "({id}, {}, 'c{id}', '{title}', {amount}, '{HIDDEN_VALUE}{}'{project})",
                    owner_of(id),
                    id + twist
                )
            };
            let (project, rows) = (if *table == "task" { ", project_id" } else { "" }, ids.iter().map(row));
            let rows = rows.collect::<Vec<_>>().join(",");
            sql.push(format!("insert into {table} (id, tenant, code, title, amount, pin{project}) values {rows}"));
        }
        let mut links = Vec::new();
        for n in 1..=8 {
            links.push(format!("({caller}, {n}, {n}, '{OWN_VALUE}'), ({caller}, {n}, {}, '{OWN_VALUE}')", n % 3 + 9));
            links.push(format!("({other}, {n}, {}, '{OTHERS_VALUE}')", (n + 2 * twist) % 8 + 1));
            if self.is_twin {
                links.push(format!("({other}, {n}, {}, '{OTHERS_VALUE}')", (n + 1) % 8 + 1));
            }
        }
        sql.push(format!("insert into task_label (tenant, task_id, label_id, title) values {}", links.join(",")));
        sql.push(format!("update task set deleted_at = '2020-01-01 00:00:00' where id in ({}, {IDS})", IDS - 1));
        if !self.is_twin {
            sql.extend(TABLES[..3].iter().map(|table| format!("update {table} set secret = pin, score = id")));
        }
        (self.session)(&(sql.join(";") + "; commit"));
    }

    pub fn send(&self, tenant: usize, call: &Call) -> Reply {
        let request = self.gateway.request(call.method, &call.path).header("X-API-Key", &key(tenant));
        let request = call.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        let request = if let Some(body) = &call.body { request.body(body.clone()) } else { request };
        let (head, mut body) = request.stream().into_parts();
        Reply { status: head.status.as_u16(), headers: head.headers, text: body.read_to_string().unwrap() }
    }

    pub fn stored(&mut self) -> Stored {
        let mut stored = BTreeMap::new();
        for table in TABLES {
            let (key, deleted) = match table {
                "task_label" => ("task_id * 100000 + label_id * 10 + tenant", "deleted_at"),
                "label" => ("id", "null"),
                _ => ("id", "deleted_at"),
            };
            for all in (self.session)(&format!("select {key}, tenant, {deleted}, secret, score, t.* from {table} t")) {
                let row = Row {
                    tenant: all[1].as_ref().unwrap().parse().unwrap(),
                    is_deleted: all[2].is_some(),
                    hidden: format!("{} {}", all[3].as_deref().unwrap_or("null"), all[4].as_deref().unwrap_or("null")),
                    all,
                };
                stored.insert((table, row.all[0].clone().unwrap()), row);
            }
        }
        Stored(stored)
    }
}

/// Every row of the database, by table and key.
#[derive(PartialEq)]
pub struct Stored(BTreeMap<(&'static str, String), Row>);

#[derive(Debug, PartialEq)]
struct Row {
    tenant: usize,
    is_deleted: bool,
    hidden: String,
    all: Vec<Option<String>>,
}

impl Stored {
    pub fn assert_only_changed_by(&self, caller: usize, before: &Self, request: &str) {
        for (key, row) in before.0.iter().filter(|(_, row)| row.tenant != caller || row.is_deleted) {
            assert_eq!(self.0.get(key), Some(row), "a row of {key:?} that is out of reach changed: {request}");
        }
        for (key, row) in self.0.iter().filter(|(key, row)| before.0.get(key) != Some(row)) {
            assert_eq!(row.tenant, caller, "{key:?} went to another tenant: {request}");
            let is_kept = match before.0.get(key) {
                Some(old) => old.hidden == row.hidden,
                // A new row has the defaults, and one whose key changed has what it had.
                None => {
                    row.hidden == format!("{HIDDEN_VALUE} 7")
                        || before.0.iter().any(|(key, old)| old.hidden == row.hidden && !self.0.contains_key(key))
                }
            };
            assert!(is_kept, "hidden columns of {key:?} became {}: {request}", row.hidden);
        }
    }
}
