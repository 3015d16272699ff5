//! Prepares a template's variants on the database, without executing any.

use super::variants::{Sample, Variants};
use crate::compile::analysis::{Analysis, analyze};
use crate::db::{DbError, DbErrorKind, Description, Inspector};
use crate::endpoint::Parameters;
use crate::sql::{Catalog, SqlType, Statement, Usage};
use crate::template::{Decision, SlotKind, Template, Trace};

/// What became of each distinct variant.
#[derive(Default)]
pub struct Trial<'c> {
    pub prepared: Vec<Prepared<'c>>,
    pub failed: Vec<Failed>,
    pub is_exhaustive: bool,
}

pub struct Variant {
    sample: Sample,
    pub decisions: Vec<Decision>,
    pub sql: String,
    pub trace: Trace,
}

pub struct Prepared<'c> {
    pub variant: Variant,
    pub description: Description,
    pub analysis: Analysis<'c>,
}

pub struct Failed {
    pub variant: Variant,
    pub error: DbError,
}

impl Trial<'_> {
    /// Whether some valid variant takes this branch.
    pub fn covers(&self, decision: &Decision) -> bool {
        self.prepared.iter().any(|prepared| prepared.variant.decisions.contains(decision))
    }

    fn has_tried(&self, decisions: &[Decision]) -> bool {
        let failed = self.failed.iter().map(|failed| &failed.variant);
        self.prepared
            .iter()
            .map(|prepared| &prepared.variant)
            .chain(failed)
            .any(|variant| variant.decisions == decisions)
    }
}

impl Variant {
    /// The same variant of a template whose slots have changed since.
    pub fn statement(&self, template: &Template) -> Option<Statement> {
        template.render(&self.sample, None).ok().map(|rendered| rendered.statement)
    }

    /// None for a sample that no request could send.
    fn render(template: &Template, sample: &Sample) -> Option<Self> {
        let mut trace = Trace::default();
        let rendered = template.render(sample, Some(&mut trace)).ok()?;
        Some(Self { sample: sample.clone(), decisions: rendered.variant, sql: rendered.statement.sql, trace })
    }
}

pub struct Preparer<'a, 'c> {
    /// None under `verify: false`, when the catalog alone is consulted.
    inspector: Option<&'a mut Inspector>,
    pub catalog: &'c Catalog,
    parameters: &'a Parameters,
}

impl<'a, 'c> Preparer<'a, 'c> {
    pub fn new(inspector: Option<&'a mut Inspector>, catalog: &'c Catalog, parameters: &'a Parameters) -> Self {
        Self { inspector, catalog, parameters }
    }

    /// May change how the template binds its values, where that makes a variant valid.
    pub async fn try_variants(&mut self, template: &mut Template) -> Result<Trial<'c>, DbError> {
        // Each repair marks a slot for good, which bounds the rounds.
        'rounds: loop {
            let trial = self.try_once(template).await?;
            for failed in &trial.failed {
                for repaired in self.repairs(template, failed) {
                    if let Some(variant) = Variant::render(&repaired, &failed.variant.sample)
                        && self.describe(&variant.sql).await?.is_ok()
                    {
                        *template = repaired;
                        continue 'rounds;
                    }
                }
            }
            return Ok(trial);
        }
    }

    /// Adopts `improved` if every variant that was valid still is.
    pub async fn improve(
        &mut self,
        template: &mut Template,
        improved: Option<Template>,
        trial: &mut Trial<'c>,
    ) -> Result<(), DbError> {
        let Some(improved) = improved else { return Ok(()) };
        let mut descriptions = Vec::new();
        for prepared in &trial.prepared {
            let sql = prepared.variant.statement(&improved).map(|statement| statement.sql);
            match self.describe(sql.as_ref().unwrap_or(&prepared.variant.sql)).await? {
                Ok(description) => descriptions.push(description),
                Err(_) => return Ok(()),
            }
        }
        for (prepared, description) in trial.prepared.iter_mut().zip(descriptions) {
            prepared.description.columns = description.columns;
        }
        *template = improved;
        Ok(())
    }

    async fn try_once(&mut self, template: &Template) -> Result<Trial<'c>, DbError> {
        let variants = Variants::new(template, self.parameters);
        let (samples, is_exhaustive) = variants.samples();
        let mut trial = Trial { is_exhaustive, ..Trial::default() };
        for sample in &samples {
            self.try_sample(template, sample, &mut trial).await?;
        }
        // A branch that failed alone may need a partner, as `offset` needs `limit`.
        for branch in variants.branches.iter().filter(|_| !is_exhaustive) {
            for partner in &variants.branches {
                if trial.prepared.is_empty() || trial.covers(&branch.decision) {
                    break;
                }
                self.try_sample(template, &variants.sample_with([partner, branch]), &mut trial).await?;
            }
        }
        Ok(trial)
    }

    async fn try_sample(&mut self, template: &Template, sample: &Sample, trial: &mut Trial<'c>) -> Result<(), DbError> {
        let Some(variant) = Variant::render(template, sample).filter(|variant| !trial.has_tried(&variant.decisions))
        else {
            return Ok(());
        };
        match self.describe(&variant.sql).await? {
            Ok(description) => {
                let analysis = analyze(&variant.sql, template.engine, self.catalog);
                trial.prepared.push(Prepared { variant, description, analysis });
            }
            Err(error) => trial.failed.push(Failed { variant, error }),
        }
        Ok(())
    }

    /// The outer error is the connection's, the inner one the statement's.
    pub async fn describe(&mut self, sql: &str) -> Result<Result<Description, DbError>, DbError> {
        let Some(inspector) = &mut self.inspector else { return Ok(Ok(Description::default())) };
        match inspector.describe(sql).await {
            Err(error) if matches!(error.kind, DbErrorKind::Unreachable | DbErrorKind::Busy | DbErrorKind::Timeout) => {
                Err(error)
            }
            outcome => Ok(outcome),
        }
    }

    /// Ways to help an engine that infers types and could not, the least invasive first.
    fn repairs(&self, template: &Template, failed: &Failed) -> Vec<Template> {
        let dialect = template.engine.dialect();
        let is_about_types =
            !matches!(failed.error.kind, DbErrorKind::Syntax | DbErrorKind::MissingTable | DbErrorKind::MissingColumn);
        if !dialect.reports_types() || !is_about_types {
            return Vec::new();
        }
        let trace = &failed.variant.trace;
        let shared: Vec<usize> =
            trace.placeholder_slots.iter().filter(|slots| slots.len() > 1).flatten().copied().collect();
        let blamed = failed.error.position.and_then(|position| trace.slot_at(position)).map(|(slot, _)| slot);
        let separated = |slots: &[usize]| {
            let mut repaired = template.clone();
            slots.iter().for_each(|&slot| repaired.slots[slot].separate = true);
            (!slots.is_empty()).then_some(repaired)
        };
        let (mut cast, mut has_new_cast) = (template.clone(), false);
        for slot in
            cast.slots.iter_mut().filter(|slot| slot.wrap.is_none() && !matches!(slot.kind, SlotKind::Choice(_)))
        {
            slot.wrap =
                dialect.wrap_placeholder(&self.parameters.all[slot.variable].ty, &Usage::default(), &SqlType::Unknown);
            has_new_cast |= slot.wrap.is_some();
        }
        let blamed = blamed.filter(|slot| shared.contains(slot));
        [separated(blamed.as_slice()), separated(&shared), has_new_cast.then_some(cast)].into_iter().flatten().collect()
    }
}
