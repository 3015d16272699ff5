//! One entry of `tables`, checked as far as it can be without the database.

use std::time::Duration;

use indexmap::IndexMap;

use super::fragment::FragmentDraft;
use crate::access::{Allow, Policy};
use crate::compile::blueprint::Names;
use crate::compile::settings::Settings;
use crate::config::{self, Inherited, Operation, Place};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::Rules;
use crate::sql::{self, Engine};

pub struct TableDraft {
    pub config: config::Table,
    pub place: Place,
    /// Has the table's rate limit, and the db's `allow`.
    pub policy: Policy,
    pub timeout: Duration,
    pub quote_big_numbers: bool,
    /// The db's and its own.
    pub hidden: Vec<String>,
    /// One for each of `config.columns`.
    pub rules: Vec<Rules>,
    pub grants: Vec<GrantDraft>,
}

pub struct GrantDraft {
    pub to: Allow,
    pub can: Vec<Operation>,
    pub condition: Option<FragmentDraft>,
    pub forced: Vec<(String, FragmentDraft)>,
    pub hidden: Vec<String>,
    pub max_affected: Option<u64>,
    pub place: Place,
}

impl TableDraft {
    pub fn read(
        config: &config::Table,
        place: Place,
        engine: Engine,
        db: &Settings,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let params = IndexMap::new();
        let level = Inherited {
            allow: None,
            rate_limit: config.rate_limit.as_ref(),
            format: None,
            timeout: config.timeout,
            output: None,
            unknown_params: None,
            big_numbers: config.big_numbers,
            hide: &config.hide,
            params: &params,
        };
        // No group has such a name, so the two never share a limit's counters.
        let name = format!("tables:{}", config.alias.as_ref().unwrap_or(&config.name));
        let settings = db.enter(&name, level, &place, diagnostics);
        let policy = settings.policy();
        let grants = match &config.grants {
            Some(grants) => {
                let read =
                    |(index, grant)| GrantDraft::read(grant, place.key("grants").index(index), engine, db, diagnostics);
                grants.iter().enumerate().map(read).collect::<Vec<_>>().into_iter().collect()
            }
            None => policy.allows.first().map(|to| vec![GrantDraft::reading(to.clone(), place.clone())]),
        };
        let mut rules = Vec::new();
        for (column, definition) in &config.columns {
            let place = place.key("columns").key(column);
            let unused = [
                ("default", definition.default.is_some()),
                ("choices", definition.choices.is_some()),
                ("absent_if", definition.absent_if.is_some()),
            ];
            for (key, _) in unused.into_iter().filter(|(_, is_given)| *is_given) {
                diagnostics.push(
                    Diagnostic::error(format!("`{key}` is for an endpoint's parameter, not for a column"))
                        .at(place.key(key).key_span()),
                );
            }
            rules.push(Rules::new(definition).unwrap_or_else(|(key, cause)| {
                diagnostics.push(Diagnostic::error(cause).at(place.key(key).span()));
                Rules::default()
            }));
        }
        let presentation = settings.presentation();
        let (timeout, quote_big_numbers, hidden) =
            (settings.timeout(), presentation.quote_big_numbers, presentation.hidden_columns);
        let draft =
            Self { config: config.clone(), place, policy, timeout, quote_big_numbers, hidden, rules, grants: grants? };
        draft.check_keys(diagnostics).then_some(draft)
    }

    fn check_keys(&self, diagnostics: &mut Diagnostics) -> bool {
        let config = &self.config;
        let cascades = config.soft_delete.as_ref().is_some_and(|soft| !soft.cascade.is_empty());
        let single =
            [("alias", config.alias.is_some()), ("relations", !config.relations.is_empty()), ("soft_delete", cascades)];
        if let Some((key, _)) = single.into_iter().find(|(_, is_given)| *is_given && self.wildcard().is_some()) {
            let what = if key == "soft_delete" { "cascade" } else { key };
            diagnostics.push(
                Diagnostic::error(format!("`{what}` is for one table, not for `*`")).at(self.place.key(key).key_span()),
            );
            return false;
        }
        config
            .alias
            .as_ref()
            .is_none_or(|alias| Names::new("table").admit(alias, &self.place.key("alias"), diagnostics))
    }

