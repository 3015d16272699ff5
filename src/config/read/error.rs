//! Turns serde's errors into diagnostics. They never quote a value: the source line shows what may be shown.

use std::fmt;

use serde::de::{Expected, Unexpected};

use crate::config::yaml::{Content, Node};
use crate::diagnostic::{Diagnostic, Span, nearest};

#[derive(Debug, thiserror::Error)]
#[error("the value is not valid")]
pub enum Error {
    /// A node further down has reported it.
    Reported,
    Placed(Vec<Diagnostic>),
    Expected(String),
    UnknownWord(&'static [&'static str]),
    UnknownKey(String, &'static [&'static str]),
    MissingKey(&'static str),
    /// A type's own message. A second line is the fix.
    Custom(String),
}

impl serde::de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::Custom(message.to_string())
    }

    fn invalid_type(_: Unexpected, expected: &dyn Expected) -> Self {
        Self::expected(expected)
    }

    fn invalid_value(_: Unexpected, expected: &dyn Expected) -> Self {
        Self::expected(expected)
    }

    fn unknown_variant(_: &str, words: &'static [&'static str]) -> Self {
        Self::UnknownWord(words)
    }

    fn unknown_field(key: &str, keys: &'static [&'static str]) -> Self {
        Self::UnknownKey(key.to_owned(), keys)
    }

    fn missing_field(key: &'static str) -> Self {
        Self::MissingKey(key)
    }
}

impl Error {
    /// Says in a user's words what a Rust type expects.
    pub fn expected(expected: &dyn Expected) -> Self {
        let expected = expected.to_string();
        Self::Expected(match expected.as_str() {
            "a string" => "text".into(),
            "path string" => "a path".into(),
            "a JSON number" => "a number".into(),
            "a sequence" => "a list".into(),
            nonzero if nonzero.starts_with("a nonzero") => "1 or more".into(),
            _ => expected,
        })
    }

    pub fn whole_number(min: i128, max: i128) -> Self {
        Self::Expected(match (min, max > u32::MAX.into()) {
            (0, true) => "a whole number, 0 or more".into(),
            (_, true) => "a whole number".into(),
            (_, false) => format!("a whole number from {min} to {max}"),
        })
    }

    /// The diagnostics for an error of `node`, which stands under `key`: none if it only follows from an earlier one.
    pub fn explain(self, node: &Node, key: Option<&str>) -> Vec<Diagnostic> {
        let subject = key.map_or("the value".to_owned(), |key| format!("`{key}`"));
        let mut error = match self {
            Self::Placed(errors) => return errors,
            Self::MissingKey(missing) => return missing_key(missing, node, key).into_iter().collect(),
            Self::UnknownKey(unknown, keys) => {
                let span = node.entry(&unknown).map_or(&node.span, |entry| &entry.key_span);
                return vec![unknown_key(&unknown, keys, key).at(span.clone())];
            }
            Self::Reported => return Vec::new(),
            Self::Custom(_) if has_broken_child(node) => return Vec::new(),
            Self::Expected(expected) => mismatch(&subject, &expected, node),
            Self::UnknownWord(words) => {
                let written = node.scalar().map_or("", |scalar| scalar.value());
                mismatch(&subject, &format!("one of {}", listed(words)), node).suggest(written, words.iter().copied())
            }
            Self::Custom(message) if message.contains("untagged enum") => {
                Diagnostic::error(format!("{subject} has none of the forms that it may take"))
            }
            Self::Custom(message) => {
                let message = without_expanded_value(message, node);
                let (cause, fix) =
                    message.split_once('\n').map_or((&*message, None), |(cause, fix)| (cause, Some(fix)));
                Diagnostic { help: fix.map(str::to_owned), ..Diagnostic::error(format!("{subject}: {cause}")) }
            }
        };
        match node.scalar().and_then(|scalar| scalar.expanded.as_deref()) {
            Some("") => error = error.note("it is empty once its variables are expanded"),
            Some(_) => error = error.note("its value comes from a variable, and is not shown"),
            None => {}
        }
        vec![error.at(node.span.clone())]
    }

