//! Checks drafts against their live database, and completes them with what the database knows.

mod binding;
mod columns;
mod locate;
mod prepare;
mod variants;

use std::collections::HashMap;
use std::sync::Arc;

use prepare::{Preparer, Trial};

use super::draft::{Draft, in_endpoint};
use crate::access::Connector;
use crate::config::Place;
use crate::db::{DbError, Inspector};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::{Action, CompiledSql, Endpoint, Total, count_statement, page_statement};
use crate::output::INSERTED_KEY_COLUMN;
use crate::sql::{Catalog, Column, SqlType, Statement, Verb};
use crate::template::Template;

/// One of an endpoint's templates while it is being checked.
struct Unit<'c> {
    /// None for the `count` of `paginate`.
    step: Option<usize>,
    sql: CompiledSql,
    place: Place,
    trial: Trial<'c>,
}

/// Callees come before their callers in `drafts`. Fails only when the database stops answering; what is wrong with
/// an endpoint goes to `diagnostics`.
pub async fn verify(
    drafts: &[Draft],
    connector: &Arc<Connector>,
    inspector: &mut Inspector,
    catalog: &Catalog,
    diagnostics: &mut Diagnostics,
) -> Result<Vec<Arc<Endpoint>>, DbError> {
    let (mut endpoints, mut by_name) = (Vec::with_capacity(drafts.len()), HashMap::<_, Arc<Endpoint>>::new());
    let mut all_found = Diagnostics::default();
    for draft in drafts {
        let mut endpoint = Endpoint { connector: Some(connector.clone()), ..draft.endpoint.clone() };
        for step in &mut endpoint.steps {
            if let Action::Call(call) = &mut step.action {
                call.callee = by_name.get(&call.callee.name).unwrap_or(&call.callee).clone();
            }
        }
        let mut found = Diagnostics::default();
        let mut preparer = Preparer::new(draft.verify.then_some(&mut *inspector), catalog, &draft.endpoint.parameters);
        complete(&mut endpoint, draft, &mut preparer, &mut found).await?;
        all_found.extend(found.into_iter().map(|diagnostic| in_endpoint(diagnostic, &endpoint.name)));
        by_name.insert(&draft.endpoint.name, endpoints.push_mut(Arc::new(endpoint)).clone());
    }
    all_found.extend(columns::unknown_everywhere(drafts, &endpoints, catalog));
    diagnostics.extend(all_found.without_repeats());
    Ok(endpoints)
}

async fn complete(
    endpoint: &mut Endpoint,
    draft: &Draft,
    preparer: &mut Preparer<'_, '_>,
    found: &mut Diagnostics,
) -> Result<(), DbError> {
    let mut units = units(draft);
    for unit in &mut units {
        unit.trial = preparer.try_variants(&mut unit.sql.template).await?;
        found.extend(locate::failures(unit, draft, preparer.catalog));
    }
    if found.has_errors() {
        return Ok(());
    }
    binding::infer(endpoint, &units, draft, found);
    for unit in &mut units {
        let wrapped = binding::bind_slots(unit, &endpoint.parameters);
        preparer.improve(&mut unit.sql.template, wrapped, &mut unit.trial).await?;
        let returning_key = report_inserted_key(&mut unit.sql, &unit.trial);
        preparer.improve(&mut unit.sql.template, returning_key, &mut unit.trial).await?;
        unit.sql.invalid_variants = unit.trial.failed.iter().map(|failed| failed.variant.decisions.clone()).collect();
        unit.sql.has_untried_variants = !unit.trial.is_exhaustive;
        let writes = unit.trial.prepared.iter().any(|prepared| prepared.description.writes);
        if writes && endpoint.kind == crate::config::Kind::Query && !unit.sql.template.outline.writes {
            found.push(
                Diagnostic::error("the database says that this statement writes")
                    .at(unit.place.span())
                    .help("add `kind: command`"),
            );
        }
        let is_count =
            |columns: &[Column]| matches!(columns, [only] if only.ty.is_number() || only.ty == SqlType::Unknown);
        if unit.step.is_none()
            && draft.verify
            && !unit.trial.prepared.iter().all(|one| is_count(&one.description.columns))
        {
            found.push(Diagnostic::error("`count` must select one number").at(unit.place.span()));
        }
        if draft.is_paged && unit.step == endpoint.steps.len().checked_sub(1) {
            found.extend(check_paged(unit, endpoint, preparer).await?);
        }
    }
    columns::describe(endpoint, &units, draft, found);
    for Unit { step, sql, .. } in units {
        match (step, &mut endpoint.paging) {
            (Some(index), _) => endpoint.steps[index].action = Action::Sql(sql),
            (None, Some(paging)) => paging.total = Total::Sql(sql),
            (None, None) => {}
        }
    }
    Ok(())
}

fn units<'c>(draft: &Draft) -> Vec<Unit<'c>> {
    let unit = |step, sql: &CompiledSql, place: Place| Unit { step, sql: sql.clone(), place, trial: Trial::default() };
    let steps = draft.endpoint.steps.iter().zip(&draft.step_places).enumerate();
    let mut units: Vec<_> =
        steps.filter_map(|(index, (step, place))| Some(unit(Some(index), step.sql()?, place.clone()))).collect();
    if let Some(Total::Sql(sql)) = draft.endpoint.paging.as_ref().map(|paging| &paging.total) {
        units.push(unit(None, sql, draft.place.key("paginate").key("count")));
    }
    units
}

/// Notes whether an insert generates a key, and gives a template that returns it if the engine must be asked.
fn report_inserted_key(sql: &mut CompiledSql, trial: &Trial) -> Option<Template> {
    let outline = &sql.template.outline;
    let mut targets = trial.prepared.iter().map(|prepared| prepared.analysis.insert_target);
    let table = targets.next()?.filter(|_| matches!(outline.verb, Verb::Insert | Verb::Upsert))?;
    if !targets.all(|other| other.is_some_and(|other| std::ptr::eq(other, table))) {
        return None;
    }
    sql.generates_key = table.generated_key().is_some();
    let key = sql.template.engine.dialect().inserted_key(table, outline.verb)?;
    let mut template = sql.template.clone();
    template.append(&format!("{} {key} as {INSERTED_KEY_COLUMN}", if outline.returning { "," } else { "returning" }));
    Some(template)
}

/// The statements that paging makes of a query must be valid too.
async fn check_paged(
    unit: &Unit<'_>,
    endpoint: &Endpoint,
    preparer: &mut Preparer<'_, '_>,
) -> Result<Option<Diagnostic>, DbError> {
    let has_own_count = endpoint.paging.as_ref().is_some_and(|paging| matches!(paging.total, Total::Sql(_)));
    for prepared in &unit.trial.prepared {
        let Some(statement) = prepared.variant.statement(&unit.sql.template) else { continue };
        let counted: Option<Statement> = (!has_own_count).then(|| count_statement(statement.clone()));
        for statement in [page_statement(statement, &unit.sql.template, 1, 0)].into_iter().chain(counted) {
            if let Err(error) = preparer.describe(&statement.sql).await? {
                return Ok(Some(
                    Diagnostic::error(format!("this query cannot be paged and counted: {error}")).at(unit.place.span()),
                ));
            }
        }
    }
    Ok(None)
}