    /// For `*` or `schema.*`, the schema if one is named.
    pub fn wildcard(&self) -> Option<Option<&str>> {
        let name = &self.config.name;
        if name == "*" { Some(None) } else { name.strip_suffix(".*").map(Some) }
    }

    /// Each column that the entry names and that none of its tables has. Under `*`, a name applies where it is found.
    pub fn unknown_columns(&self, sources: &[&sql::Table]) -> Vec<Diagnostic> {
        let (config, place) = (&self.config, &self.place);
        let lists = [
            ("hide", &config.hide),
            ("read_only", &config.read_only),
            ("write_only", &config.write_only),
            ("list_hide", &config.list_hide),
        ];
        let lists = lists
            .into_iter()
            .chain(config.key.as_ref().map(|key| ("key", key)))
            .map(|(key, names)| (place.key(key), names));
        let lists = lists.chain(self.grants.iter().map(|grant| (grant.place.key("hide"), &grant.hidden)));
        let mut named: Vec<_> = lists
            .flat_map(|(place, names)| {
                names.iter().enumerate().map(move |(index, name)| (name, place.index(index).span()))
            })
            .collect();
        named.extend(config.created_at.iter().map(|name| (name, place.key("created_at").span())));
        named.extend(config.updated_at.iter().map(|name| (name, place.key("updated_at").span())));
        named.extend(
            config.soft_delete.iter().map(|soft| (&soft.column, place.key("soft_delete").key("column").span())),
        );
        named.extend(config.columns.keys().map(|name| (name, place.key("columns").key(name).key_span())));
        named.retain(|(name, _)| !sources.is_empty() && sources.iter().all(|source| source.column(name).is_none()));
        named.into_iter().map(|(name, span)| no_column(name, sources).at(span)).collect()
    }
}

pub fn no_column(name: &str, sources: &[&sql::Table]) -> Diagnostic {
    let message = match sources {
        [source] => format!("the table `{}` has no column `{name}`", source.name),
        _ => format!("no table has a column `{name}`"),
    };
    Diagnostic::error(message)
        .suggest(name, sources.iter().flat_map(|source| &source.columns).map(|column| column.name.as_str()))
}

impl GrantDraft {
    fn reading(to: Allow, place: Place) -> Self {
        Self {
            to,
            can: vec![Operation::Read],
            condition: None,
            forced: Vec::new(),
            hidden: Vec::new(),
            max_affected: None,
            place,
        }
    }

    fn read(
        grant: &config::Grant,
        place: Place,
        engine: Engine,
        db: &Settings,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        // The gate looks for the key `allow`, and stays at this place when there is none.
        diagnostics.extend(db.gate.check_level(Some(&grant.to), None, &place.key("to")));
        let writes = grant.can.iter().any(|operation| matches!(operation, Operation::Create | Operation::Update));
        if !grant.set.is_empty() && !writes {
            let warning = Diagnostic::warning("`set` does nothing in a grant that can neither create nor update");
            diagnostics.push(warning.at(place.key("set").key_span()));
        }
        let mut read = |sql, place| FragmentDraft::read(sql, place, engine, db.gate.has_auth(), diagnostics);
        let condition = grant.condition.as_ref().map(|sql| read(sql, place.key("where")));
        let forced: Vec<_> =
            grant.set.iter().map(|(name, sql)| Some((name.clone(), read(sql, place.key("set").key(name))?))).collect();
        Some(Self {
            to: Allow::from(&grant.to),
            can: grant.can.clone(),
            condition: condition.map_or(Some(None), |condition| condition.map(Some))?,
            forced: forced.into_iter().collect::<Option<_>>()?,
            hidden: grant.hide.clone(),
            max_affected: grant.max_affected.map(|most| most.get().into()),
            place,
        })
    }
}
