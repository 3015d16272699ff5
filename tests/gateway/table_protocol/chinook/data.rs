//! Chinook in memory, read with plain SQL. Names are PostgreSQL's.

use std::collections::HashMap;

use heck::ToUpperCamelCase;

use crate::support::*;

/// Each table with its columns. Rows are in the order of the first two, which begin with the key.
const TABLES: [(&str, &str); 11] = [
    ("album", "album_id title artist_id"),
    ("artist", "artist_id name"),
    (
        "customer",
        "customer_id first_name last_name company address city state country postal_code phone fax email support_rep_id",
    ),
    (
        "employee",
        "employee_id last_name first_name title reports_to birth_date hire_date address city state country \
         postal_code phone fax email",
    ),
    ("genre", "genre_id name"),
    (
        "invoice",
        "invoice_id customer_id invoice_date billing_address billing_city billing_state billing_country \
         billing_postal_code total",
    ),
    ("invoice_line", "invoice_line_id invoice_id track_id unit_price quantity"),
    ("media_type", "media_type_id name"),
    ("playlist", "playlist_id name"),
    ("playlist_track", "playlist_id track_id"),
    ("track", "track_id name album_id media_type_id genre_id composer milliseconds bytes unit_price"),
];

/// The table, its column, and the table whose key that holds.
const FOREIGN_KEYS: [(&str, &str, &str); 11] = [
    ("album", "artist_id", "artist"),
    ("customer", "support_rep_id", "employee"),
    ("employee", "reports_to", "employee"),
    ("invoice", "customer_id", "customer"),
    ("invoice_line", "invoice_id", "invoice"),
    ("invoice_line", "track_id", "track"),
    ("playlist_track", "playlist_id", "playlist"),
    ("playlist_track", "track_id", "track"),
    ("track", "album_id", "album"),
    ("track", "genre_id", "genre"),
    ("track", "media_type_id", "media_type"),
];

pub fn spelled(engine: Engine, name: &str) -> String {
    if engine == Engine::Postgres { name.to_owned() } else { name.to_upper_camel_case() }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Number,
    Date,
    Text,
}

pub struct Column {
    pub name: &'static str,
    pub kind: Kind,
    pub values: Vec<Value>,
}

impl Column {
    /// Text sorts by the column's collation. The states, a third of them null, sort alike in every collation.
    pub fn sorts_alike(&self) -> bool {
        self.kind != Kind::Text || self.name.ends_with("state")
    }
}

pub struct Table {
    pub name: &'static str,
    pub columns: Vec<Column>,
}

impl Table {
    pub fn len(&self) -> usize {
        self.columns[0].values.len()
    }

    fn read(db: &Database, name: &'static str, columns: &'static str) -> Self {
        let list: Vec<_> = columns.split(' ').map(|column| spelled(db.engine, column)).collect();
        let mut rows = db.rows(&format!("select {} from {} order by 1, 2", list.join(","), spelled(db.engine, name)));
        let column = |(index, name): (usize, &'static str)| {
            let numbers = ["_id", "reports_to", "milliseconds", "bytes", "quantity", "unit_price", "total"];
            let kind = match name {
                _ if numbers.iter().any(|ending| name.ends_with(ending)) => Kind::Number,
                _ if name.ends_with("_date") => Kind::Date,
                _ => Kind::Text,
            };
            let value = |text: String| match kind {
                Kind::Number => serde_json::from_str(&text).unwrap(),
                Kind::Date => text.replace(' ', "T").into(),
                Kind::Text => text.into(),
            };
            Column {
                name,
                kind,
                values: rows.iter_mut().map(|row| row[index].take().map_or(Value::Null, value)).collect(),
            }
        };
        Self { name, columns: columns.split(' ').enumerate().map(column).collect() }
    }
}

pub struct Relation {
    pub from: &'static str,
    pub to: &'static str,
    /// The foreign key's column; none through a link table.
    pub column: Option<&'static str>,
    pub is_to_one: bool,
    /// For each row of `from`, its rows of `to`.
    pub rows: Vec<Vec<usize>>,
}

pub struct Data {
    pub tables: Vec<Table>,
    pub relations: Vec<Relation>,
}

impl Data {
    /// Asserts that the databases hold the same values.
    pub fn common_to(dbs: &[Database]) -> Self {
        let mut copies = dbs.iter().map(|db| {
            // PostgreSQL's script loses the space that ends "Edinburgh ". It is worth keeping as a test.
            if db.engine == Engine::Postgres {
                db.exec(
                    "update customer set city = 'Edinburgh ' where city = 'Edinburgh';
                     update invoice set billing_city = 'Edinburgh ' where billing_city = 'Edinburgh'; analyze",
                );
            }
            Vec::from(TABLES.map(|(name, columns)| Table::read(db, name, columns)))
        });
        let mut data = Self { tables: copies.next().unwrap(), relations: Vec::new() };
        for copy in copies {
            for (ours, theirs) in data.tables.iter().zip(&copy) {
                assert_eq!(ours.len(), theirs.len());
                for (a, b) in ours.columns.iter().zip(&theirs.columns) {
                    assert_eq!(a.values.iter().zip(&b.values).find(|(a, b)| a != b), None, "{}.{}", ours.name, a.name);
                }
            }
        }
        for (child, column, parent) in FOREIGN_KEYS {
            let pairs = data.referred(child, column, parent).into_iter().enumerate();
            data.relate(child, parent, Some(column), pairs.filter_map(|(row, to)| Some((row, to?))).collect());
        }
        let [playlists, tracks] = [("playlist_id", "playlist"), ("track_id", "track")]
            .map(|(column, parent)| data.referred("playlist_track", column, parent).into_iter().flatten());
        data.relate("playlist", "track", None, playlists.zip(tracks).collect());
        data
    }

    pub fn table(&self, name: &str) -> &Table {
        self.tables.iter().find(|table| table.name == name).unwrap()
    }

    /// For each row of `child`, the row of `parent` that it refers to.
    fn referred(&self, child: &str, column: &str, parent: &str) -> Vec<Option<usize>> {
        let rows: HashMap<_, _> = self.table(parent).columns[0].values.iter().zip(0..).collect();
        let column = self.table(child).columns.iter().find(|candidate| candidate.name == column).unwrap();
        column.values.iter().map(|key| rows.get(key).copied()).collect()
    }

    /// Adds the relation in both directions.
    fn relate(
        &mut self,
        from: &'static str,
        to: &'static str,
        column: Option<&'static str>,
        pairs: Vec<(usize, usize)>,
    ) {
        let [mut forth, mut back] = [from, to].map(|name| vec![Vec::new(); self.table(name).len()]);
        for (a, b) in pairs {
            forth[a].push(b);
            back[b].push(a);
        }
        self.relations.push(Relation { from, to, column, is_to_one: column.is_some(), rows: forth });
        self.relations.push(Relation { from: to, to: from, column, is_to_one: false, rows: back });
    }
}
