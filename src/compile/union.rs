//! Compiles `unions`: first against the drafts of their sources, then from the compiled sources.

use std::sync::Arc;

use indexmap::IndexMap;

use super::CompiledDb;
use super::blueprint::{DbBlueprint, Names};
use super::draft::{ParameterOrigin, assign_type, page_definitions};
use super::settings::Settings;
use crate::config::{self, Kind, Output, PageSettings, Param, Place, Returns, UnknownParams};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::{
    Endpoint, EndpointName, Paging, Parameter, Parameters, ResultColumn, Rules, Shape, Total, Union,
};
use crate::output::recase;
use crate::sql::SqlType;

pub struct UnionDraft {
    /// With no parameters or columns yet.
    front: Endpoint,
    pub place: Place,
    pub path: Option<String>,
    /// Each source's name, its db's name, and its index among that db's endpoints.
    sources: Vec<(String, String, usize)>,
    /// The union's own definitions, those of its own three parameters first.
    definitions: IndexMap<String, (Param, Place)>,
}

impl UnionDraft {
    pub fn new(
        union: &config::Union,
        place: &Place,
        settings: &Settings,
        dbs: &mut [DbBlueprint],
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, Diagnostic> {
        let paging = match union.paginate.as_ref().map(config::Paginate::settings) {
            None => PageSettings::default(),
            Some(Some(paging)) if paging.count.is_none() => paging,
            Some(_) => {
                return Err(Diagnostic::error("a union is always paged, and its sources count their rows")
                    .at(place.key("paginate").key_span()));
            }
        };
        let priority =
            Param { description: Some("The sources to list first, separated by commas.".into()), ..Param::default() };
        let own = page_definitions(&paging, &place.key("paginate"))?.into_iter().chain([("priority", priority)]);
        let mut definitions: IndexMap<_, _> =
            own.map(|(name, definition)| (name.to_owned(), (definition, place.clone()))).collect();
        let (mut sources, mut names, mut policy) = (Vec::new(), Names::new("source"), settings.policy());
        let mut passed = Vec::new();
        for (index, source) in union.sources.iter().enumerate() {
            let place = place.key("sources").index(index);
            names.admit(&source.name, &place.key("name"), diagnostics);
            let (db, index) = find_source(&source.call, dbs).map_err(|error| error.at(place.key("call").span()))?;
            let draft = &mut dbs[db].drafts[index];
            draft.is_paged = true;
            for allow in &draft.endpoint.policy.allows {
                policy.allows.extend((!policy.allows.contains(allow)).then(|| allow.clone()));
            }
            passed.extend(passed_parameters(&draft.endpoint).map(|parameter| parameter.name.clone()));
            sources.push((source.name.clone(), dbs[db].name.clone(), index));
        }
        if sources.is_empty() {
            return Err(Diagnostic::error("a union needs a source").at(place.key("sources").key_span()));
        }
        if let Some(name) = union.params.keys().find(|name| !passed.contains(name)) {
            let unused = Diagnostic::error(format!("no source has a parameter `{name}`"))
                .at(place.key("params").key(name).key_span());
            return Err(unused.suggest(name, passed.iter().map(String::as_str)));
        }
        // The top level's definitions reach each source by themselves, where nearer ones win over them.
        definitions.extend(
            union.params.iter().map(|(name, own)| (name.clone(), (own.clone(), place.key("params").key(name)))),
        );
        let front = Endpoint {
            name: EndpointName { db: String::new(), group: "union".into(), api: union.name.clone() },
            description: union.description.clone(),
            group_description: None,
            metadata: serde_json::Map::new(),
            policy,
            kind: Kind::Query,
            returns: Returns::Many,
            timeout: settings.timeout(),
            output: settings.output().unwrap_or(Output::Json),
            parameters: Parameters::new(Vec::new(), settings.unknown_params() == Some(UnknownParams::Ignore)),
            steps: Vec::new(),
            guards: 0,
            transaction: true,
            needs_primary: false,
            paging: Some(Paging { limit: 0, offset: 1, total: Total::Counted }),
            counts_rows_only: false,
            columns: None,
            presentation: Arc::new(settings.presentation()),
            connector: None,
        };
        Ok(Self { front, place: place.clone(), path: union.path.clone(), sources, definitions })
    }

    /// None if one of its databases is left out for an error of its own.
    pub fn link(&self, dbs: &[Arc<CompiledDb>], diagnostics: &mut Diagnostics) -> Option<Union> {
        let source = |(name, db, index): &(String, String, usize)| {
            Some((name.clone(), dbs.iter().find(|other| other.name == *db)?.endpoints.get(*index)?.clone()))
        };
        let sources: Vec<_> = self.sources.iter().map(source).collect::<Option<_>>()?;
        let columns: Option<Vec<_>> = sources.iter().map(|(_, source)| self.columns_of(source)).collect();
        let keys = |columns: &[ResultColumn]| columns.iter().map(|column| column.name.clone()).collect::<Vec<_>>();
        let is_fixed = |columns: &Vec<ResultColumn>| columns.iter().all(|column| column.always_present);
        let is_uniform =
            columns.as_ref().is_some_and(|all| all.iter().all(|one| is_fixed(one) && keys(one) == keys(&all[0])));
        let parameters = self.parameters(&sources).map_err(|error| diagnostics.push(error)).ok()?;
        let mut presentation = (*self.front.presentation).clone();
        // Where all sources agree, their setting is the union's too, so that it is described truly.
        presentation.quote_big_numbers |= sources.iter().all(|(_, source)| source.presentation.quote_big_numbers);
        let front = Endpoint {
            parameters,
            columns: columns.map(merged),
            presentation: Arc::new(presentation),
            ..self.front.clone()
        };
        Some(Union { front, sources, priority: 2, is_uniform })
    }

    /// Under the keys that the source gives them.
    fn columns_of(&self, source: &Endpoint) -> Option<Vec<ResultColumn>> {
        let own = &self.front.presentation;
        let shown = source.columns.as_ref()?.iter().filter(|column| !own.hides(&column.name));
        Some(
            shown
                .map(|column| ResultColumn {
                    name: recase(&column.name, own.format.or(source.presentation.format)),
                    ..column.clone()
                })
                .collect(),
        )
    }

    /// Each source checks what it is passed, so a parameter here is only as strict as the first source that has it.
    fn parameters(&self, sources: &[(String, Arc<Endpoint>)]) -> Result<Parameters, Diagnostic> {
        let shapes = [Shape::Scalar, Shape::Scalar, Shape::List];
        let own = self
            .definitions
            .keys()
            .zip(shapes)
            .map(|(name, shape)| (name.as_str(), Parameter::new(name, shape, Param::default())));
        let mut all: IndexMap<&str, Parameter> = own.collect();
        all[2].ty = SqlType::TEXT;
        for theirs in sources.iter().flat_map(|(_, source)| passed_parameters(source)) {
            // A source's own default is for that source alone.
            let definition = Param { default: None, hash: None, ..theirs.definition.clone() };
            let parameter = all.entry(&theirs.name).or_insert_with(|| Parameter {
                definition,
                default: None,
                is_hashed: false,
                ..theirs.clone()
            });
            parameter.required |= theirs.required;
        }
        let mut parameters = Parameters {
            keeps_inputs: true,
            ..Parameters::new(all.into_values().collect(), self.front.parameters.ignore_unknown)
        };
        for (name, (definition, place)) in &self.definitions {
            let Some(&id) = parameters.by_name.get(name) else { continue };
            let origin = ParameterOrigin { mention: place.span(), definition: Some(place.clone()) };
            let parameter = &mut parameters.all[id];
            parameter.definition = Param { hash: None, ..definition.clone().or(parameter.definition.clone()) };
            parameter.rules = Rules::new(&parameter.definition)
                .map_err(|(key, problem)| Diagnostic::error(problem).at(origin.span_of(key)))?;
            parameter.required =
                definition.default.is_none() && (parameter.required || definition.required == Some(true));
            let inferred = parameter.ty.clone();
            assign_type(&mut parameters, id, &inferred, &origin)?;
        }
        Ok(parameters)
    }
}

fn passed_parameters(source: &Endpoint) -> impl Iterator<Item = &Parameter> {
    source.parameters.of_caller().filter(|parameter| !Union::OWN_PARAMETERS.contains(&parameter.name.as_str()))
}

/// The indexes of the db and of the draft.
fn find_source(call: &str, dbs: &[DbBlueprint]) -> Result<(usize, usize), Diagnostic> {
    let all = || {
        dbs.iter().enumerate().flat_map(|(db, blueprint)| {
            blueprint.drafts.iter().enumerate().map(move |(index, draft)| (db, index, &draft.endpoint))
        })
    };
    let is_named = |name: &EndpointName| call.split('/').eq([name.db.as_str(), &name.group, &name.api]);
    let Some((db, index, source)) = all().find(|(.., endpoint)| is_named(&endpoint.name)) else {
        let names: Vec<_> = all().map(|(.., endpoint)| endpoint.name.to_string()).collect();
        return Err(Diagnostic::error(format!("there is no working endpoint `{call}`"))
            .suggest(call, names.iter().map(String::as_str)));
    };
    let is_taken =
        |name: &&str| source.parameters.by_name.contains_key(*name) && (source.paging.is_none() || *name == "priority");
    let problem = if source.kind != Kind::Query || source.returns == Returns::One || source.last_sql().is_none() {
        format!("`{call}` must be a query that ends in SQL and returns many rows")
    } else if let Some(name) = Union::OWN_PARAMETERS.into_iter().find(is_taken) {
        format!("`{call}` has a parameter `{name}`, a name that the union needs for itself")
    } else if source.parameters.of_caller().any(|parameter| matches!(parameter.shape, Shape::Rows(_))) {
        format!("`{call}` takes an array of objects, which a union cannot pass on")
    } else {
        return Ok((db, index));
    };
    Err(Diagnostic::error(problem))
}

fn merged(of_sources: Vec<Vec<ResultColumn>>) -> Vec<ResultColumn> {
    let mut merged = IndexMap::<&str, ResultColumn>::new();
    for column in of_sources.iter().flatten() {
        merged.entry(&column.name).or_insert_with(|| column.clone()).widen(column);
    }
    for column in merged.values_mut() {
        column.always_present &= of_sources.iter().all(|columns| columns.iter().any(|other| other.name == column.name));
    }
    merged.into_values().collect()
}
