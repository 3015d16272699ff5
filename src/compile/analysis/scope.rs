//! The names that a part of a statement can see, and how each engine looks them up.

use std::cell::Cell;
use std::iter;

use sqlparser::ast::{Ident, ObjectName, TableAlias};

use super::Analyzer;
use super::term::Term;
use crate::sql::{Engine, SqlType, Table};

#[derive(Clone, Debug)]
pub struct Field<'c> {
    /// Empty for an expression with no alias.
    pub name: String,
    pub term: Term<'c>,
}

/// The columns of a table or a query. The default is a shape about which nothing is known.
#[derive(Clone, Debug, Default)]
pub struct Rows<'c> {
    pub fields: Vec<Field<'c>>,
    /// The fields are all the columns, in order.
    pub complete: bool,
    pub exactly_one: bool,
}

impl<'c> Rows<'c> {
    pub fn new(fields: Vec<Field<'c>>) -> Self {
        Self { fields, complete: true, exactly_one: false }
    }

    pub fn of_table(table: &'c Table) -> Self {
        let fields = table.columns.iter().map(|c| Field { name: c.name.clone(), term: Term::column(table, c) });
        Self::new(fields.collect())
    }

    /// The columns by position, which is known only when all of them are.
    pub fn into_terms(self) -> Vec<Term<'c>> {
        if self.complete { self.fields.into_iter().map(|field| field.term).collect() } else { Vec::new() }
    }
}

/// An item of a `from` clause.
#[derive(Debug)]
pub struct Relation<'c> {
    pub name: String,
    pub table: Option<&'c Table>,
    pub rows: Rows<'c>,
}

#[derive(Debug)]
pub struct Cte<'c> {
    pub name: String,
    pub rows: Rows<'c>,
    pub used: Cell<bool>,
}

#[derive(Debug, Default)]
pub struct Scope<'p, 'c> {
    pub parent: Option<&'p Scope<'p, 'c>>,
    pub ctes: Vec<Cte<'c>>,
    pub relations: Vec<Relation<'c>>,
    /// What `*` and an unqualified name see: the relations' columns, with those of a `using` merged.
    pub columns: Vec<Field<'c>>,
    /// There may be more columns than `columns`, or they may come in another order.
    pub partial: bool,
    /// The select list's aliases, for the clauses that may use them.
    pub aliases: Vec<Field<'c>>,
    /// Every group has at least one row.
    pub grouped: bool,
    /// How often a column of this scope was read outside an aggregate.
    pub bare_reads: Cell<usize>,
    pub aggregates: Cell<usize>,
    /// Something was met that may be an aggregate.
    pub may_aggregate: Cell<bool>,
}

impl<'p, 'c> Scope<'p, 'c> {
    pub fn inside(parent: &'p Scope<'p, 'c>) -> Self {
        Self { parent: Some(parent), ..Self::default() }
    }

    /// This scope and those around it, innermost first.
    pub fn outwards(&self) -> impl Iterator<Item = &Scope<'p, 'c>> {
        iter::successors(Some(self), |scope| scope.parent)
    }

    pub fn add(&mut self, relation: Relation<'c>) {
        self.columns.extend(relation.rows.fields.iter().cloned());
        self.partial |= !relation.rows.complete;
        self.relations.push(relation);
    }
}

pub fn idents(name: &ObjectName) -> Vec<&Ident> {
    name.0.iter().filter_map(|part| part.as_ident()).collect()
}

impl<'c> Analyzer<'c> {
    /// The name that the engine makes of an identifier.
    pub(super) fn name(&self, ident: &Ident) -> String {
        match (self.engine, ident.quote_style) {
            (Engine::Postgres, None) => ident.value.to_ascii_lowercase(),
            _ => ident.value.clone(),
        }
    }

    pub(super) fn same_name(&self, a: &str, b: &str) -> bool {
        match self.engine {
            Engine::Postgres => a == b,
            Engine::MySql if !a.is_ascii() && !b.is_ascii() => a.to_lowercase() == b.to_lowercase(),
            Engine::MySql | Engine::Sqlite => a.eq_ignore_ascii_case(b),
        }
    }

