//! A db's folder of migrations, and what it takes to bring the database up to it.

use std::path::Path;
use std::sync::Arc;

use aws_lc_rs::digest::{SHA256, digest};

use crate::config::{Files, Place};
use crate::db::{AppliedMigration, Database, DbError, DbErrorKind, Migration};
use crate::diagnostic::{Diagnostic, Diagnostics, SourceFile, Span};

pub struct Migrations {
    place: Place,
    files: Vec<(Migration, Arc<SourceFile>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MigrationState {
    Applied,
    Pending,
    /// The file changed after it was applied.
    Edited,
    /// It was started on an engine without transactional DDL, and may be partly applied.
    Unfinished,
    /// It is recorded, but the folder has no such file.
    Missing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MigrationAction {
    Apply,
    /// Record without running.
    Baseline,
}

impl Migrations {
    pub(super) fn read(folder: &Path, place: &Place, files: &mut Files, diagnostics: &mut Diagnostics) -> Self {
        let mut migrations = Self { place: place.clone(), files: Vec::new() };
        for path in files.sql_files(folder, place).map_err(|error| diagnostics.push(error)).unwrap_or_default() {
            let Ok(file) = files.read(&path, place).map_err(|error| diagnostics.push(error)) else { continue };
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let checksum = hex::encode(digest(&SHA256, file.text.as_bytes()));
            migrations.files.push((Migration { name, checksum, script: file.text.clone() }, file));
        }
        migrations
    }

    /// Each file in order, then each record that has no file.
    pub fn states(&self, applied: &[AppliedMigration]) -> Vec<(String, MigrationState)> {
        let state = |migration: &Migration| match applied.iter().find(|record| record.name == migration.name) {
            None => MigrationState::Pending,
            Some(record) if !record.finished => MigrationState::Unfinished,
            Some(record) if record.checksum != migration.checksum => MigrationState::Edited,
            Some(_) => MigrationState::Applied,
        };
        let missing =
            applied.iter().filter(|record| !self.files.iter().any(|(migration, _)| migration.name == record.name));
        let known = self.files.iter().map(|(migration, _)| (migration.name.clone(), state(migration)));
        known.chain(missing.map(|record| (record.name.clone(), MigrationState::Missing))).collect()
    }

    /// Reports what stands in the way of migrating.
    pub fn problems(&self, states: &[(String, MigrationState)]) -> Vec<Diagnostic> {
        let problem = |(name, state): &(String, MigrationState)| {
            match state {
            MigrationState::Applied | MigrationState::Pending => None,
            MigrationState::Edited => Some(
                Diagnostic::error(format!("the migration `{name}` was edited after it was applied"))
                    .help("restore the file, and put the change in a new one"),
            ),
            MigrationState::Unfinished => Some(
                Diagnostic::error(format!("the migration `{name}` did not finish, and may be partly applied")).help(
                    "complete it by hand and run `querygate migrate --baseline`, or undo it and delete its row in querygate_migrations",
                ),
            ),
            MigrationState::Missing => Some(Diagnostic::warning(format!("the migration `{name}` is applied, but its file is gone"))),
        }
        };
        states.iter().filter_map(problem).map(|diagnostic| diagnostic.at(self.place.span())).collect()
    }

    /// Gives the names of the migrations that it applied or recorded. Fails only when the database cannot be used.
    pub async fn run(
        &self,
        database: &Database,
        action: MigrationAction,
        diagnostics: &mut Diagnostics,
    ) -> Result<Vec<String>, DbError> {
        let is_due = |state: MigrationState| matches!(state, MigrationState::Pending | MigrationState::Unfinished);
        // Looking first spares an up-to-date database the lock, and a SQLite file any write.
        let states = self.states(&database.applied_migrations().await?);
        if !states.is_empty() && !states.iter().any(|(_, state)| is_due(*state)) {
            diagnostics.extend(self.problems(&states));
            return Ok(Vec::new());
        }
        let mut migrator = database.migrator().await?;
        let mut states = self.states(&migrator.applied().await?);
        let mut due: Vec<_> =
            self.files.iter().zip(&states).filter(|(_, (_, state))| is_due(*state)).map(|(file, _)| file).collect();
        if action == MigrationAction::Baseline {
            // Baselining a repaired migration must not pass over the ones that still have to run after it.
            let repaired = states.extract_if(.., |(_, state)| *state == MigrationState::Unfinished).next();
            due.retain(|(migration, _)| repaired.as_ref().is_none_or(|(name, _)| *name == migration.name));
        }
        let problems = self.problems(&states);
        let is_blocked = problems.iter().any(|problem| problem.severity == crate::diagnostic::Severity::Error);
        diagnostics.extend(problems);
        let mut done = Vec::new();
        for (migration, file) in due.into_iter().filter(|_| !is_blocked) {
            // A db that is late is compiled again and again, and a script that fails may still have had effects.
            let failed =
                database.failed_migration.lock().clone().filter(|(checksum, _)| *checksum == migration.checksum);
            let outcome = match (action, failed) {
                (MigrationAction::Apply, Some((_, error))) => Err(error),
                (MigrationAction::Apply, None) => migrator.apply(migration).await,
                (MigrationAction::Baseline, _) => migrator.record(migration).await,
            };
            match outcome {
                Ok(()) => done.push(migration.name.clone()),
                Err(error) if error.kind == DbErrorKind::Unreachable => return Err(error),
                Err(error) => {
                    *database.failed_migration.lock() = Some((migration.checksum.clone(), error.clone()));
                    let position = error.position.unwrap_or_default();
                    let failure = Diagnostic::error(error.message).at(Span::new(file, position..position + 1));
                    diagnostics.push(failure.note(format!("the migration `{}` failed", migration.name)));
                    break;
                }
            }
        }
        Ok(done)
    }
}
