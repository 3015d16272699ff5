//! The one way by which a request reaches a database: with its context, its timeout and its audit record.

use std::sync::Arc;
use std::time::Duration;

use http::Response;

use crate::config::{Db, Place};
use crate::db::{Access, Database, DbError, DbSettings, Session, SessionPlan};
use crate::diagnostic::Diagnostics;
use crate::error::{Code, Error};
use crate::output::{Body, Reply};
use crate::request::Request;
use crate::sql::Catalog;

/// A db's `session`, `audit` and `console`.
#[derive(Clone)]
pub struct DbRules {}

/// A database with its rules.
pub struct Connector {
    pub database: Arc<Database>,
}

/// What a request means to do in a database.
#[derive(Clone, Copy)]
pub struct Intent {
    pub access: Access,
    /// Whether the work needs a transaction; the rules may add one anyway.
    pub transaction: bool,
    /// For the audit record: `insert`, `update`, `delete`, `upsert`, `call` and the like.
    pub operation: &'static str,
    pub timeout: Duration,
}

/// An intent with all that is needed of its request, so that it can outlive the request's handler.
pub struct Visit {
    connector: Arc<Connector>,
    intent: Intent,
}

/// Statements to run in one session.
pub trait Work: Sync {
    type Output: Send;

    /// A write may be run again, after the database rolled it back to end a deadlock.
    fn run(&self, session: &mut Session) -> impl Future<Output = Result<Done<Self::Output>, Error>> + Send;
}

pub struct Done<T> {
    pub output: T,
    pub rows_affected: u64,
    /// The caller asked for a dry run.
    pub roll_back: bool,
}

/// Work that has been committed, and the headers that its response owes.
pub struct Receipt<T> {
    pub output: T,
    pub headers: Vec<(http::HeaderName, http::HeaderValue)>,
}

impl Receipt<Reply> {
    pub fn into_reply(mut self) -> Reply {
        self.output.headers.append(&mut self.headers);
        self.output
    }
}

impl DbRules {
    pub fn read(db: &Db, place: &Place, settings: &DbSettings, has_auth: bool, diagnostics: &mut Diagnostics) -> Self {
        Self {}
    }

    pub fn is_audited(&self) -> bool {
        false
    }

    pub fn has_console(&self) -> bool {
        false
    }
}

impl Connector {
    /// Creates what the rules need in the database, if `may_change`.
    pub async fn new(
        database: Arc<Database>,
        rules: &DbRules,
        catalog: &Catalog,
        may_change: bool,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, DbError> {
        Ok(Self { database })
    }

    pub fn visit(self: &Arc<Self>, request: &Request, intent: Intent) -> Result<Visit, Error> {
        Ok(Visit { connector: self.clone(), intent })
    }

    pub async fn audit_records(self: &Arc<Self>, request: &Request<'_>) -> Result<Response<Body>, Error> {
        unimplemented!()
    }

    pub async fn audit_stats(self: &Arc<Self>, request: &Request<'_>) -> Result<Response<Body>, Error> {
        unimplemented!()
    }

    pub async fn console(self: &Arc<Self>, request: &Request<'_>) -> Result<Response<Body>, Error> {
        unimplemented!()
    }
}

impl Visit {
    pub async fn run<W: Work>(&self, work: &W) -> Result<Receipt<W::Output>, Error> {
        let Intent { access, transaction, timeout, .. } = self.intent;
        let attempt = async {
            let mut session = self.connector.database.session(&SessionPlan::new(access, transaction)).await?;
            match work.run(&mut session).await {
                Ok(done) if done.roll_back => {
                    session.rollback().await;
                    Ok(done)
                }
                result => session.finish(result).await,
            }
        };
        // Dropping the work at the deadline is what stops it in the database.
        let late = |_| Error::new(Code::Timeout, format!("The request took longer than its timeout of {timeout:?}."));
        let done = tokio::time::timeout(timeout, attempt).await.map_err(late)??;
        Ok(Receipt { output: done.output, headers: Vec::new() })
    }
}
