//! Compiles one db: connects, migrates where that is wanted, and verifies its endpoints.

use std::sync::Arc;

use super::blueprint::DbBlueprint;
use super::migrations::{MigrationAction, MigrationState, Migrations};
use super::verify::verify;
use crate::access::Connector;
use crate::db::{Database, DbError, DbErrorKind};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::endpoint::Endpoint;
use crate::table::TableApi;

/// Why the config is being compiled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Touch no database.
    Offline,
    /// Change nothing; every database must answer.
    Check,
    /// Migrate, and do without a database that is down.
    Start,
    /// Do without a database that is down, if it was known before, but not without one that is only busy.
    Reload,
}

pub struct CompiledDb {
    pub name: String,
    pub database: Arc<Database>,
    /// One for each of the blueprint's drafts.
    pub endpoints: Vec<Arc<Endpoint>>,
    /// None while it is postponed.
    pub live: Option<Live>,
    /// Set while the endpoints have not been checked against the database: what it is to be compiled for when it
    /// answers.
    pub postponed: Option<Purpose>,
}

/// What a db has once it has been checked.
pub struct Live {
    pub connector: Arc<Connector>,
    pub tables: Arc<TableApi>,
}

impl CompiledDb {
    /// `previous` lends its pools if the connection settings are the same.
    pub(super) async fn compile(
        db: &DbBlueprint,
        previous: Option<&Self>,
        purpose: Purpose,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let previous = previous.filter(|previous| previous.database.settings == db.settings);
        let database = match previous {
            Some(previous) => previous.database.clone(),
            None => Arc::new(Database::open(&db.settings).map_err(|error| diagnostics.push(db.unusable(&error))).ok()?),
        };
        let was_postponed = previous.and_then(|previous| previous.postponed);
        // A start that was put off still owes its migrations.
        let owed = was_postponed.filter(|owed| *owed == Purpose::Start).unwrap_or(purpose);
        let checking = async {
            if owed != purpose && awaits_migrations(db, &database, diagnostics).await? {
                return Ok(None);
            }
            check(db, &database, purpose, diagnostics).await
        };
        let unchecked = || db.drafts.iter().map(|draft| Arc::new(draft.endpoint.clone())).collect();
        let (endpoints, live) = match checking.await {
            Ok(Some((endpoints, live))) => (endpoints, Some(live)),
            Ok(None) => (unchecked(), None),
            Err(error) => {
                let is_known = purpose == Purpose::Start || (purpose == Purpose::Reload && previous.is_some());
                let serves_nothing = purpose == Purpose::Start || was_postponed.is_some();
                let postponing = |state| {
                    Diagnostic::warning(format!("the db `{}` is {state}: {error}", db.name))
                        .note("its routes answer 503 until it is back")
                };
                diagnostics.push(match error.kind {
                    DbErrorKind::Unreachable if is_known => postponing("unreachable"),
                    DbErrorKind::Busy | DbErrorKind::Timeout if serves_nothing => postponing("busy"),
                    DbErrorKind::Busy | DbErrorKind::Timeout => db.unusable(&error).passing(),
                    _ => db.unusable(&error),
                });
                (unchecked(), None)
            }
        };
        Some(Self { name: db.name.clone(), database, endpoints, postponed: live.is_none().then_some(owed), live })
    }
}

impl DbBlueprint {
    pub fn unusable(&self, error: &DbError) -> Diagnostic {
        Diagnostic::error(format!("cannot use the db `{}`: {error}", self.name)).at(self.place.key("dsn").span())
    }
}

/// A reload leaves them to the task that resumes the start, since a migration has no deadline.
async fn awaits_migrations(
    db: &DbBlueprint,
    database: &Database,
    diagnostics: &mut Diagnostics,
) -> Result<bool, DbError> {
    let Some(migrations) = &db.migrations else { return Ok(false) };
    let states = migrations.states(&database.applied_migrations().await?);
    let is_due = states.iter().any(|(_, state)| matches!(state, MigrationState::Pending | MigrationState::Unfinished));
    if is_due {
        let warning = Diagnostic::warning(format!("the db `{}` has not been migrated since the start", db.name));
        diagnostics.push(warning.note("its routes answer 503 until it is"));
    }
    Ok(is_due)
}

