//! The routes of a db's tables, each open to just the callers that some grant admits.

use std::sync::Arc;

use http::Method;
use percent_encoding::utf8_percent_encode;

use super::TableDrafts;
use super::draft::TableDraft;
use crate::access::Allow;
use crate::compile::{Handler, Route};
use crate::config::Operation;
use crate::table::{Action, PATH_ESCAPES, TableApi, TableId, TableRoute};

const ACTIONS: [(Action, Method); 5] = [
    (Action::Get, Method::GET),
    (Action::Post, Method::POST),
    (Action::Put, Method::PUT),
    (Action::Patch, Method::PATCH),
    (Action::Delete, Method::DELETE),
];

impl TableDrafts {
    /// With no `api`, the database has not been reached yet, and the routes answer 503.
    pub(in crate::compile) fn routes(&self, api: Option<&Arc<TableApi>>) -> Vec<Route> {
        let mut routes = Vec::new();
        let escaped = |name: &str| utf8_percent_encode(name, PATH_ESCAPES).to_string();
        let Some(api) = api else {
            let mut names = Vec::new();
            for draft in &self.entries {
                let name = draft.config.alias.as_deref().or_else(|| draft.config.name.rsplit('.').next());
                let name = name.filter(|_| draft.wildcard().is_none()).map_or("{table}".into(), escaped);
                if !names.contains(&name) {
                    let grants: Vec<_> = draft.grants.iter().map(|grant| (&grant.to, &grant.can)).collect();
                    routes.extend(self.table_routes(draft, &name, &grants, true, None));
                    names.push(name);
                }
            }
            return routes;
        };
        for (id, table) in api.tables.iter().enumerate() {
            let Some(draft) = table.entry.map(|entry| &self.entries[entry]) else { continue };
            let grants: Vec<_> = table.grants.iter().map(|grant| (&grant.to, &grant.can)).collect();
            let has_key = !table.key.is_empty() && table.key.iter().all(|&id| !table.columns[id].hidden);
            routes.extend(self.table_routes(draft, &escaped(&table.name), &grants, has_key, Some((api, id))));
        }
        routes
    }

    fn table_routes(
        &self,
        draft: &TableDraft,
        segment: &str,
        grants: &[(&Allow, &Vec<Operation>)],
        has_key: bool,
        table: Option<(&Arc<TableApi>, TableId)>,
    ) -> Vec<Route> {
        let admitted = |operation: &Operation| {
            grants.iter().filter(|(_, can)| can.contains(operation)).map(|(to, _)| (*to).clone()).reduce(either)
        };
        let mut routes = Vec::new();
        for (by_id, suffix) in [(false, ""), (true, "/{id}")] {
            let pattern: Arc<str> = format!("/api/{}/{segment}{suffix}", self.db).into();
            for (action, method) in ACTIONS {
                let exists = (has_key || !(by_id || action == Action::Put)) && !(by_id && action == Action::Post);
                let allows = action.needs(by_id).iter().map(admitted).collect::<Option<Vec<_>>>();
                let Some(mut allows) = allows.filter(|_| exists) else { continue };
                allows.dedup();
                let mut policy = draft.policy.clone();
                policy.allows = allows;
                let handler =
                    Handler::Table(TableRoute { table: table.map(|(api, id)| (api.clone(), id)), action, by_id });
                routes.push(Route { pattern: pattern.clone(), methods: vec![method], policy, handler });
            }
        }
        routes
    }
}

fn either(first: Allow, second: Allow) -> Allow {
    match (first, second) {
        (Allow::Public, _) | (_, Allow::Public) => Allow::Public,
        (Allow::Roles(mut roles), Allow::Roles(mut more)) => {
            more.retain(|role| !roles.contains(role));
            roles.append(&mut more);
            Allow::Roles(roles)
        }
        _ => Allow::Authenticated,
    }
}
