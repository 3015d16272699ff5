//! A database's tables and views, as read when the config is compiled.

use std::collections::HashMap;

use super::SqlType;

#[derive(Debug, Default)]
pub struct Catalog {
    /// The schemas in which an unqualified name is looked up, in order.
    search_path: Vec<String>,
    tables: Vec<Table>,
    by_lowercase_name: HashMap<String, Vec<usize>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// The schema on PostgreSQL, the database on MySQL, `main` on SQLite.
    pub schema: String,
    pub name: String,
    pub kind: TableKind,
    pub comment: Option<String>,
    pub columns: Vec<TableColumn>,
    pub primary_key: Vec<String>,
    /// Unique constraints and unique indexes on whole columns of all rows, without the primary key.
    pub unique_keys: Vec<Vec<String>>,
    pub foreign_keys: Vec<ForeignKey>,
    /// False where adding `returning <key>` could make a working insert fail: privileges, row security, rules.
    pub may_return_key: bool,
    pub insert_returning: InsertReturning,
    /// The schemas and names of the tables that it inherits from, or is a partition of.
    pub parents: Vec<(String, String)>,
    pub is_partition: bool,
    /// Its rows include those of tables that inherit from it, which its keys do not span.
    pub has_heirs: bool,
}

/// What `insert … returning` tells of a table's new row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InsertReturning {
    /// The server has no such clause.
    Unavailable,
    /// A trigger, a rule or a policy may make a later read give something else.
    Provisional,
    /// Just what a read would give.
    Final,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableKind {
    Table,
    Partitioned,
    View,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TableColumn {
    pub name: String,
    pub ty: SqlType,
    /// The type as the engine spells it, such as `character varying(40)`.
    pub declared_type: String,
    pub nullable: bool,
    /// The default, as a SQL expression.
    pub default: Option<String>,
    /// Always computed by the database, so that it cannot be written.
    pub generated: bool,
    /// Filled from a counter: serial, identity, `auto_increment`, or SQLite's `integer primary key`.
    pub auto_increment: bool,
    /// Its collation is one under which `like` is an error: a nondeterministic one, on PostgreSQL.
    pub refuses_like: bool,
    pub comment: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ForeignKey {
    pub name: String,
    pub columns: Vec<String>,
    pub target_schema: String,
    pub target_table: String,
    pub target_columns: Vec<String>,
}

impl Catalog {
    pub fn new(search_path: Vec<String>, tables: Vec<Table>) -> Self {
        let mut by_lowercase_name = HashMap::<_, Vec<_>>::new();
        for (index, table) in tables.iter().enumerate() {
            by_lowercase_name.entry(table.name.to_lowercase()).or_default().push(index);
        }
        Self { search_path, tables, by_lowercase_name }
    }

    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// Finds a table by a name as SQL would write it: the exact spelling first, then any case.
    pub fn table(&self, schema: Option<&str>, name: &str) -> Option<&Table> {
        let namesakes = self.by_lowercase_name.get(&name.to_lowercase())?;
        let in_schema = |schema: &str| {
            let tables = namesakes.iter().map(|&index| &self.tables[index]);
            tables.filter(|table| table.schema.eq_ignore_ascii_case(schema)).min_by_key(|table| table.name != name)
        };
        match schema {
            Some(schema) => in_schema(schema),
            None => self.search_path.iter().find_map(|schema| in_schema(schema)),
        }
    }

    /// Whether a select from `ancestor` gives the rows of `table` too.
    pub fn descends_from(&self, table: &Table, ancestor: &Table) -> bool {
        let mut parents = table.parents.iter().filter_map(|(schema, name)| self.table(Some(schema), name));
        parents.any(|parent| {
            std::ptr::eq(parent, ancestor) || (!std::ptr::eq(parent, table) && self.descends_from(parent, ancestor))
        })
    }
}

impl Table {
    /// Finds a column by its exact name first, then in any case.
    pub fn column(&self, name: &str) -> Option<&TableColumn> {
        let exact = self.columns.iter().find(|column| column.name == name);
        exact.or_else(|| self.columns.iter().find(|column| column.name.eq_ignore_ascii_case(name)))
    }

    /// The integer column that the database numbers by itself.
    pub fn generated_key(&self) -> Option<&TableColumn> {
        let counters = self.columns.iter().filter(|column| column.auto_increment);
        counters.min_by_key(|column| !self.primary_key.contains(&column.name))
    }
}
