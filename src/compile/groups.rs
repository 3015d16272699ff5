//! Drafts a db's endpoints, from its groups' `apis` and folders, each after the endpoints that it calls.

use std::collections::HashMap;

use super::blueprint::Names;
use super::draft::{Callees, Draft, Source, in_endpoint};
use super::folder::{self, FolderFile};
use super::hooks;
use super::settings::Settings;
use crate::config::{Db, Files, Place};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::EndpointName;
use crate::sql::Engine;

/// Keeps the recursion of drafting and of running shallow.
const CALL_DEPTH_LIMIT: usize = 16;

pub fn draft(
    db: &Db,
    place: &Place,
    engine: Engine,
    settings: &Settings,
    files: &mut Files,
    diagnostics: &mut Diagnostics,
) -> Vec<Draft> {
    let group_place = |index| place.key("groups").index(index);
    let folders: Vec<Vec<FolderFile>> = db
        .groups
        .iter()
        .enumerate()
        .map(|(index, group)| folder::read(group, &group_place(index), files, diagnostics))
        .collect();
    let table_steps: Vec<_> = db.tables.iter().map(|table| hooks::as_group(table, engine)).collect();
    let mut sources = Vec::new();
    let mut group_names = Names::new("group");
    for (index, (group, folder)) in db.groups.iter().zip(&folders).enumerate() {
        let group_place = group_place(index);
        if !group_names.admit(&group.name, &group_place.key("name"), diagnostics) {
            continue;
        }
        let settings = settings.enter(&group.name, group.inherited(), &group_place, diagnostics);
        let inline =
            group.apis.iter().enumerate().map(|(index, api)| (api, group_place.key("apis").index(index), None));
        let mut api_names = Names::new("api");
        for (api, place, file) in
            inline.chain(folder.iter().map(|file| (&file.content.api, file.content.place.clone(), Some(file))))
        {
            if api_names.admit(&api.name, &place.key("name"), diagnostics) {
                let name = EndpointName { db: db.name.clone(), group: group.name.clone(), api: api.name.clone() };
                let settings = settings.enter(&api.name, api.inherited(), &place, diagnostics);
                sources.push(Source {
                    name,
                    engine,
                    is_audited: db.audit,
                    group,
                    group_place: group_place.clone(),
                    api,
                    place,
                    file,
                    settings,
                });
            }
        }
    }
    let by_name = sources.iter().enumerate().map(|(index, source)| (source.name.local(), index)).collect();
    let callees = Callees { known: sources.iter().map(|source| source.name.local()).collect(), ..Callees::default() };
    for (index, group) in table_steps.iter().enumerate().filter_map(|(index, group)| Some((index, group.as_ref()?))) {
        let (api, place) = (&group.apis[0], place.key("tables").index(index));
        let name = EndpointName { db: db.name.clone(), group: group.name.clone(), api: api.name.clone() };
        let (group_place, settings) = (place.clone(), settings.clone());
        sources.push(Source {
            name,
            engine,
            is_audited: db.audit,
            group,
            group_place,
            api,
            place,
            file: None,
            settings,
        });
    }
    let mut order = Order { sources: &sources, by_name, depths: HashMap::new(), open: Vec::new(), callees };
    let mut found = Diagnostics::default();
    for index in 0..sources.len() {
        order.visit(index, files, &mut found);
    }
    diagnostics.extend(found.without_repeats());
    order.callees.drafts.into_values().collect()
}

struct Order<'a> {
    sources: &'a [Source<'a>],
    by_name: HashMap<String, usize>,
    /// For each source that has been visited, the length of its longest chain of calls.
    depths: HashMap<usize, usize>,
    /// The chain of calls that leads to the current source.
    open: Vec<usize>,
    callees: Callees,
}

impl Order<'_> {
    fn visit(&mut self, index: usize, files: &mut Files, diagnostics: &mut Diagnostics) -> usize {
        if let Some(depth) = self.depths.get(&index) {
            return *depth;
        }
        let (source, mut depth) = (&self.sources[index], 0);
        self.open.push(index);
        let problem = source.calls().find_map(|(name, place)| {
            let callee = *self.by_name.get(&name)?;
            if let Some(start) = self.open.iter().position(|open| *open == callee) {
                let chain: Vec<_> =
                    self.open[start..].iter().chain([&callee]).map(|&open| self.sources[open].name.local()).collect();
                return Some(
                    Diagnostic::error(format!("these calls form a cycle: {}", chain.join(" → "))).at(place.span()),
                );
            }
            let below = if self.open.len() > CALL_DEPTH_LIMIT {
                CALL_DEPTH_LIMIT
            } else {
                self.visit(callee, files, diagnostics)
            };
            depth = depth.max(below + 1);
            (depth > CALL_DEPTH_LIMIT)
                .then(|| Diagnostic::error(format!("calls nest more than {CALL_DEPTH_LIMIT} deep")).at(place.span()))
        });
        self.open.pop();
        self.depths.insert(index, depth);
        match problem {
            Some(problem) => diagnostics.push(in_endpoint(problem, &source.name)),
            None => {
                let draft = Draft::new(source, &self.callees, files, diagnostics);
                self.callees.drafts.extend(draft.map(|draft| (source.name.local(), draft)));
            }
        }
        depth
    }
}