/// None when the endpoints were not checked, for a reason that has been reported.
async fn check(
    db: &DbBlueprint,
    database: &Arc<Database>,
    purpose: Purpose,
    diagnostics: &mut Diagnostics,
) -> Result<Option<(Vec<Arc<Endpoint>>, Live)>, DbError> {
    let mut found = Diagnostics::default();
    let scratch = match (&db.migrations, purpose) {
        (_, Purpose::Offline) => return Ok(None),
        (None, _) => None,
        (Some(migrations), Purpose::Start) => {
            for name in migrations.run(database, MigrationAction::Apply, &mut found).await? {
                tracing::info!(db = db.name, migration = name, "applied");
            }
            None
        }
        (Some(migrations), _) => without_migrating(db, migrations, database, purpose, &mut found).await?,
    };
    let is_blocked = found.has_errors();
    diagnostics.extend(found);
    if is_blocked {
        return Ok(None);
    }
    check_replicas(db, database, purpose, diagnostics).await;
    let mut inspector = scratch.as_ref().unwrap_or(database).inspector().await?;
    let catalog = inspector.catalog().await?;
    let connector = Arc::new(Connector::new(database.clone(), &db.rules, &catalog, diagnostics).await);
    if purpose == Purpose::Start {
        connector.create_audit_table(diagnostics).await?;
    }
    let endpoints = verify(&db.drafts, &connector, &mut inspector, &catalog, diagnostics).await?;
    let tables = Arc::new(db.tables.verify(&endpoints, &connector, &mut inspector, &catalog, diagnostics).await?);
    Ok(Some((endpoints, Live { connector, tables })))
}

async fn check_replicas(db: &DbBlueprint, database: &Database, purpose: Purpose, diagnostics: &mut Diagnostics) {
    for (index, answer) in database.ping_replicas().await.into_iter().enumerate() {
        let Err(error) = answer else { continue };
        let message = format!("cannot use replica {} of the db `{}`: {error}", index + 1, db.name);
        let diagnostic = match purpose == Purpose::Check || error.kind == DbErrorKind::Misconfigured {
            true => Diagnostic::error(message),
            false => Diagnostic::warning(message).note("it takes no queries until it is back"),
        };
        diagnostics.push(diagnostic.at(db.place.key("replicas").index(index).span()));
    }
}

/// Gives a migrated copy to check against, if one is needed and can be had.
async fn without_migrating(
    db: &DbBlueprint,
    migrations: &Migrations,
    database: &Database,
    purpose: Purpose,
    diagnostics: &mut Diagnostics,
) -> Result<Option<Database>, DbError> {
    let states = migrations.states(&database.applied_migrations().await?);
    let pending: Vec<_> =
        states.iter().filter(|(_, state)| *state == MigrationState::Pending).map(|(name, _)| name.as_str()).collect();
    if purpose == Purpose::Check
        && (states.is_empty() || !pending.is_empty())
        && let Some(copy) = database.scratch_copy().await?
    {
        migrations.run(&copy, MigrationAction::Apply, diagnostics).await?;
        return Ok(Some(copy));
    }
    diagnostics.extend(migrations.problems(&states));
    if !pending.is_empty() {
        let message = format!("the db `{}` has pending migrations: {}", db.name, pending.join(", "));
        let diagnostic =
            if purpose == Purpose::Check { Diagnostic::error(message) } else { Diagnostic::warning(message) };
        diagnostics.push(diagnostic.at(db.place.key("migrations").span()).help("run `querygate migrate`"));
    }
    Ok(None)
}
