//! Drafts an endpoint's steps in order. An api with plain `sql` is one step.

use std::sync::Arc;
use std::time::Duration;

use http::StatusCode;
use serde_json::Value;

use super::uses::Uses;
use super::{Callees, Source, located};
use crate::access::Allow;
use crate::config::{self, Files, Place, Syntax};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity};
use crate::endpoint::{Action, Call, CompiledSql, Expectation, JsonTemplate, Step};
use crate::template;

const DEFAULT_TOKEN_LIFETIME: Duration = Duration::from_secs(3600);

pub struct Drafter<'a> {
    pub source: &'a Source<'a>,
    callees: &'a Callees,
    files: &'a mut Files,
    pub diagnostics: &'a mut Diagnostics,
    pub uses: Uses,
    pub steps: Vec<Step>,
    pub step_places: Vec<Place>,
    /// What the endpoints that it calls demand of the caller.
    pub allows: Vec<Allow>,
}

impl<'a> Drafter<'a> {
    pub fn new(
        source: &'a Source<'a>,
        callees: &'a Callees,
        files: &'a mut Files,
        diagnostics: &'a mut Diagnostics,
    ) -> Self {
        Self {
            source,
            callees,
            files,
            diagnostics,
            uses: Uses::default(),
            steps: Vec::new(),
            step_places: Vec::new(),
            allows: Vec::new(),
        }
    }

    /// None if a step could not be drafted.
    pub fn add_steps(&mut self) -> Option<()> {
        let Source { api, place, file, .. } = self.source;
        let has_steps = api.steps.as_ref().is_some_and(|steps| !steps.is_empty());
        let problem =
            match [api.sql.is_some(), api.file.is_some(), has_steps].into_iter().filter(|stated| *stated).count() {
                1.. if file.is_some() => {
                    Some("the SQL of a file in `dir` is the file's own text, not `sql`, `file` or `steps`")
                }
                0 if file.is_none() => Some("this api needs `sql`, `file` or `steps`"),
                2.. => Some("an api has only one of `sql`, `file` and `steps`"),
                _ => None,
            };
        if let Some(problem) = problem {
            self.diagnostics.push(Diagnostic::error(problem).at(place.key("name").span()));
            return None;
        }
        let plain = config::Step { sql: api.sql.clone(), file: api.file.clone(), ..config::Step::default() };
        let mut is_sound = true;
        for (step, place) in self.source.listed_steps().chain((!has_steps).then(|| (&plain, place.clone()))) {
            let action = match file.filter(|_| std::ptr::eq(step, &plain)) {
                Some(file) => self.sql_action(&file.content.sql, file.content.sql_place.clone()).map(Some),
                None => self.action(step, &place),
            };
            let drafted = action.and_then(|action| Ok((action, expectation(step, &place)?)));
            self.diagnostics.extend(self.uses.finish_step(step.name.as_deref(), &place));
            match drafted.map_err(|error| self.diagnostics.push(error)) {
                Ok((Some((action, place)), expect)) => {
                    self.steps.push(Step { name: step.name.clone(), action, expect, presentation: Arc::default() });
                    self.step_places.push(place);
                }
                _ => is_sound = false,
            }
        }
        is_sound.then_some(())
    }

    /// None for a call of an endpoint whose own errors have been reported.
    fn action(&mut self, step: &config::Step, place: &Place) -> Result<Option<(Action, Place)>, Diagnostic> {
        if step.call.is_none() && (step.with.is_some() || step.trusted) {
            return Err(Diagnostic::error("`with` and `trusted` belong to a `call`").at(place.span()));
        }
        let action = match (&step.sql, &step.file, &step.call, &step.verify_password, &step.issue_token) {
            (Some(sql), None, None, None, None) => return self.sql_action(sql, place.key("sql")).map(Some),
            (None, Some(path), None, None, None) => {
                let file = self.files.read(path, &place.key("file"))?;
                return self.sql_action(&file.text, Place::file(&file)).map(Some);
            }
            (None, None, Some(name), None, None) => self.call(name, step, place)?.map(Action::Call),
            (None, None, None, Some(check), None) => {
                let place = place.key("verify_password");
                let password = self.uses.json(&check.password.as_str().into(), &place.key("password"), true);
                let hash = self.uses.json(&check.hash.as_str().into(), &place.key("hash"), false);
                self.uses.mark_secret(&password);
                Some(Action::VerifyPassword { password, hash })
            }
            (None, None, None, None, Some(token)) => {
                let place = place.key("issue_token");
                let unsigned =
                    || Diagnostic::error("`issue_token` needs `auth.jwt.secret` to sign with").at(place.key_span());
                let issuer = self.source.settings.gate.token_issuer().ok_or_else(unsigned)?;
                let claims = self.uses.json(&Value::Object(token.claims.clone()), &place.key("claims"), true);
                Some(Action::IssueToken {
                    claims,
                    lifetime: token.expires.map_or(DEFAULT_TOKEN_LIFETIME, |time| time.0),
                    issuer,
                })
            }
            _ => {
                let message = "a step has exactly one of `sql`, `file`, `call`, `verify_password` and `issue_token`";
                return Err(Diagnostic::error(message).at(place.span()));
            }
        };
        Ok(action.map(|action| (action, place.clone())))
    }

