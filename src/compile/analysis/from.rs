//! Brings a `from` clause's tables into scope, and applies what its joins do to their columns.

use sqlparser::ast::{
    FunctionArg, Join, JoinConstraint, JoinOperator, JsonTableColumn, ObjectName, TableAlias, TableFactor,
    TableWithJoins,
};

use super::call::arguments;
use super::scope::{Field, Relation, Rows, Scope, idents};
use super::term::Term;
use super::{Analyzer, cast};
use crate::sql::{Engine, SqlType};

/// Where one side of a join starts in a scope's lists.
#[derive(Clone, Copy)]
struct Mark {
    relations: usize,
    columns: usize,
}

impl Mark {
    fn end_of(scope: &Scope) -> Self {
        Self { relations: scope.relations.len(), columns: scope.columns.len() }
    }
}

/// The sides of a join that can be missing from a row.
#[derive(Clone, Copy)]
struct Optional {
    left: bool,
    right: bool,
}

impl<'c> Analyzer<'c> {
    pub(super) fn add_tables(&mut self, tables: &[TableWithJoins], scope: &mut Scope<'_, 'c>) {
        let first = Mark::end_of(scope);
        for table in tables {
            // Only on SQLite does a comma bind as tightly as `join`.
            let start = if self.engine == Engine::Sqlite { first } else { Mark::end_of(scope) };
            self.add_joined(table, start, scope);
        }
    }

    /// Adds what an `update` or `delete` writes to. That is a stored table, even if a `with` has the same name.
    pub(super) fn add_target(&mut self, target: &TableWithJoins, scope: &mut Scope<'_, 'c>) {
        match &target.relation {
            TableFactor::Table { name, alias, .. } if target.joins.is_empty() => {
                scope.add(self.aliased(self.stored_relation(name), alias.as_ref()));
            }
            _ => self.add_joined(target, Mark::end_of(scope), scope),
        }
    }

    fn add_joined(&mut self, table: &TableWithJoins, start: Mark, scope: &mut Scope<'_, 'c>) {
        self.add_table(&table.relation, scope);
        for join in &table.joins {
            let middle = Mark::end_of(scope);
            self.add_table(&join.relation, scope);
            let (constraint, optional) = self.join_kind(join);
            let end = Mark::end_of(scope);
            let shared = match constraint {
                JoinConstraint::On(condition) => {
                    self.condition(condition, scope);
                    Vec::new()
                }
                JoinConstraint::Using(names) | JoinConstraint::UsingAlias(names, _) => {
                    names.iter().flat_map(idents).map(|name| self.name(name)).collect()
                }
                JoinConstraint::Natural => {
                    let (left, right) = scope.columns[start.columns..].split_at(middle.columns - start.columns);
                    let names = left.iter().map(|field| &field.name).filter(|name| !name.is_empty());
                    names.filter(|name| self.field(right, name).is_some()).cloned().collect()
                }
                JoinConstraint::None => Vec::new(),
            };
            let merged = self.merged_columns(&shared, start, middle, optional, scope);
            if optional.left {
                allow_null(scope, start, middle);
            }
            if optional.right {
                allow_null(scope, middle, end);
            }
            if !merged.is_empty() {
                self.place_merged(merged, start, middle, scope);
                // MySQL lists the columns of such a right join as if its sides were swapped.
                scope.partial |= self.engine == Engine::MySql && optional.left;
            }
        }
    }

