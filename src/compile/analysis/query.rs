//! Queries: common table expressions, set operations, `select` and `values`.

use std::cell::Cell;

use sqlparser::ast::{
    Distinct, Expr, GroupByExpr, LimitClause, NamedWindowExpr, OrderByExpr, OrderByKind, Query, Select, SelectItem,
    SelectItemQualifiedWildcardKind, SetExpr, TableAlias, Values, With,
};

use super::params::Weight;
use super::scope::{Cte, Field, Rows, Scope, idents};
use super::term::{Basis, Term};
use super::{Analyzer, Role};
use crate::sql::{Engine, SqlType};

/// More than any engine allows. Without a bound, each `select *, *` in a chain would double the work.
const MAX_COLUMNS: usize = 4096;

/// What an item of a select list is computed from.
#[derive(Clone, Copy)]
struct Reads {
    bare_column: bool,
    aggregate: bool,
}

impl<'c> Analyzer<'c> {
    pub(super) fn query(&mut self, query: &Query, outer: &Scope<'_, 'c>) -> Rows<'c> {
        self.named_query(query, None, outer)
    }

    /// `own_name` is the name by which a recursive query reads its own rows.
    fn named_query(&mut self, query: &Query, own_name: Option<&TableAlias>, outer: &Scope<'_, 'c>) -> Rows<'c> {
        let mut scope = Scope::inside(outer);
        if let Some(with) = &query.with {
            self.add_ctes(with, &mut scope);
        }
        let order = match query.order_by.as_ref().map(|order| &order.kind) {
            Some(OrderByKind::Expressions(order)) => order.as_slice(),
            _ => &[],
        };
        let mut rows = match &*query.body {
            SetExpr::Select(select) => self.select(select, order, &scope),
            body => {
                let rows = self.compound(body, own_name, &scope);
                let output = Scope { columns: rows.fields.clone(), partial: !rows.complete, ..Scope::inside(&scope) };
                self.order_by(order, &output);
                rows
            }
        };
        let (limit, offset) = match &query.limit_clause {
            Some(LimitClause::LimitOffset { limit, offset, .. }) => (limit.as_ref(), offset.as_ref().map(|o| &o.value)),
            Some(LimitClause::OffsetCommaLimit { offset, limit }) => (Some(limit), Some(offset)),
            None => (None, None),
        };
        let fetch = query.fetch.as_ref().and_then(|fetch| fetch.quantity.as_ref());
        for count in [limit, offset, fetch].into_iter().flatten() {
            self.row_count(count, &scope);
            rows.exactly_one = false;
        }
        for field in &mut rows.fields {
            // A chain of `coalesce(x, x) as x` would double the list at each step.
            field.term.holes.sort_unstable();
            field.term.holes.dedup();
        }
        rows
    }

    pub(super) fn row_count(&mut self, count: &Expr, scope: &Scope<'_, 'c>) {
        let count = self.expr(count, scope);
        self.params.expect(&count, &SqlType::BIG_INTEGER, Role::RowCount, Weight::Binding);
    }

    pub(super) fn order_by(&mut self, order: &[OrderByExpr], scope: &Scope<'_, 'c>) {
        self.exprs(order.iter().map(|key| &key.expr), scope);
    }

    fn new_cte(&self, alias: &TableAlias, rows: Rows<'c>) -> Cte<'c> {
        Cte { name: self.name(&alias.name), rows: self.renamed(rows, alias), used: Cell::new(false) }
    }

    fn add_ctes(&mut self, with: &With, scope: &mut Scope<'_, 'c>) {
        // SQLite needs no `recursive`. With it, each name hides a table from the start of the list.
        let recursive = with.recursive || self.engine == Engine::Sqlite;
        if recursive {
            scope.ctes = with.cte_tables.iter().map(|cte| self.new_cte(&cte.alias, Rows::default())).collect();
        }
        for (index, cte) in with.cte_tables.iter().enumerate() {
            let rows = self.named_query(&cte.query, recursive.then_some(&cte.alias), scope);
            let cte = self.new_cte(&cte.alias, rows);
            match scope.ctes.get_mut(index) {
                Some(declared) => *declared = cte,
                None => scope.ctes.push(cte),
            }
        }
    }

    fn compound(&mut self, body: &SetExpr, own_name: Option<&TableAlias>, outer: &Scope<'_, 'c>) -> Rows<'c> {
        let (mut first, mut others) = (body, Vec::new());
        while let SetExpr::SetOperation { left, right, .. } = first {
            others.push(&**right);
            first = left;
        }
        let mut rows = match first {
            SetExpr::Select(select) => self.select(select, &[], outer),
            SetExpr::Query(query) => self.query(query, outer),
            SetExpr::Values(values) => self.values(values, outer),
            SetExpr::Insert(write) | SetExpr::Update(write) | SetExpr::Delete(write) | SetExpr::Merge(write) => {
                self.statement(write, outer)
            }
            _ => Rows::default(),
        };
        let mut scope = Scope::inside(outer);
        scope.ctes.extend(own_name.map(|alias| self.new_cte(alias, rows.clone())));
        for other in others.into_iter().rev() {
            let other = self.compound(other, None, &scope);
            rows = self.stacked(rows, other);
        }
        if let Some(seed) = scope.ctes.first().filter(|seed| seed.used.get()) {
            weaken_unless_stable(&mut rows, &seed.rows);
        }
        rows
    }

    fn stacked(&mut self, top: Rows<'c>, bottom: Rows<'c>) -> Rows<'c> {
        let aligned = top.complete && bottom.complete && top.fields.len() == bottom.fields.len();
        let mut below = bottom.fields.into_iter().map(|field| field.term).filter(|_| aligned);
        let fields = top.fields.into_iter().map(|Field { name, term }| Field {
            name,
            term: self.one_of(vec![term, below.next().unwrap_or_else(Term::unknown)]),
        });
        Rows { complete: top.complete, ..Rows::new(fields.collect()) }
    }

    fn values(&mut self, values: &Values, scope: &Scope<'_, 'c>) -> Rows<'c> {
        let mut columns = vec![Vec::new(); values.rows.first().map_or(0, |row| row.content.len())];
        for row in &values.rows {
            for (column, value) in columns.iter_mut().zip(&row.content) {
                column.push(self.expr(value, scope));
            }
        }
        let fields = columns
            .into_iter()
            .zip(1..)
            .map(|(terms, number): (_, usize)| Field { name: format!("column{number}"), term: self.one_of(terms) });
        Rows::new(fields.collect())
    }

    fn select(&mut self, select: &Select, order: &[OrderByExpr], outer: &Scope<'_, 'c>) -> Rows<'c> {
        let mut scope = Scope::inside(outer);
        self.add_tables(&select.from, &mut scope);
        let (keys, has_totals) = match &select.group_by {
            GroupByExpr::Expressions(keys, modifiers) => (&keys[..], !modifiers.is_empty() || keys.iter().any(totals)),
            GroupByExpr::All(_) => (&[][..], true),
        };
        scope.grouped = !keys.is_empty() && !has_totals;
        let (mut rows, reads) = self.select_list(&select.projection, &scope);

        // Only SQLite lets `where` see the aliases.
        if self.engine == Engine::Sqlite {
            scope.aliases = rows.fields.clone();
        }
        self.filter(select.selection.as_ref(), &scope);
        if self.engine == Engine::MySql {
            scope.aliases = rows.fields.clone();
        }
        self.exprs(keys, &scope);
        self.filter(select.having.as_ref(), &scope);
        self.order_by(order, &scope);
        if let Some(Distinct::On(keys)) = &select.distinct {
            self.exprs(keys, &scope);
        }
        for window in &select.named_window {
            if let NamedWindowExpr::WindowSpec(window) = &window.1 {
                self.window(window, &scope);
            }
        }

        // With no `group by`, an aggregate makes one row even of none, and the columns beside it are then null.
        let aggregates = scope.aggregates.get() > 0;
        let may_aggregate = aggregates || scope.may_aggregate.get() || select.having.is_some();
        let may_lack_row = keys.is_empty() && may_aggregate && self.engine != Engine::Postgres;
        for (field, reads) in rows.fields.iter_mut().zip(reads) {
            field.term.nullable |= may_lack_row && reads.bare_column;
            field.term.nullable |= has_totals && (reads.bare_column || !reads.aggregate);
        }
        rows.exactly_one = aggregates && keys.is_empty() && !has_totals && select.having.is_none();
        rows
    }

    pub(super) fn returning(&mut self, items: Option<&[SelectItem]>, scope: &Scope<'_, 'c>) -> Rows<'c> {
        self.select_list(items.unwrap_or_default(), scope).0
    }

    fn select_list(&mut self, items: &[SelectItem], scope: &Scope<'_, 'c>) -> (Rows<'c>, Vec<Reads>) {
        let (mut rows, mut reads) = (Rows::new(Vec::new()), Vec::new());
        for item in items {
            let (bare_reads, aggregates) = (scope.bare_reads.get(), scope.aggregates.get());
            let (expr, name) = match item {
                SelectItem::UnnamedExpr(expr) => (expr, self.implicit_name(expr)),
                SelectItem::ExprWithAlias { expr, alias } => (expr, self.name(alias)),
                star => {
                    let (fields, complete) = self.expand(star, scope).unwrap_or_default();
                    let fits = rows.fields.len() + fields.len() <= MAX_COLUMNS;
                    rows.complete &= complete && fits;
                    rows.fields.extend_from_slice(if fits { fields } else { &[] });
                    reads.resize(rows.fields.len(), Reads { bare_column: true, aggregate: false });
                    continue;
                }
            };
            rows.fields.push(Field { name, term: self.standalone(expr, scope) });
            reads.push(Reads {
                bare_column: scope.bare_reads.get() > bare_reads,
                aggregate: scope.aggregates.get() > aggregates,
            });
        }
        (rows, reads)
    }

    /// The columns of `*` or `t.*`, and whether they are all of them.
    fn expand<'s>(&self, star: &SelectItem, scope: &'s Scope<'_, 'c>) -> Option<(&'s [Field<'c>], bool)> {
        match star {
            SelectItem::Wildcard(_) => Some((&scope.columns, !scope.partial)),
            SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), _) => {
                let rows = &self.relation(&idents(name), scope)?.rows;
                Some((&rows.fields, rows.complete))
            }
            _ => None,
        }
    }

    fn implicit_name(&self, expr: &Expr) -> String {
        match expr {
            Expr::Identifier(name) => self.name(name),
            Expr::CompoundIdentifier(path) => path.last().map(|name| self.name(name)).unwrap_or_default(),
            Expr::Nested(inner) => self.implicit_name(inner),
            Expr::Collate { expr, .. } if self.engine != Engine::MySql => self.implicit_name(expr),
            Expr::Cast { expr, .. } if self.engine == Engine::Postgres => self.implicit_name(expr),
            Expr::Function(function) if self.engine == Engine::Postgres => self.last_name(&function.name),
            _ => String::new(),
        }
    }
}

/// Whether a grouping key adds rows of totals, in which the keys are null.
fn totals(key: &Expr) -> bool {
    match key {
        Expr::Rollup(_) | Expr::Cube(_) | Expr::GroupingSets(_) => true,
        Expr::Tuple(keys) => keys.is_empty(),
        Expr::Function(call) => ["rollup", "cube"].iter().any(|name| call.name.to_string().eq_ignore_ascii_case(name)),
        _ => false,
    }
}

/// A recursive query was read as if its own rows were like its `seed`. If one round changed a column, later rounds
/// can carry the change to any other.
fn weaken_unless_stable(rows: &mut Rows, seed: &Rows) {
    let pairs = || rows.fields.iter().zip(&seed.fields).map(|(a, b)| (&a.term, &b.term));
    let nulls_spread = pairs().any(|(after, before)| after.nullable != before.nullable);
    let types_drift = pairs().any(|(after, before)| {
        let same = after.ty == before.ty || after.ty == SqlType::TEXT && before.ty.same_kind(&after.ty);
        !same || after.is_certain() != before.is_certain()
    });
    for Field { term, .. } in &mut rows.fields {
        term.nullable |= nulls_spread;
        if types_drift {
            term.basis = Basis::Presumed;
        }
    }
}
