//! An endpoint as far as it can be compiled without its database.

mod paging;
mod parameters;
mod steps;
mod typing;
mod uses;

use std::sync::Arc;

use indexmap::IndexMap;

pub use paging::page_definitions;
pub use typing::{assign_type, declared_type};

use super::folder::FolderFile;
use super::hooks;
use super::settings::Settings;
use crate::access::Policy;
use crate::config::{
    self, Api, Consistency, Files, Group, Kind, Method, Output, Place, ResultColumn, Returns, Syntax, UnknownParams,
};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity, Span};
use crate::endpoint::{Action, Endpoint, EndpointName, Step};
use crate::sql::{Engine, Verb};
use crate::template::TemplateError;
use steps::Drafter;

/// What the config says about one endpoint.
pub struct Source<'a> {
    pub name: EndpointName,
    pub engine: Engine,
    pub is_audited: bool,
    pub group: &'a Group,
    pub group_place: Place,
    pub api: &'a Api,
    pub place: Place,
    /// The file that it is, if it comes from the group's folder.
    pub file: Option<&'a FolderFile>,
    pub settings: Settings<'a>,
}

/// The endpoints of a db that a `call` may name, as `group/api`.
#[derive(Default)]
pub struct Callees {
    pub known: Vec<String>,
    /// Those that have been drafted without an error.
    pub drafts: IndexMap<String, Draft>,
}

pub struct Draft {
    /// With only the declared types, and no database.
    pub endpoint: Endpoint,
    pub place: Place,
    /// One for each step: its SQL, or else the step itself.
    pub step_places: Vec<Place>,
    pub origins: Vec<ParameterOrigin>,
    pub verify: bool,
    /// Whether `paginate` or a union will cut and count its rows.
    pub is_paged: bool,
    pub columns: IndexMap<String, ResultColumn>,
    /// Each hidden column, where it is named, and whether by the api itself.
    pub hidden: Vec<(String, Place, bool)>,
    pub path: Option<String>,
    pub method: Option<Method>,
    /// Its path under the group's `mount`, and the methods that its file's name asks for.
    pub mounted: Option<(String, &'static [Method])>,
}

/// Where a parameter is first used, and where it is defined.
pub struct ParameterOrigin {
    pub mention: Span,
    pub definition: Option<Place>,
}

impl ParameterOrigin {
    /// A key of the definition, or failing that the first use.
    pub fn span_of(&self, key: &str) -> Span {
        self.definition.as_ref().map_or_else(|| self.mention.clone(), |place| place.key(key).span())
    }
}

impl Source<'_> {
    /// Whether it is a table's `before` and `after`.
    fn is_hook(&self) -> bool {
        self.name.group == hooks::GROUP
    }

    /// The steps that are written as such, the group's first.
    fn listed_steps(&self) -> impl Iterator<Item = (&config::Step, Place)> {
        let before = self
            .group
            .before
            .iter()
            .enumerate()
            .map(|(index, step)| (step, self.group_place.key("before").index(index)));
        before.chain(
            self.api.steps.iter().flatten().enumerate().map(|(index, step)| {
                (step, self.place.key(if self.is_hook() { "after" } else { "steps" }).index(index))
            }),
        )
    }

    /// The endpoints that it calls, as `group/api`, and where.
    pub fn calls(&self) -> impl Iterator<Item = (String, Place)> {
        self.listed_steps().filter_map(|(step, place)| Some((self.callee_name(step.call.as_ref()?), place.key("call"))))
    }

    /// A call may leave out its own group, or spell out its own db.
    fn callee_name(&self, call: &str) -> String {
        match call.split('/').collect::<Vec<_>>().as_slice() {
            [api] => format!("{}/{api}", self.name.group),
            [db, group, api] if *db == self.name.db => format!("{group}/{api}"),
            _ => call.to_owned(),
        }
    }
}

impl Draft {
    /// False for a table's steps.
    pub fn is_served(&self) -> bool {
        self.endpoint.name.group != hooks::GROUP
    }

    pub fn new(source: &Source, callees: &Callees, files: &mut Files, diagnostics: &mut Diagnostics) -> Option<Self> {
        let mut found = Diagnostics::default();
        let draft = Self::build(source, callees, files, &mut found);
        let is_sound = !found.has_errors();
        diagnostics.extend(found.into_iter().map(|diagnostic| in_endpoint(diagnostic, &source.name)));
        draft.filter(|_| is_sound)
    }

