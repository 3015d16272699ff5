//! Checks a draft against its live database, and completes it with what the database knows.

mod binding;
mod columns;
mod locate;
mod prepare;
mod variants;

use std::sync::Arc;

use prepare::{Preparer, Trial};

use super::draft::{Draft, in_endpoint};
use crate::config::Kind;
use crate::db::{DbError, Inspector};
use crate::diagnostic::Diagnostics;
use crate::endpoint::{CompiledSql, Endpoint};
use crate::output::INSERTED_KEY_COLUMN;
use crate::sql::{Catalog, Verb};
use crate::template::Template;

/// Fails only when the database stops answering; what is wrong with the endpoint goes to `diagnostics`.
pub async fn verify(
    draft: &Draft,
    inspector: &mut Inspector,
    catalog: &Catalog,
    diagnostics: &mut Diagnostics,
) -> Result<Endpoint, DbError> {
    let mut found = Diagnostics::default();
    let mut endpoint = draft.endpoint.clone();
    let mut preparer = Preparer::new(draft.verify.then_some(inspector), catalog, &draft.endpoint.parameters);
    let mut trial = preparer.try_variants(&mut endpoint.sql.template).await?;
    found.extend(locate::failures(&trial, &endpoint.sql.template, draft, catalog));
    if !found.has_errors() {
        let wrapped = binding::infer(&mut endpoint, &trial, draft, &mut found);
        preparer.improve(&mut endpoint.sql.template, wrapped, &mut trial).await?;
        let returning_key = report_inserted_key(&mut endpoint.sql, &trial);
        preparer.improve(&mut endpoint.sql.template, returning_key, &mut trial).await?;

        endpoint.sql.invalid_variants = trial.failed.iter().map(|failed| failed.variant.decisions.clone()).collect();
        endpoint.sql.has_untried_variants = !trial.is_exhaustive;
        if trial.prepared.iter().any(|prepared| prepared.description.writes) {
            endpoint.kind = Kind::Command;
        }
        let (columns, presentation) = columns::describe(&trial, &endpoint, draft, &mut found);
        (endpoint.columns, endpoint.presentation) = (columns, Arc::new(presentation));
    }
    diagnostics.extend(found.into_iter().map(|diagnostic| in_endpoint(diagnostic, &endpoint.name)));
    Ok(endpoint)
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
