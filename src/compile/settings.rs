//! Resolves the settings that pass from the top to a db, a group and an api.

use std::time::Duration;

use crate::access::{Gate, Policy};
use crate::config::{BigNumbers, DEFAULT_TIMEOUT, Inherited, Output, Param, Place, UnknownParams};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::output::Presentation;

/// The levels above and including one place in the config, the nearest last.
#[derive(Clone)]
pub struct Settings<'a> {
    pub gate: &'a Gate,
    levels: Vec<(Inherited<'a>, Place)>,
    /// The name of each level.
    names: Vec<&'a str>,
}

impl<'a> Settings<'a> {
    pub fn new(gate: &'a Gate, top: Inherited<'a>, place: &Place) -> Self {
        Self { gate, levels: vec![(top, place.clone())], names: vec![""] }
    }

    pub fn enter(&self, name: &'a str, level: Inherited<'a>, place: &Place, diagnostics: &mut Diagnostics) -> Self {
        diagnostics.extend(self.gate.check_level(level.allow, level.rate_limit, place));
        if level.timeout.is_some_and(|timeout| timeout.0.is_zero()) {
            let error = Diagnostic::error("with a `timeout` of zero, no request could finish");
            diagnostics.push(
                error.at(place.key("timeout").span()).help("there is always a limit, so give a long one, such as `1d`"),
            );
        }
        let mut inner = self.clone();
        inner.levels.push((level, place.clone()));
        inner.names.push(name);
        inner
    }

    pub fn policy(&self) -> Policy {
        let limited =
            self.levels.iter().enumerate().rev().find_map(|(depth, (level, _))| Some((depth, level.rate_limit?)));
        let limit = limited.map(|(depth, limit)| (self.names[..=depth].join("/"), limit));
        self.gate.policy(self.nearest(|level| level.allow), limit)
    }

    fn nearest<T>(&self, setting: impl Fn(&Inherited<'a>) -> Option<T>) -> Option<T> {
        self.levels.iter().rev().find_map(|(level, _)| setting(level))
    }

    pub fn timeout(&self) -> Duration {
        self.nearest(|level| level.timeout).map_or(DEFAULT_TIMEOUT, |timeout| timeout.0)
    }

    pub fn output(&self) -> Option<Output> {
        self.nearest(|level| level.output)
    }

    pub fn unknown_params(&self) -> Option<UnknownParams> {
        self.nearest(|level| level.unknown_params)
    }

    /// Each hidden column with where it is named.
    pub fn hidden(&self) -> impl Iterator<Item = (&'a str, Place)> {
        self.levels.iter().flat_map(|(level, place)| {
            level.hide.iter().enumerate().map(|(index, name)| (name.as_str(), place.key("hide").index(index)))
        })
    }

    pub fn presentation(&self) -> Presentation {
        Presentation {
            format: self.nearest(|level| level.format),
            quote_big_numbers: self.nearest(|level| level.big_numbers) == Some(BigNumbers::String),
            hidden_columns: self.hidden().map(|(name, _)| name.to_owned()).collect(),
            ..Presentation::default()
        }
    }

    /// A parameter's definitions merged key by key, and where the nearest one stands.
    pub fn param(&self, name: &str) -> Option<(Param, Place)> {
        let definitions = self.levels.iter().filter_map(|(level, place)| {
            level.params.get(name).map(|param| (param.clone(), place.key("params").key(name)))
        });
        definitions.reduce(|(outer, _), (inner, place)| (inner.or(outer), place))
    }
}
