//! Checks a table's grants against the database.

use std::sync::Arc;

use super::Listed;
use super::columns::{id_of, is_named};
use super::draft::{GrantDraft, no_column};
use super::fragment::Frame;
use crate::config::Operation;
use crate::db::{DbError, DbErrorKind, Inspector};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::sql::{Catalog, Engine, TableKind};
use crate::table::{Grant, Heading, Table};

/// A grant with a fault is left out, and the fault stops the config from loading.
pub async fn compile(
    listed: Listed<'_>,
    table: &Table,
    engine: Engine,
    inspector: &mut Inspector,
    catalog: &Catalog,
    diagnostics: &mut Diagnostics,
) -> Result<Vec<Grant>, DbError> {
    let mut grants = Vec::new();
    for draft in &listed.draft.grants {
        let mut can = Vec::new();
        for (index, &operation) in draft.can.iter().enumerate() {
            match refusal(table, operation, inspector).await? {
                None => can.push(operation),
                // `*` grants what each of its tables is capable of.
                Some(_) if listed.draft.wildcard().is_some() => {}
                Some(error) => diagnostics.push(
                    Diagnostic::error(format!(
                        "the view `{}` cannot take a `{}`: {error}",
                        table.name,
                        operation.name()
                    ))
                    .at(draft.place.key("can").index(index).span()),
                ),
            }
        }
        match grant(listed, table, draft, can, inspector, catalog).await? {
            Ok(grant) => {
                diagnostics.extend(
                    unusable(table, &grant, engine).map(|warning| warning.at(draft.place.key("where").key_span())),
                );
                grants.push(grant);
            }
            Err(error) => diagnostics.push(error.note(format!("in a grant on the table `{}`", table.name))),
        }
    }
    Ok(grants)
}

async fn grant(
    listed: Listed<'_>,
    table: &Table,
    draft: &GrantDraft,
    can: Vec<Operation>,
    inspector: &mut Inspector,
    catalog: &Catalog,
) -> Result<Result<Grant, Diagnostic>, DbError> {
    let mut condition = None;
    if let Some(fragment) = &draft.condition {
        let frames = [(format!("select 1 from {} where (", table.sql), ")")];
        match fragment.verify(&frames, inspector, catalog).await? {
            Ok(fragment) => condition = Some(Arc::new(fragment)),
            Err(error) => return Ok(Err(error)),
        }
    }
    let mut forced = Vec::new();
    for (name, fragment) in &draft.forced {
        let frames = |column: &str| -> Vec<Frame> {
            let update =
                can.contains(&Operation::Update).then(|| (format!("update {} set {column} = (", table.sql), ")"));
            let insert = can
                .contains(&Operation::Create)
                .then(|| (format!("insert into {} ({column}) values ((", table.sql), "))"));
            update.into_iter().chain(insert).collect()
        };
        let Some(id) = id_of(listed.source, name) else {
            return Ok(Err(no_column(name, &[listed.source]).at(draft.place.key("set").key(name).key_span())));
        };
        let frames = frames(&table.columns[id].quoted);
        if !frames.is_empty() {
            match fragment.verify(&frames, inspector, catalog).await? {
                Ok(fragment) => forced.push((id, Arc::new(fragment))),
                Err(error) => return Ok(Err(error)),
            }
        }
    }
    let hidden = (0..table.columns.len()).filter(|&id| is_named(&table.columns[id].catalog, &draft.hidden)).collect();
    let (to, max_affected) = (draft.to.clone(), draft.max_affected);
    let mut grant = Grant { to, can, condition, forced, hidden, max_affected, headings: Default::default() };
    grant.headings = [true, false].map(|in_list| {
        let fields = table.star(&grant, in_list).map(|id| (&*table.columns[id].name, &table.columns[id].ty));
        Heading::new(fields, table.quote_big_numbers)
    });
    Ok(Ok(grant))
}

/// Why a view cannot be written in this way, if it cannot.
async fn refusal(table: &Table, operation: Operation, inspector: &mut Inspector) -> Result<Option<DbError>, DbError> {
    if table.kind != TableKind::View || operation == Operation::Read {
        return Ok(None);
    }
    let (mut refusal, view) = (None, &table.sql);
    // A view may have columns that cannot be written beside some that can.
    for column in table.columns.iter().map(|column| &column.quoted) {
        let sql = match operation {
            Operation::Create => format!("insert into {view} ({column}) values (null)"),
            Operation::Delete if table.deleted.is_none() => format!("delete from {view}"),
            _ => format!("update {view} set {column} = null"),
        };
        match inspector.describe(&sql).await {
            Ok(_) => return Ok(None),
            Err(error) if matches!(error.kind, DbErrorKind::Unreachable | DbErrorKind::Busy | DbErrorKind::Timeout) => {
                return Err(error);
            }
            Err(error) => refusal = Some(error),
        }
    }
    Ok(refusal)
}

fn unusable(table: &Table, grant: &Grant, engine: Engine) -> Option<Diagnostic> {
    let writes = grant.can.iter().any(|operation| matches!(operation, Operation::Create | Operation::Update));
    (writes && grant.condition.is_some() && table.identity.is_empty()).then(|| {
        let (name, engine) = (&table.name, engine.dialect().name());
        Diagnostic::warning(format!(
            "{engine} cannot find a written row of `{name}` again to check it, so such writes are refused"
        ))
        .help("give the table a primary key, or name its `key`")
    })
}
