//! Sorts what a request holds under the endpoint's parameters, and refuses what fits none.

use std::borrow::Cow;

use super::{Parameters, Shape};
use crate::diagnostic::nearest;
use crate::error::{Code, Error};
use crate::request::{Content, Context, Pairs, Request, percent_decode};
use crate::sql::Input;
use crate::template::VariableId;

/// Inputs by variable. Requests have few, so a list beats a map.
pub type Given<'a> = Vec<(VariableId, Input<'a>)>;

impl Parameters {
    /// The path wins over the body, and the body over the query string.
    pub fn gather<'a>(&self, request: &Request<'a>, query: Pairs<'a>) -> Result<Given<'a>, Error> {
        // SQL that reads the query string or the body as a whole may expect anything in it.
        let reads = |whole| self.all.iter().any(|parameter| parameter.context.as_ref() == Some(whole));
        let mut given = self.gather_pairs(query, self.ignore_unknown || reads(&Context::Query))?;
        let reads_body = reads(&Context::Body);
        let lenient = self.ignore_unknown || reads_body;
        let from_body = match request.content() {
            Ok(Content::None) => Given::new(),
            Ok(Content::Form(pairs)) => self.gather_pairs(pairs, lenient)?,
            Ok(Content::Json(json)) => self.gather_json(Input::Json(json), lenient)?,
            Err(_) if reads_body => Given::new(),
            Err(error) => return Err(error),
        };
        let mut from_path = Given::new();
        for (name, value) in request.path_values {
            from_path.extend(self.by_name.get(name).copied().zip(Some(Input::Text(percent_decode(value)?))));
        }
        for (id, input) in from_body.into_iter().chain(from_path) {
            given.retain(|(other, _)| *other != id);
            given.push((id, input));
        }
        Ok(given)
    }

    fn gather_pairs<'a>(&self, pairs: Pairs<'a>, lenient: bool) -> Result<Given<'a>, Error> {
        let mut given = Given::new();
        for (key, value) in pairs {
            let name = key.strip_suffix("[]").unwrap_or(&key);
            let Some(&id) = self.by_name.get(name) else {
                self.refuse_unknown(name, name, lenient)?;
                continue;
            };
            match given.iter_mut().find(|(other, _)| *other == id) {
                Some((_, Input::Texts(texts))) => texts.push(value),
                Some((_, first)) => {
                    *first = Input::Texts(vec![Cow::Owned(first.scalar().unwrap_or_default().into_owned()), value]);
                }
                None => given.push((id, Input::Text(value))),
            }
        }
        Ok(given)
    }

    fn gather_json<'a>(&self, body: Input<'a>, lenient: bool) -> Result<Given<'a>, Error> {
        let mut given = Given::new();
        if let Some(members) = body.members() {
            self.gather_members(members, &Scope { prefix: "", label: "", fields: None, lenient }, &mut given)?;
            return Ok(given);
        }
        let mut arrays = self
            .all
            .iter()
            .enumerate()
            .filter(|(_, parameter)| parameter.is_callers() && matches!(parameter.shape, Shape::Rows(_)));
        match (arrays.next(), arrays.next()) {
            (Some((id, _)), None) if body.is_list() => Ok(vec![(id, body)]),
            _ if lenient || body.is_null() => Ok(given),
            _ => Err(Error::new(Code::InvalidRequest, "The body must be a JSON object of parameters.")),
        }
    }

    pub(super) fn gather_members<'a>(
        &self,
        members: Vec<(Cow<'a, str>, Input<'a>)>,
        scope: &Scope,
        given: &mut Given<'a>,
    ) -> Result<(), Error> {
        for (key, input) in members {
            let name = if scope.prefix.is_empty() { key } else { format!("{}.{key}", scope.prefix).into() };
            let label = || format!("{}{name}", scope.label);
            let id =
                self.by_name.get(&*name).copied().filter(|id| scope.fields.is_none_or(|fields| fields.contains(id)));
            let is_parent = |other: &String| other.strip_prefix(&*name).is_some_and(|rest| rest.starts_with('.'));
            let has_children = self.all.iter().any(|other| other.is_callers() && is_parent(&other.name));
            match has_children.then(|| input.members()) {
                Some(Some(children)) => {
                    let is_read_whole = id.is_some_and(|id| self.all[id].shape != Shape::Flag);
                    let scope = Scope { prefix: &name, lenient: scope.lenient || is_read_whole, ..*scope };
                    self.gather_members(children, &scope, given)?;
                }
                Some(None) if id.is_none() && !input.is_null() => {
                    return Err(Error::parameter(Code::InvalidParameter, &label(), "must be an object"));
                }
                None if id.is_none() => self.refuse_unknown(&name, &label(), scope.lenient)?,
                _ => {}
            }
            if given.iter().any(|(other, _)| Some(*other) == id) {
                return Err(Error::parameter(Code::InvalidParameter, &label(), "must be given once"));
            }
            given.extend(id.map(|id| (id, input)));
        }
        Ok(())
    }

    fn refuse_unknown(&self, name: &str, label: &str, lenient: bool) -> Result<(), Error> {
        // `_` is what clients add to get past caches.
        if lenient || name == "_" {
            return Ok(());
        }
        let others = self.of_caller().map(|parameter| parameter.name.as_str()).filter(|other| *other != name);
        let problem = match nearest(name, others) {
            Some(nearest) => format!("is not known; did you mean `{nearest}`?"),
            None => "is not known".to_owned(),
        };
        Err(Error::parameter(Code::UnknownParameter, label, problem))
    }
}

/// Where in a body an object stands.
#[derive(Clone, Copy)]
pub(super) struct Scope<'s> {
    /// The dotted name of the object.
    pub prefix: &'s str,
    /// What precedes a name in messages, such as `rows[2].`.
    pub label: &'s str,
    /// The only variables that may be set, inside an item of an `each`.
    pub fields: Option<&'s [VariableId]>,
    pub lenient: bool,
}