    pub(super) fn table(&self, name: &ObjectName) -> Option<&'c Table> {
        let mut parts = idents(name).into_iter().rev().map(|part| self.name(part));
        let (name, schema) = (parts.next()?, parts.next());
        self.catalog.table(schema.as_deref(), &name).filter(|table| self.same_name(&table.name, &name))
    }

    pub(super) fn cte(&self, name: &ObjectName, scope: &Scope<'_, 'c>) -> Option<Rows<'c>> {
        let [name] = idents(name)[..] else { return None };
        let name = self.name(name);
        let cte = scope.outwards().flat_map(|scope| &scope.ctes).find(|cte| self.same_name(&cte.name, &name))?;
        cte.used.set(true);
        Some(cte.rows.clone())
    }

    /// Applies the column list of `as t (a, b)`.
    pub(super) fn renamed(&self, mut rows: Rows<'c>, alias: &TableAlias) -> Rows<'c> {
        if !rows.complete && !alias.columns.is_empty() {
            let names = alias.columns.iter().map(|column| self.name(&column.name));
            rows.fields = names.map(|name| Field { name, term: Term::unknown() }).collect();
        }
        for (field, column) in rows.fields.iter_mut().zip(&alias.columns) {
            field.name = self.name(&column.name);
        }
        rows
    }

    /// Finds `table` or `schema.table` in one scope.
    pub(super) fn relation<'s>(&self, qualifier: &[&Ident], scope: &'s Scope<'_, 'c>) -> Option<&'s Relation<'c>> {
        let mut parts = qualifier.iter().rev().map(|part| self.name(part));
        let (name, schema) = (parts.next()?, parts.next());
        let in_schema = |relation: &&Relation| match (&schema, relation.table) {
            (Some(schema), Some(table)) => self.same_name(&table.schema, schema),
            _ => true,
        };
        let namesakes = scope.relations.iter().filter(|relation| self.same_name(&relation.name, &name));
        // MySQL can tell the aliases `a` and `A` apart.
        namesakes.filter(in_schema).min_by_key(|relation| relation.name != name)
    }

    pub(super) fn column(&self, path: &[&Ident], scope: &Scope<'_, 'c>) -> Term<'c> {
        let Some((name, qualifier)) = path.split_last() else { return Term::unknown() };
        let name = self.name(name);
        for scope in scope.outwards() {
            let found = match qualifier {
                [] => self.unqualified(&name, scope),
                _ => self.relation(qualifier, scope).map(|relation| {
                    let field = self.field(&relation.rows.fields, &name);
                    field.or_else(|| self.rowid(relation, &name)).unwrap_or_else(Term::unknown)
                }),
            };
            if let Some(term) = found {
                scope.bare_reads.update(|count| count + 1);
                return term;
            }
        }
        Term::unknown()
    }

    fn unqualified(&self, name: &str, scope: &Scope<'_, 'c>) -> Option<Term<'c>> {
        match (self.field(&scope.columns, name), self.field(&scope.aliases, name)) {
            // Which of the two MySQL takes depends on the clause, and on what is grouped.
            (Some(column), Some(alias)) if self.engine == Engine::MySql => Some(column.either(alias)),
            (Some(column), _) => Some(column),
            (None, _) if scope.partial => Some(Term::unknown()),
            (None, alias) => alias.or_else(|| scope.relations.iter().find_map(|relation| self.rowid(relation, name))),
        }
    }

    pub(super) fn field(&self, fields: &[Field<'c>], name: &str) -> Option<Term<'c>> {
        let namesakes = fields.iter().filter(|field| self.same_name(&field.name, name));
        namesakes.map(|field| field.term.clone()).reduce(Term::either)
    }

    fn rowid(&self, relation: &Relation<'c>, name: &str) -> Option<Term<'c>> {
        let is_rowid = ["rowid", "_rowid_", "oid"].iter().any(|alias| name.eq_ignore_ascii_case(alias));
        // A column that cannot be null shows that no outer join can leave the row out.
        let nullable = || relation.rows.fields.iter().all(|field| field.term.nullable);
        (is_rowid && self.engine == Engine::Sqlite && relation.table.is_some())
            .then(|| Term::certain(SqlType::BIG_INTEGER, nullable()))
    }
}