    fn sql_action(&mut self, text: &str, place: Place) -> Result<(Action, Place), Diagnostic> {
        Ok((Action::Sql(self.sql(text, &place)?), place))
    }

    pub fn sql(&mut self, text: &str, place: &Place) -> Result<CompiledSql, Diagnostic> {
        let (engine, mut warnings) = (self.source.engine, Vec::new());
        let parsed = match self.source.group.syntax.unwrap_or_default() {
            Syntax::Querygate => template::parse(text, engine, &mut self.uses.variables, &mut warnings),
            Syntax::Prest => template::parse_prest(text, engine, &mut self.uses.variables),
        };
        self.diagnostics.extend(warnings.into_iter().map(|warning| located(warning, Severity::Warning, place)));
        let template = parsed.and_then(|template| template.outline.check_statement().map(|()| template));
        let template = template.map_err(|error| located(error, Severity::Error, place))?;
        self.diagnostics.extend(self.uses.add_template(&template, place));
        Ok(CompiledSql::new(template, self.source.api.unfiltered))
    }

    fn call(&mut self, written: &str, step: &config::Step, place: &Place) -> Result<Option<Call>, Diagnostic> {
        let name = self.source.callee_name(written);
        let refusal = |message: String| Diagnostic::error(message).at(place.key("call").span());
        let Some(callee) = self.callees.drafts.get(&name).map(|draft| &draft.endpoint) else {
            let unknown = refusal(format!("the db `{}` has no endpoint `{name}`", self.source.name.db));
            let is_known = self.callees.known.contains(&name);
            return if is_known {
                Ok(None)
            } else {
                Err(unknown.suggest(&name, self.callees.known.iter().map(String::as_str)))
            };
        };
        if callee.paging.is_some() {
            return Err(refusal(format!("`{name}` has `paginate`, so only a request or a union can call it")));
        }
        let parameters = &callee.parameters;
        let passed: Vec<(String, Value, Place)> = match &step.with {
            Some(with) => {
                with.iter().map(|(key, value)| (key.clone(), value.clone(), place.key("with").key(key))).collect()
            }
            None => parameters
                .of_caller()
                .map(|own| (own.name.clone(), format!("{{{}}}", own.name).into(), place.key("call")))
                .collect(),
        };
        let mut with = Vec::new();
        for (key, value, place) in &passed {
            let unknown = || Diagnostic::error(format!("`{name}` has no parameter `{key}`")).at(place.key_span());
            let id = *parameters
                .by_name
                .get(key)
                .ok_or_else(|| unknown().suggest(key, parameters.of_caller().map(|own| own.name.as_str())))?;
            let value = self.uses.json(value, place, parameters.all[id].required);
            if let JsonTemplate::Variable(own) = value {
                self.diagnostics.extend(self.uses.pass_on(own, parameters, id, place));
            }
            with.push((id, value));
        }
        if let Some(lacking) =
            parameters.of_caller().find(|own| own.required && !passed.iter().any(|(key, ..)| *key == own.name))
        {
            return Err(
                Diagnostic::error(format!("`{name}` also needs `{}`", lacking.name)).at(place.key("with").key_span())
            );
        }
        if !step.trusted {
            self.allows.extend(callee.policy.allows.iter().cloned());
        }
        Ok(Some(Call { callee: Arc::new(callee.clone()), with }))
    }
}

fn expectation(step: &config::Step, place: &Place) -> Result<Option<Expectation>, Diagnostic> {
    let Some(rows) = step.expect else {
        return step
            .otherwise
            .as_ref()
            .map_or(Ok(None), |_| Err(Diagnostic::error("`else` needs an `expect`").at(place.key("else").key_span())));
    };
    let config::Otherwise { status, message } = step.otherwise.clone().unwrap_or_default();
    let failure = |status: u16| StatusCode::from_u16(status).ok().filter(|_| (400..600).contains(&status));
    let invalid = || Diagnostic::error("the status must be from 400 to 599").at(place.key("else").key("status").span());
    Ok(Some(Expectation {
        rows,
        status: status.map(|status| failure(status).ok_or_else(invalid)).transpose()?,
        message,
    }))
}
