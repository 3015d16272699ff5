//! Statements that write: what they store in which column, and what they return.

use sqlparser::ast::{
    Assignment, AssignmentTarget, Delete, Expr, FromTable, Insert, Merge, MergeAction, MergeInsertKind,
    MergeUpdateKind, ObjectName, OnConflictAction, OnInsert, OutputClause, SetExpr, Statement, TableObject, Update,
    UpdateTableFromKind,
};

use super::params::Weight;
use super::scope::{Relation, Rows, Scope, idents};
use super::term::Term;
use super::{Analyzer, Role};
use crate::sql::{Engine, SqlType, Table};

impl<'c> Analyzer<'c> {
    pub(super) fn statement(&mut self, statement: &Statement, outer: &Scope<'_, 'c>) -> Rows<'c> {
        match statement {
            Statement::Query(query) => self.query(query, outer),
            Statement::Insert(insert) => self.insert(insert, outer),
            Statement::Update(update) => self.update(update, outer),
            Statement::Delete(delete) => self.delete(delete, outer),
            Statement::Merge(merge) => self.merge(merge, outer),
            Statement::Call(procedure) => {
                self.call(procedure, outer);
                Rows::default()
            }
            _ => Rows::default(),
        }
    }

    pub(super) fn insert_target(&self, statement: &Statement) -> Option<&'c Table> {
        match statement {
            Statement::Insert(Insert { table: TableObject::TableName(name), .. }) => self.table(name),
            Statement::Query(query) => match &*query.body {
                SetExpr::Insert(insert) => self.insert_target(insert),
                _ => None,
            },
            _ => None,
        }
    }

    fn insert(&mut self, insert: &Insert, outer: &Scope<'_, 'c>) -> Rows<'c> {
        let TableObject::TableName(name) = &insert.table else { return Rows::default() };
        let mut target = self.stored_relation(name);
        if let Some(alias) = &insert.table_alias {
            target.name = self.name(&alias.alias);
        }
        let (table, proposed) = (target.table, target.rows.clone());
        let mut scope = Scope::inside(outer);
        scope.add(target);

        let types = self.inserted_types(&insert.columns, table, &scope);
        if let Some(source) = &insert.source {
            match &*source.body {
                // Row by row, so that one row's literal says nothing about another's placeholder.
                SetExpr::Values(values) if source.with.is_none() => {
                    for row in &values.rows {
                        let row = self.exprs(&row.content, &scope);
                        self.store(&row, &types);
                    }
                }
                _ => {
                    let row = self.query(source, outer).into_terms();
                    self.store(&row, &types);
                }
            }
        }
        self.assign(&insert.assignments, &scope, &scope);

        // The row that was to be inserted is reached only through its name.
        let name = insert.insert_alias.as_ref().map_or("excluded".into(), |alias| self.last_name(&alias.row_alias));
        scope.relations.push(Relation { name, table: None, rows: proposed });
        match &insert.on {
            Some(OnInsert::DuplicateKeyUpdate(assignments)) => self.assign(assignments, &scope, &scope),
            Some(OnInsert::OnConflict(conflict)) => {
                if let OnConflictAction::DoUpdate(update) = &conflict.action {
                    self.assign(&update.assignments, &scope, &scope);
                    self.filter(update.selection.as_ref(), &scope);
                }
            }
            _ => {}
        }
        self.returning(insert.returning.as_deref(), &scope)
    }

    fn inserted_types(&self, columns: &[ObjectName], table: Option<&Table>, target: &Scope<'_, 'c>) -> Vec<SqlType> {
        if !columns.is_empty() {
            return columns.iter().map(|name| self.column(&idents(name), target).ty).collect();
        }
        // The other engines want `default` in the place of a generated column.
        let columns = table.iter().flat_map(|table| &table.columns);
        let listed = columns.filter(|column| !(column.generated && self.engine == Engine::Sqlite));
        listed.map(|column| column.ty.clone()).collect()
    }

    fn store(&mut self, row: &[Term<'c>], types: &[SqlType]) {
        // Only PostgreSQL fills up a short row. Elsewhere it means hidden columns, which may stand anywhere.
        if row.len() == types.len() || self.engine == Engine::Postgres {
            for (value, ty) in row.iter().zip(types) {
                self.params.expect(value, ty, Role::Assigned, Weight::Binding);
            }
        }
    }

    fn assign(&mut self, assignments: &[Assignment], target: &Scope<'_, 'c>, scope: &Scope<'_, 'c>) {
        for Assignment { target: columns, value } in assignments {
            let (columns, row) = match columns {
                AssignmentTarget::ColumnName(name) => (std::slice::from_ref(name), vec![self.standalone(value, scope)]),
                AssignmentTarget::Tuple(names) => (&names[..], self.row(value, scope)),
            };
            let types = self.inserted_types(columns, None, target);
            self.store(&row, &types);
        }
    }

    fn update(&mut self, update: &Update, outer: &Scope<'_, 'c>) -> Rows<'c> {
        let mut target = Scope::inside(outer);
        let mut scope = Scope::inside(outer);
        for scope in [&mut target, &mut scope] {
            self.add_target(&update.table, scope);
        }
        if let Some(UpdateTableFromKind::BeforeSet(from) | UpdateTableFromKind::AfterSet(from)) = &update.from {
            self.add_tables(from, &mut scope);
        }
        self.assign(&update.assignments, &target, &scope);
        self.filter(update.selection.as_ref(), &scope);
        self.order_by(&update.order_by, &scope);
        self.write_limit(update.limit.as_ref(), outer);
        self.returning(update.returning.as_deref(), if self.engine == Engine::Sqlite { &target } else { &scope })
    }

    fn delete(&mut self, delete: &Delete, outer: &Scope<'_, 'c>) -> Rows<'c> {
        let (FromTable::WithFromKeyword(from) | FromTable::WithoutKeyword(from)) = &delete.from;
        let mut scope = Scope::inside(outer);
        // MySQL's `using` lists the targets again.
        if self.engine != Engine::MySql || delete.using.is_none() {
            from.iter().for_each(|table| self.add_target(table, &mut scope));
        }
        self.add_tables(delete.using.as_deref().unwrap_or_default(), &mut scope);
        self.filter(delete.selection.as_ref(), &scope);
        self.order_by(&delete.order_by, &scope);
        self.write_limit(delete.limit.as_ref(), outer);
        self.returning(delete.returning.as_deref(), &scope)
    }

    fn write_limit(&mut self, limit: Option<&Expr>, scope: &Scope<'_, 'c>) {
        if let Some(limit) = limit {
            self.row_count(limit, scope);
        }
    }

    fn merge(&mut self, merge: &Merge, outer: &Scope<'_, 'c>) -> Rows<'c> {
        let mut target = Scope::inside(outer);
        self.add_table(&merge.table, &mut target);
        let table = target.relations.first().and_then(|relation| relation.table);
        let mut scope = Scope::inside(outer);
        self.add_table(&merge.source, &mut scope);
        self.add_table(&merge.table, &mut scope);
        self.condition(&merge.on, &scope);
        for clause in &merge.clauses {
            self.filter(clause.predicate.as_ref(), &scope);
            match &clause.action {
                MergeAction::Insert(insert) => {
                    let MergeInsertKind::Values(values) = &insert.kind else { continue };
                    let row = self.exprs(values.rows.iter().flat_map(|row| &row.content), &scope);
                    let types = self.inserted_types(&insert.columns, table, &target);
                    self.store(&row, &types);
                }
                MergeAction::Update(update) => {
                    let MergeUpdateKind::Set(assignments) = &update.kind else { continue };
                    self.assign(assignments, &target, &scope);
                }
                _ => {}
            }
        }
        let Some(OutputClause::Returning { select_items, .. }) = &merge.output else { return Rows::default() };
        let mut rows = self.returning(Some(select_items), &scope);
        // A row may have no match in the source.
        rows.fields.iter_mut().for_each(|field| field.term.nullable = true);
        rows
    }
}