    fn join_kind<'j>(&self, join: &'j Join) -> (&'j JoinConstraint, Optional) {
        use JoinOperator::*;
        let (constraint, mut left, right) = match &join.join_operator {
            Join(on) | Inner(on) | CrossJoin(on) | StraightJoin(on) => (on, false, false),
            Left(on) | LeftOuter(on) => (on, false, true),
            Right(on) | RightOuter(on) => (on, true, false),
            FullOuter(on) => (on, true, true),
            _ => (&JoinConstraint::None, true, true),
        };
        // The parser reads MySQL's `a join b right join c on …` as `a join (b right join c on …)`; the server does not.
        if let (Engine::MySql, JoinConstraint::None, TableFactor::NestedJoin { table_with_joins: nested, .. }) =
            (self.engine, constraint, &join.relation)
        {
            left |= nested.joins.iter().any(|join| self.join_kind(join).1.left);
        }
        (constraint, Optional { left, right })
    }

    /// The one column that `using` makes of each pair.
    fn merged_columns(
        &self,
        names: &[String],
        start: Mark,
        middle: Mark,
        optional: Optional,
        scope: &Scope<'_, 'c>,
    ) -> Vec<Field<'c>> {
        let sides = [&scope.columns[start.columns..middle.columns], &scope.columns[middle.columns..]];
        let merge = |name: &String| {
            let [left, right] = sides.map(|side| self.field(side, name).unwrap_or_else(Term::unknown));
            let term = match (optional.left, optional.right) {
                (false, _) if self.engine != Engine::Postgres => left,
                (false, _) => Term { nullable: left.nullable, comment: left.comment, ..left.either(right) },
                (true, false) => Term { nullable: right.nullable, comment: right.comment, ..left.either(right) },
                (true, true) => left.either(right),
            };
            Field { name: name.clone(), term }
        };
        names.iter().map(merge).collect()
    }

    /// SQLite leaves merged columns where the left side had them. The others put them first: PostgreSQL in the order
    /// of `using`, MySQL in that of the left side.
    fn place_merged(&self, mut merged: Vec<Field<'c>>, start: Mark, middle: Mark, scope: &mut Scope<'_, 'c>) {
        let mut right = scope.columns.split_off(middle.columns);
        let mut left = scope.columns.split_off(start.columns);
        right.retain(|field| self.field(&merged, &field.name).is_none());
        if self.engine == Engine::Sqlite {
            for field in merged.drain(..) {
                if let Some(place) = left.iter_mut().find(|place| self.same_name(&place.name, &field.name)) {
                    *place = field;
                }
            }
        } else if self.engine == Engine::MySql {
            merged.sort_by_key(|field| left.iter().position(|place| self.same_name(&place.name, &field.name)));
        }
        left.retain(|field| self.field(&merged, &field.name).is_none());
        scope.columns.extend(merged.into_iter().chain(left).chain(right));
    }

    pub(super) fn add_table(&mut self, factor: &TableFactor, scope: &mut Scope<'_, 'c>) {
        let unnamed = |rows| Relation { name: String::new(), table: None, rows };
        let (relation, alias) = match factor {
            TableFactor::Table { name, alias, args: None, .. } => (self.named_relation(name, scope), alias),
            TableFactor::Table { name, alias, args: Some(args), .. } => {
                (self.table_function(name, &args.args, scope), alias)
            }
            TableFactor::Function { name, args, alias, .. } => (self.table_function(name, args, scope), alias),
            TableFactor::Derived { lateral, subquery, alias, .. } => {
                let visible = scope.parent.filter(|_| !lateral).unwrap_or(scope);
                (unnamed(self.query(subquery, visible)), alias)
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                let start = Mark::end_of(scope);
                self.add_joined(table_with_joins, start, scope);
                if alias.is_none() {
                    return;
                }
                let fields = scope.columns.split_off(start.columns);
                scope.relations.truncate(start.relations);
                (unnamed(Rows { complete: !scope.partial, ..Rows::new(fields) }), alias)
            }
            TableFactor::JsonTable { json_expr, columns, alias, .. } => {
                let document = self.expr(json_expr, scope);
                self.params.require(&document, &SqlType::Json);
                (unnamed(Rows::new(self.json_table_fields(columns))), alias)
            }
            TableFactor::UNNEST { alias, array_exprs, .. } => {
                self.exprs(array_exprs, scope);
                (unnamed(Rows::default()), alias)
            }
            _ => (unnamed(Rows::default()), &None),
        };
        scope.add(self.aliased(relation, alias.as_ref()));
    }

    fn aliased(&self, relation: Relation<'c>, alias: Option<&TableAlias>) -> Relation<'c> {
        let Some(alias) = alias else { return relation };
        Relation { name: self.name(&alias.name), rows: self.renamed(relation.rows, alias), ..relation }
    }

    fn named_relation(&self, name: &ObjectName, scope: &Scope<'_, 'c>) -> Relation<'c> {
        match self.cte(name, scope) {
            Some(rows) => Relation { name: self.last_name(name), table: None, rows },
            None => self.stored_relation(name),
        }
    }

    pub(super) fn stored_relation(&self, name: &ObjectName) -> Relation<'c> {
        let table = self.table(name);
        Relation { name: self.last_name(name), table, rows: table.map(Rows::of_table).unwrap_or_default() }
    }

    pub(super) fn last_name(&self, name: &ObjectName) -> String {
        idents(name).last().map(|ident| self.name(ident)).unwrap_or_default()
    }

    fn table_function(&mut self, name: &ObjectName, args: &[FunctionArg], scope: &Scope<'_, 'c>) -> Relation<'c> {
        let name = self.last_name(name);
        let args = self.exprs(arguments(args), scope);
        self.apply_signature(&name.to_ascii_lowercase(), &args);
        Relation { name, table: None, rows: Rows::default() }
    }

    fn json_table_fields(&self, columns: &[JsonTableColumn]) -> Vec<Field<'c>> {
        let field = |name, ty| vec![Field { name: self.name(name), term: Term::presumed(ty) }];
        let fields = columns.iter().flat_map(|column| match column {
            JsonTableColumn::Named(column) => field(&column.name, cast::named_type(&column.r#type, self.engine)),
            JsonTableColumn::ForOrdinality(name) => field(name, SqlType::BIG_INTEGER),
            JsonTableColumn::Nested(nested) => self.json_table_fields(&nested.columns),
        });
        fields.collect()
    }
}

fn allow_null(scope: &mut Scope, from: Mark, to: Mark) {
    let qualified = scope.relations[from.relations..to.relations].iter_mut().flat_map(|side| &mut side.rows.fields);
    for field in qualified.chain(&mut scope.columns[from.columns..to.columns]) {
        field.term.nullable = true;
    }
}