    fn build(source: &Source, callees: &Callees, files: &mut Files, diagnostics: &mut Diagnostics) -> Option<Self> {
        let Source { api, place, settings, group, .. } = source;
        let mut drafter = Drafter::new(source, callees, files, diagnostics);
        drafter.add_steps()?;
        let kind =
            kind(&drafter.steps[group.before.len()..], source).map_err(|error| drafter.diagnostics.push(error)).ok()?;
        let mut paging = drafter.paging(kind).map_err(|error| drafter.diagnostics.push(error)).ok()?;
        let Drafter { mut steps, step_places, uses, allows, .. } = drafter;
        let (mut parameters, origins) = parameters::build(&uses, &mut steps, &mut paging, source, diagnostics);

        let mounted = source.file.and_then(|file| Some((file.path.clone()?, file.methods)));
        let usual =
            if mounted.is_some() && kind == Kind::Query { UnknownParams::Ignore } else { UnknownParams::Reject };
        parameters.ignore_unknown = settings.unknown_params().unwrap_or(usual) == UnknownParams::Ignore;
        if source.is_hook() {
            let own = parameters.all.iter().zip(&origins).filter(|(parameter, _)| parameter.is_callers());
            diagnostics.extend(own.map(|(parameter, origin)| {
                Diagnostic::error(format!(
                    "a table's steps have no parameters, so `{}` means nothing here",
                    parameter.name
                ))
                .at(origin.mention.clone())
                .help(format!("in `after`, a written column is `{{steps.write.{}}}`", parameter.name))
            }));
        }
        // The table's grants decide who may write.
        let mut policy = if source.is_hook() { Policy::public() } else { settings.policy() };
        for allow in allows {
            policy.allows.extend((!policy.allows.contains(&allow)).then_some(allow));
        }
        let calls_primary = |step: &Step| matches!(&step.action, Action::Call(call) if call.callee.needs_primary);
        let endpoint = Endpoint {
            name: source.name.clone(),
            description: api.description.clone(),
            group_description: group.description.clone(),
            metadata: api.metadata.clone(),
            policy,
            kind,
            returns: api.returns.unwrap_or(Returns::Many),
            timeout: settings.timeout(),
            output: settings.output().unwrap_or(if mounted.is_some() { Output::Array } else { Output::Json }),
            parameters,
            needs_primary: api.consistency == Some(Consistency::Primary) || steps.iter().any(calls_primary),
            steps,
            guards: group.before.len(),
            transaction: api.transaction.unwrap_or(true),
            paging,
            counts_rows_only: group.syntax == Some(Syntax::Prest) && kind == Kind::Command,
            columns: None,
            presentation: Arc::new(settings.presentation()),
            connector: None,
        };
        diagnostics.extend(check_transaction(&endpoint, &step_places, source));
        let is_own = |name: &str| api.hide.iter().any(|own| own == name);
        Some(Self {
            is_paged: endpoint.paging.is_some(),
            endpoint,
            place: place.clone(),
            step_places,
            origins,
            verify: api.verify.unwrap_or(true),
            columns: api.columns.clone(),
            hidden: settings.hidden().map(|(name, place)| (name.to_owned(), place, is_own(name))).collect(),
            path: api.path.clone(),
            method: api.method,
            mounted,
        })
    }
}

pub fn in_endpoint(diagnostic: Diagnostic, name: &EndpointName) -> Diagnostic {
    diagnostic.note(format!("in the endpoint {name}"))
}

pub fn located(error: TemplateError, severity: Severity, place: &Place) -> Diagnostic {
    Diagnostic { severity, help: error.help, ..Diagnostic::error(error.message).at(place.text_span(error.range)) }
}

fn kind(own_steps: &[Step], Source { api, place, file, .. }: &Source) -> Result<Kind, Diagnostic> {
    let may_only_read =
        |step: &Step| !step.writes() || step.sql().is_some_and(|sql| sql.template.outline.verb == Verb::Call);
    let has_writing_suffix = file.is_some_and(|file| file.methods.iter().any(|method| *method != Method::Get));
    match api.kind {
        Some(Kind::Query) if !own_steps.iter().all(may_only_read) => {
            Err(Diagnostic::error("this SQL writes or locks rows, so it cannot be a query")
                .at(place.key("kind").span())
                .help("remove `kind: query`"))
        }
        Some(kind) => Ok(kind),
        None => Ok(if has_writing_suffix || own_steps.iter().any(Step::writes) { Kind::Command } else { Kind::Query }),
    }
}

fn check_transaction(endpoint: &Endpoint, places: &[Place], source: &Source) -> Option<Diagnostic> {
    fn commits_by_itself(step: &Step) -> bool {
        match &step.action {
            Action::Sql(sql) => sql.template.outline.commits_by_itself,
            Action::Call(call) => call.callee.steps.iter().any(commits_by_itself),
            _ => false,
        }
    }
    let (_, place) = endpoint.steps.iter().zip(places).find(|(step, _)| commits_by_itself(step))?;
    let error = Diagnostic::error("this statement commits by itself, so a failure could not roll it back")
        .at(place.text_span(0..1));
    if source.is_audited {
        return Some(error.note("the db has `audit`, which needs each write and its record to commit together"));
    }
    let promises_transaction = endpoint.needs_transaction() || (endpoint.transaction && source.api.steps.is_some());
    promises_transaction.then(|| error.help("add `transaction: false` to let each step commit by itself"))
}
