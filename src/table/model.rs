//! Tables as the compiler leaves them: the catalog's facts joined with the config's policy.

use std::sync::Arc;
use std::time::Duration;

use super::Fragment;
use crate::access::{Allow, Connector};
use crate::config::{Operation, Param};
use crate::endpoint::{Endpoint, Rules};
use crate::output::Presentation;
use crate::request::Caller;
use crate::sql::{self, Capacity, Engine, InsertReturning, SqlType, TableColumn, TableKind};

/// An index into `TableApi::tables`.
pub type TableId = usize;
/// An index into `Table::columns`.
pub type ColumnId = usize;

/// A db's listed tables, with their policies and relations.
pub struct TableApi {
    pub engine: Engine,
    pub connector: Arc<Connector>,
    pub tables: Vec<Table>,
}

pub struct Table {
    /// Its name for callers.
    pub name: String,
    pub schema: String,
    pub kind: TableKind,
    pub description: Option<String>,
    /// Which of the db's `tables` lists it. None if it is here only because a soft delete cascades to it.
    pub entry: Option<usize>,
    /// Quoted, with its schema.
    pub sql: String,
    /// Hidden ones too, since joins and keys may need them.
    pub columns: Vec<Column>,
    /// What routes by id and the order of lists go by. May be empty.
    pub key: Vec<ColumnId>,
    /// The primary key first.
    pub unique_keys: Vec<Vec<ColumnId>>,
    /// How rows are found again within a write. May be empty.
    pub identity: Vec<ColumnId>,
    /// False when nothing but the config's `key` vouches for `identity`.
    pub identity_is_unique: bool,
    pub may_return_key: bool,
    pub insert_returning: InsertReturning,
    pub relations: Vec<Relation>,
    pub grants: Vec<Grant>,
    pub max_rows: Option<u64>,
    pub created_at: Option<ColumnId>,
    pub updated_at: Option<ColumnId>,
    /// The column that marks a row as deleted.
    pub deleted: Option<ColumnId>,
    pub cascades: Vec<Link>,
    /// Its `before` and `after` steps.
    pub hooks: Option<Arc<Endpoint>>,
    pub timeout: Duration,
    pub quote_big_numbers: bool,
}

pub struct Column {
    pub catalog: TableColumn,
    pub name: Arc<str>,
    pub quoted: String,
    /// Quoted, after its table's name.
    pub qualified: String,
    /// The catalog's type, or the config's where the engine has none.
    pub ty: SqlType,
    pub capacity: Capacity,
    pub hidden: bool,
    pub read_only: bool,
    pub write_only: bool,
    pub list_hidden: bool,
    /// Part of a primary key that SQLite would let be null, as no other engine does.
    pub is_nullable_key: bool,
    pub definition: Option<Param>,
    pub rules: Option<Rules>,
}

/// Columns of one table that equal columns of another.
#[derive(Clone)]
pub struct Link {
    pub near: Vec<ColumnId>,
    pub table: TableId,
    pub far: Vec<ColumnId>,
    /// Whether the database enforces it.
    pub is_foreign_key: bool,
}

#[derive(Clone)]
pub struct Relation {
    /// The name of the constraint, of the config's entry, or of the link table.
    pub name: String,
    pub cardinality: Cardinality,
    pub link: Link,
    /// For many-to-many: on from the link table.
    pub onward: Option<Link>,
    /// Whether the near columns refer to the far ones, rather than the other way round.
    pub refers: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cardinality {
    ManyToOne,
    OneToOne,
    OneToMany,
    ManyToMany,
}

pub struct Grant {
    pub to: Allow,
    pub can: Vec<Operation>,
    pub condition: Option<Arc<Fragment>>,
    pub forced: Vec<(ColumnId, Arc<Fragment>)>,
    pub hidden: Vec<ColumnId>,
    pub max_affected: Option<u64>,
    /// The headings of `*` in a list and for one row, which most requests can share.
    pub headings: [Heading; 2],
}

/// The keys and types of a response's rows.
#[derive(Clone, Default)]
pub struct Heading {
    pub columns: Arc<[sql::Column]>,
    pub presentation: Arc<Presentation>,
}

impl Heading {
    pub fn new<'a>(fields: impl Iterator<Item = (&'a str, &'a SqlType)>, quote_big_numbers: bool) -> Self {
        let columns = fields.map(|(name, ty)| sql::Column { name: name.to_owned(), ty: ty.clone() }).collect();
        let mut presentation = Presentation { quote_big_numbers, ..Presentation::default() };
        presentation.expected = Some(presentation.layout(&columns));
        Self { columns, presentation: Arc::new(presentation) }
    }
}

impl Table {
    /// The first grant that fits.
    pub fn grant(&self, caller: &Caller, operation: Operation) -> Option<&Grant> {
        self.grants.iter().find(|grant| grant.can.contains(&operation) && grant.to.permits(caller))
    }

    /// Whether the column exists for callers under this grant.
    pub fn shows(&self, grant: &Grant, id: ColumnId) -> bool {
        !self.columns[id].hidden && !grant.hidden.contains(&id)
    }

    pub fn is_readable(&self, grant: &Grant, id: ColumnId) -> bool {
        self.shows(grant, id) && !self.columns[id].write_only
    }

    /// Whether the gateway puts a value of its own in place of the caller's.
    pub fn is_overridden(&self, grant: &Grant, id: ColumnId) -> bool {
        [self.created_at, self.updated_at].contains(&Some(id)) || grant.forced.iter().any(|(forced, _)| *forced == id)
    }

    pub fn is_writable(&self, grant: &Grant, id: ColumnId) -> bool {
        self.shows(grant, id) && !self.columns[id].read_only && !self.is_overridden(grant, id)
    }

    /// The columns that `*` stands for.
    pub fn star(&self, grant: &Grant, in_list: bool) -> impl Iterator<Item = ColumnId> {
        (0..self.columns.len())
            .filter(move |&id| self.is_readable(grant, id) && !(in_list && self.columns[id].list_hidden))
    }

    /// SQLite counts no rows for a write that a view's trigger carries out.
    pub fn counts_by_returning(&self) -> bool {
        self.kind == TableKind::View && !self.identity.is_empty()
    }

    /// Whether no two rows have the same values, null aside, in these columns.
    pub fn is_unique(&self, columns: &[ColumnId]) -> bool {
        let mut keys = self.unique_keys.iter().chain([&self.key]);
        keys.any(|key| !key.is_empty() && key.iter().all(|id| columns.contains(id)))
    }
}

impl Column {
    /// Whether the gateway wants a value for it in every new row, and never null.
    pub fn is_required(&self) -> bool {
        self.definition.as_ref().is_some_and(|definition| definition.required == Some(true))
            || (self.is_nullable_key && self.catalog.default.is_none())
    }
}

impl Relation {
    pub fn target(&self) -> TableId {
        self.onward.as_ref().unwrap_or(&self.link).table
    }

    pub fn is_to_one(&self) -> bool {
        matches!(self.cardinality, Cardinality::ManyToOne | Cardinality::OneToOne)
    }
}

impl Cardinality {
    pub fn name(self) -> &'static str {
        match self {
            Self::ManyToOne => "many-to-one",
            Self::OneToOne => "one-to-one",
            Self::OneToMany => "one-to-many",
            Self::ManyToMany => "many-to-many",
        }
    }
}
