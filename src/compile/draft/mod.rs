//! An endpoint as far as it can be compiled without its database.

mod parameters;
mod typing;

use std::sync::Arc;

use indexmap::IndexMap;

pub use typing::{assign_type, declared_type};

use super::settings::Settings;
use crate::config::{Api, Files, Group, Kind, Method, Output, Place, ResultColumn, Returns};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity, Span};
use crate::endpoint::{CompiledSql, Endpoint, EndpointName};
use crate::sql::{Engine, Verb};
use crate::template::{self, Template, TemplateError, Variables};

/// What the config says about one endpoint.
pub struct Source<'a> {
    pub name: EndpointName,
    pub engine: Engine,
    pub group: &'a Group,
    pub api: &'a Api,
    pub settings: Settings<'a>,
    pub place: Place,
}

pub struct Draft {
    /// With only the declared types, and no database.
    pub endpoint: Endpoint,
    pub place: Place,
    pub sql_place: Place,
    pub origins: Vec<ParameterOrigin>,
    pub verify: bool,
    pub columns: IndexMap<String, ResultColumn>,
    /// Each hidden column, where it is named, and whether by the api itself.
    pub hidden: Vec<(String, Place, bool)>,
    pub path: Option<String>,
    pub method: Option<Method>,
}

/// Where a parameter is first used, and where it is defined.
pub struct ParameterOrigin {
    pub mention: Span,
    pub definition: Option<Place>,
}

impl Draft {
    pub fn new(source: &Source, files: &mut Files, diagnostics: &mut Diagnostics) -> Option<Self> {
        let mut found = Diagnostics::default();
        let draft = Self::build(source, files, &mut found).map_err(|error| found.push(error)).ok();
        let is_sound = !found.has_errors();
        diagnostics.extend(found.into_iter().map(|diagnostic| in_endpoint(diagnostic, &source.name)));
        draft.filter(|_| is_sound)
    }

    fn build(source: &Source, files: &mut Files, diagnostics: &mut Diagnostics) -> Result<Self, Diagnostic> {
        let Source { api, place, settings, .. } = source;
        let (text, sql_place) = read_sql(source, files)?;
        let mut variables = Variables::default();
        let mut warnings = Vec::new();
        let parsed = template::parse(&text, source.engine, &mut variables, &mut warnings);
        diagnostics.extend(warnings.into_iter().map(|warning| located(warning, Severity::Warning, &sql_place)));
        let parsed = parsed.and_then(|template| template.outline.check_statement().map(|()| template));
        let mut template = parsed.map_err(|error| located(error, Severity::Error, &sql_place))?;
        let (parameters, origins) = parameters::build(&mut template, &sql_place, &variables, source, diagnostics);
        let own_hidden = |name: &str| api.hide.iter().any(|own| own == name);
        let endpoint = Endpoint {
            name: source.name.clone(),
            description: api.description.clone(),
            group_description: source.group.description.clone(),
            metadata: api.metadata.clone(),
            policy: settings.policy(),
            kind: kind(&template, source)?,
            returns: api.returns.unwrap_or(Returns::Many),
            timeout: settings.timeout(),
            output: settings.output().unwrap_or(Output::Json),
            parameters,
            sql: CompiledSql {
                template,
                allows_unfiltered: api.unfiltered,
                invalid_variants: Vec::new(),
                has_untried_variants: false,
                generates_key: true,
            },
            columns: None,
            presentation: Arc::new(settings.presentation()),
            connector: None,
        };
        Ok(Self {
            endpoint,
            place: place.clone(),
            sql_place,
            origins,
            verify: api.verify.unwrap_or(true),
            columns: api.columns.clone(),
            hidden: settings.hidden().map(|(name, place)| (name.to_owned(), place, own_hidden(name))).collect(),
            path: api.path.clone(),
            method: api.method,
        })
    }
}

pub fn in_endpoint(diagnostic: Diagnostic, name: &EndpointName) -> Diagnostic {
    diagnostic.note(format!("in the endpoint {name}"))
}

pub fn located(error: TemplateError, severity: Severity, place: &Place) -> Diagnostic {
    Diagnostic { severity, help: error.help, ..Diagnostic::error(error.message).at(place.text_span(error.range)) }
}

fn read_sql(Source { api, place, .. }: &Source, files: &mut Files) -> Result<(String, Place), Diagnostic> {
    match (&api.sql, &api.file) {
        (Some(sql), None) => Ok((sql.clone(), place.key("sql"))),
        (None, Some(path)) => files.read(path, &place.key("file")).map(|file| (file.text.clone(), Place::file(&file))),
        (Some(_), Some(_)) => {
            Err(Diagnostic::error("an api has `sql` or `file`, not both").at(place.key("file").key_span()))
        }
        (None, None) => {
            Err(Diagnostic::error("this api has no SQL").at(place.key("name").span()).help("give it `sql` or `file`"))
        }
    }
}

fn kind(template: &Template, Source { api, place, .. }: &Source) -> Result<Kind, Diagnostic> {
    let outline = &template.outline;
    match api.kind {
        Some(Kind::Query) if outline.writes && outline.verb != Verb::Call => {
            Err(Diagnostic::error("this SQL writes or locks rows, so it cannot be a query")
                .at(place.key("kind").span())
                .help("remove `kind: query`"))
        }
        Some(kind) => Ok(kind),
        None => Ok(if outline.writes { Kind::Command } else { Kind::Query }),
    }
}