    pub fn explain_key(self, key: &str, span: &Span, parent: Option<&str>) -> Diagnostic {
        let error = match self {
            Self::UnknownKey(_, keys) | Self::UnknownWord(keys) => unknown_key(key, keys, parent),
            Self::Expected(expected) => Diagnostic::error(format!("this key must be {expected}")),
            Self::Custom(message) => Diagnostic::error(message),
            _ => Diagnostic::error("this key is not valid"),
        };
        error.at(span.clone())
    }
}

pub fn unknown_key(key: &str, keys: &[&str], parent: Option<&str>) -> Diagnostic {
    // With a space missing after its colon, a key holds its value, which may be a secret.
    let name = key.split([':', '=', ' ']).next().unwrap_or_default();
    let place = parent.map(|parent| format!(" in `{parent}`")).unwrap_or_default();
    let shown = if name == key { key.to_owned() } else { format!("{name}…") };
    let at_top = parent.is_none() && keys.contains(&"dbs");
    let error = Diagnostic::error(format!("unknown key `{shown}`{place}"));
    error
        .help(format!("the keys here are {}", listed(keys)))
        .suggest(name, keys.iter().copied().chain(at_top.then_some("include")))
}

pub fn bare_key(key: &str, span: &Span) -> Diagnostic {
    let error = Diagnostic::error("YAML reads this as a key with no value").at(span.clone());
    error.help(if key.contains(':') {
        "put a space after the colon"
    } else {
        "inside `{…}` a comma ends a value, so put a value with commas or placeholders in quotes"
    })
}

fn missing_key(missing: &str, node: &Node, parent: Option<&str>) -> Option<Diagnostic> {
    let mut broken = node.entries().into_iter().flatten().filter(|(_, entry)| entry.value.progress.broken);
    if broken.any(|(key, _)| nearest(key, [missing]).is_some()) {
        return None;
    }
    Some(match node.entry(missing) {
        Some(entry) => Diagnostic::error(format!("`{missing}` needs a value"))
            .at(entry.key_span.clone())
            .help("put a value that is `null`, or starts with `#` or `&`, in quotes"),
        None => {
            let place = parent.map(|parent| format!(" in `{parent}`")).unwrap_or_default();
            Diagnostic::error(format!("the key `{missing}` is missing{place}")).at(node.span.clone())
        }
    })
}

fn mismatch(subject: &str, expected: &str, node: &Node) -> Diagnostic {
    let must_be = |found: &str| Diagnostic::error(format!("{subject} must be {expected}{found}"));
    match &node.content {
        Content::Map(entries) if entries.values().any(|entry| entry.bare) && node.span.text().starts_with('{') => {
            Diagnostic::error(format!("YAML read the placeholder in {subject} as a map"))
                .note(format!("{subject} must be {expected}"))
                .help("put the value in quotes")
        }
        Content::Map(_) if expected == "a list" => must_be(", not a map").help("start each item with `- `"),
        Content::Map(_) if expected == "text" => {
            must_be(", not a map").help("put text that starts with `{` or holds `: ` in quotes, or under `|`")
        }
        Content::Map(_) => must_be(", not a map"),
        Content::List(_) if expected == "text" => {
            must_be(", not a list").help("put text that starts with `[` in quotes")
        }
        Content::List(_) => must_be(", not a list"),
        Content::Scalar(_) if node.is_blank() => must_be(", and this item is empty"),
        Content::Scalar(_) if expected == "a list" => must_be("").help("write `[a, b]`, also for one item"),
        Content::Scalar(_) if expected == "a map" => must_be("").help("write each key as `key: value`, with the space"),
        Content::Scalar(_) => must_be(""),
    }
}

fn has_broken_child(node: &Node) -> bool {
    node.items().into_iter().flatten().any(|item| item.progress.broken)
        || node.entries().into_iter().flatten().any(|(_, entry)| entry.value.progress.broken)
}

fn without_expanded_value(message: String, node: &Node) -> String {
    match node.scalar().and_then(|scalar| scalar.expanded.as_deref()) {
        // A short value is also a part of ordinary words, so only its quoted forms are looked for.
        Some(value) if value.len() < 6 => {
            ['`', '"', '\''].iter().fold(message, |text, quote| text.replace(&format!("{quote}{value}{quote}"), "it"))
        }
        Some(value) => message.replace(value, "…"),
        None => message,
    }
}

fn listed(words: &[&str]) -> String {
    words.iter().map(|word| format!("`{word}`")).collect::<Vec<_>>().join(", ")
}
