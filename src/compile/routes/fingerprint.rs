//! Tells a reload whether a route has changed.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Handler, Route};
use crate::endpoint::{Action, Endpoint};
use crate::table::{ColumnId, Fragment, Link, Table, TableApi};

impl Route {
    /// Equal, within one process, for routes that behave alike.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        format!("{:?}", (&self.methods, &self.policy.allows)).hash(&mut hasher);
        match &self.handler {
            Handler::Endpoint(endpoint) => hash_endpoint(endpoint, &mut hasher),
            Handler::Union(union) => {
                hash_endpoint(&union.front, &mut hasher);
                union.sources.iter().for_each(|(_, source)| hash_endpoint(source, &mut hasher));
            }
            Handler::Table(route) => {
                route.table.iter().for_each(|(api, id)| hash_table(api, &api.tables[*id], &mut hasher))
            }
            Handler::Service(_) | Handler::Admin(..) => {}
        }
        hasher.finish()
    }
}

fn hash_endpoint(endpoint: &Endpoint, hasher: &mut DefaultHasher) {
    let Endpoint { name, description, metadata, returns, timeout, output, paging, columns, presentation, .. } =
        endpoint;
    let parameters: Vec<_> =
        endpoint.parameters.all.iter().map(|one| (&one.name, &one.ty, &one.definition, &one.formula)).collect();
    let shown = (presentation.format, presentation.quote_big_numbers, &presentation.hidden_columns);
    let switches = (endpoint.transaction, endpoint.needs_primary, endpoint.parameters.ignore_unknown);
    format!(
        "{:?}",
        (name, description, metadata, returns, timeout, output, paging, columns, parameters, shown, switches)
    )
    .hash(hasher);
    for step in &endpoint.steps {
        let action = match &step.action {
            Action::Sql(sql) => format!("{sql:?}"),
            Action::Call(call) => {
                hash_endpoint(&call.callee, hasher);
                format!("{:?}", call.with)
            }
            Action::VerifyPassword { password, hash } => format!("{:?}", (password, hash)),
            Action::IssueToken { claims, lifetime, .. } => format!("{:?}", (claims, lifetime)),
        };
        format!("{:?}", (action, &step.expect)).hash(hasher);
    }
}

fn hash_table(api: &TableApi, table: &Table, hasher: &mut DefaultHasher) {
    let Table { sql, kind, description, key, unique_keys, max_rows, timeout, quote_big_numbers, .. } = table;
    let stamps = (table.created_at, table.updated_at, table.deleted);
    format!("{:?}", (sql, kind, description, key, unique_keys, max_rows, timeout, quote_big_numbers, stamps))
        .hash(hasher);
    table.hooks.iter().for_each(|hooks| hash_endpoint(hooks, hasher));
    for column in &table.columns {
        let switches = (column.hidden, column.read_only, column.write_only, column.list_hidden);
        format!("{:?}", (&column.catalog, &column.ty, &column.definition, switches)).hash(hasher);
    }
    for grant in &table.grants {
        let condition = grant.condition.as_deref().map(fragment_text);
        let forced: Vec<_> = grant.forced.iter().map(|(id, value)| (id, fragment_text(value))).collect();
        format!("{:?}", (&grant.to, &grant.can, condition, forced, &grant.hidden, grant.max_affected)).hash(hasher);
    }
    // Neither a table's index nor the order of its relations counts, since both follow the order of the config.
    let ends = |link: &Link| -> (Vec<ColumnId>, &str, Vec<ColumnId>) {
        (link.near.clone(), &api.tables[link.table].name, link.far.clone())
    };
    let mut relations: Vec<_> =
        table.relations.iter().map(|one| (&one.name, ends(&one.link), one.onward.as_ref().map(ends))).collect();
    relations.sort();
    (relations, table.cascades.iter().map(ends).collect::<Vec<_>>()).hash(hasher);
}

fn fragment_text(fragment: &Fragment) -> String {
    let inputs: Vec<_> = fragment.inputs.iter().map(|input| (&input.name, &input.ty)).collect();
    format!("{:?}", (&fragment.template, inputs))
}
