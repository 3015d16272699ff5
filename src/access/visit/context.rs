//! A db's `session` map: text templates whose values the database sees during one request.

use std::ops::Range;
use std::sync::LazyLock;

use indexmap::IndexMap;
use regex::Regex;

use crate::config::Place;
use crate::db::context::{check_context_name, has_context, is_no_role, is_role_setting};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::error::{Code, Error};
use crate::request::{Context, Request};
use crate::sql::{Engine, SqlType};

/// Any other brace is text, so that a value can be JSON.
static TAG: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\{\s*([#^/?]?)\s*([\p{L}_][\w.-]*)\s*\}").expect("a fixed pattern"));

const DEEPEST_SECTION: usize = 32;

#[derive(Clone)]
pub struct SessionContext(Vec<Setting>);

#[derive(Clone)]
struct Setting {
    name: String,
    is_role: bool,
    pieces: Vec<Piece>,
}

#[derive(Clone, Debug)]
enum Piece {
    Text(String),
    Value { name: String, source: Context },
    Section { source: Context, when_present: bool, body: Vec<Piece> },
}

impl SessionContext {
    pub fn read(
        session: &IndexMap<String, String>,
        place: &Place,
        engine: Engine,
        has_auth: bool,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        if !session.is_empty() && !has_context(engine) {
            let error = Diagnostic::error("SQLite has no session settings or variables").at(place.key_span());
            diagnostics.push(error.help("write `{claims.sub}` and the like in the SQL itself"));
            return Self(Vec::new());
        }
        let mut settings = Vec::new();
        for (name, source) in session {
            let place = place.key(name);
            match Setting::read(name, source, &place, engine, has_auth) {
                Ok(setting) => {
                    if setting.is_role && shows_header(&setting.pieces) {
                        let warning =
                            Diagnostic::warning("any caller can pick this role, since it comes from a header");
                        diagnostics.push(warning.at(place.span()).help("take it from `{claims.role}`"));
                    }
                    settings.push(setting);
                }
                Err(error) => diagnostics.push(error),
            }
        }
        Self(settings)
    }

    pub fn values(&self, request: &Request) -> Result<Vec<(String, Option<String>)>, Error> {
        self.0.iter().map(|setting| Ok((setting.name.clone(), setting.value(request)?))).collect()
    }
}

impl Setting {
    fn read(name: &str, source: &str, place: &Place, engine: Engine, has_auth: bool) -> Result<Self, Diagnostic> {
        check_context_name(engine, name).map_err(|message| Diagnostic::error(message).at(place.key_span()))?;
        let is_role = is_role_setting(engine, name);
        if is_role && is_no_role(Some(source)) {
            let error = Diagnostic::error("this names no role").at(place.span());
            return Err(error.help("leave `role` out to work as the DSN's user"));
        }
        let pieces = parse(source, has_auth);
        let pieces = pieces.map_err(|(message, range)| Diagnostic::error(message).at(place.text_span(range)))?;
        Ok(Self { name: name.to_owned(), is_role, pieces })
    }

    /// None when all of it stands in sections that were dropped.
    fn value(&self, request: &Request) -> Result<Option<String>, Error> {
        let mut value = self.pieces.is_empty().then(String::new);
        render(&self.pieces, request, &mut value)?;
        if self.is_role && is_no_role(value.as_deref()) {
            return Err(match request.caller.name() {
                Some(_) => Error::new(Code::Forbidden, "The credential has no role in the database."),
                None => Error::new(Code::Unauthorized, "This request needs a credential."),
            });
        }
        Ok(value)
    }
}

fn shows_header(pieces: &[Piece]) -> bool {
    pieces.iter().any(|piece| match piece {
        Piece::Text(_) => false,
        Piece::Value { source, .. } => matches!(source, Context::Header(_)),
        Piece::Section { body, .. } => shows_header(body),
    })
}

fn render(pieces: &[Piece], request: &Request, value: &mut Option<String>) -> Result<(), Error> {
    for piece in pieces {
        match piece {
            Piece::Text(text) => value.get_or_insert_default().push_str(text),
            Piece::Section { source, when_present, body } => {
                if source.read(request)?.is_some() == *when_present {
                    render(body, request, value)?;
                }
            }
            Piece::Value { name, source } => {
                let found = source.value(name, &SqlType::TEXT, request)?;
                let text = match (found.as_ref().and_then(|found| found.text()), source) {
                    (Some(text), _) => text,
                    // Policies cast all the claims to JSON, whoever calls.
                    (None, Context::Claims(path)) if path.is_empty() => "{}".into(),
                    (None, _) => {
                        let missing = Error::parameter(Code::MissingParameter, name, "is missing");
                        return Err(source.refusal(missing, request.caller.name().is_none()));
                    }
                };
                value.get_or_insert_default().push_str(&text);
            }
        }
    }
    Ok(())
}

struct OpenSection<'a> {
    name: &'a str,
    source: Context,
    when_present: bool,
    range: Range<usize>,
    before: Vec<Piece>,
}

fn parse(text: &str, has_auth: bool) -> Result<Vec<Piece>, (String, Range<usize>)> {
    let literal = |text: &str| (!text.is_empty()).then(|| Piece::Text(text.to_owned()));
    let (mut pieces, mut open, mut copied) = (Vec::new(), Vec::<OpenSection>::new(), 0);
    for tag in TAG.captures_iter(text) {
        let (range, (_, [sigil, name])) = (tag.get_match().range(), tag.extract());
        pieces.extend(literal(&text[copied..range.start]));
        copied = range.end;
        if !matches!(name.split('.').next(), Some("claims" | "header" | "request")) {
            return Err((format!("a session value reads `claims`, `header` and `request`, not `{name}`"), range));
        }
        let source = Context::parse(name, has_auth).map_err(|message| (message, range.clone()))?;
        match sigil {
            "" => pieces.push(Piece::Value { name: name.to_owned(), source }),
            "/" => {
                let section = open.pop().filter(|section| section.name == name);
                let OpenSection { source, when_present, before, .. } =
                    section.ok_or_else(|| (format!("`{{/{name}}}` closes no open section"), range))?;
                let body = std::mem::replace(&mut pieces, before);
                pieces.push(Piece::Section { source, when_present, body });
            }
            _ if open.len() == DEEPEST_SECTION => {
                return Err((format!("sections nest at most {DEEPEST_SECTION} deep"), range));
            }
            _ => {
                let before = std::mem::take(&mut pieces);
                open.push(OpenSection { name, source, when_present: sigil != "^", range, before });
            }
        }
    }
    pieces.extend(literal(&text[copied..]));
    match open.pop() {
        Some(section) => Err(("this section is never closed".to_owned(), section.range)),
        None => Ok(pieces),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn spell(pieces: &[Piece]) -> String {
        let spell_piece = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Value { name, .. } => format!("{{{name}}}"),
            Piece::Section { when_present, body, .. } => {
                format!("{{{}claims.a}}{}{{/claims.a}}", if *when_present { '#' } else { '^' }, spell(body))
            }
        };
        pieces.iter().map(spell_piece).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn parsing_loses_no_text(text in r#"(\{[#^/]?claims\.a\}|[{}"é:]){0,8}"#) {
            match parse(&text, true) {
                Ok(pieces) => prop_assert_eq!(spell(&pieces), text),
                Err((_, range)) => prop_assert!(TAG.is_match(&text[range])),
            }
        }
    }
}
