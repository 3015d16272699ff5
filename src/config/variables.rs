//! Expands `${NAME}`, `${NAME:-default}` and `${file:path}`. No error holds a value.

use std::collections::HashMap;
use std::env::{self, VarError};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::disk::{Disk, MAX_FILE_BYTES};
use super::dotenv::{self, Definition};
use crate::diagnostic::{Diagnostic, Diagnostics, SourceFile, Span};

/// Bounds the work for one value, where definitions refer to each other.
const MAX_REFERENCES: usize = 200;
const SYNTAX: &str = "write `${NAME}`, `${NAME:-default}` or `${file:path}`; `$${` is a literal `${`";

#[derive(Default)]
pub struct Variables {
    dotenv: HashMap<String, Definition>,
}

/// A reference that cannot be expanded.
pub struct Unexpanded {
    /// Where it stands in the text.
    pub range: Range<usize>,
    pub error: Diagnostic,
}

impl Variables {
    /// Reads the `.env` beside the config, if there is one.
    pub fn load(disk: &mut Disk, diagnostics: &mut Diagnostics) -> Option<Self> {
        let path = disk.resolve(Path::new(".env"));
        disk.depend_on(&path);
        // A folder of that name is a Python environment.
        if !path.exists() || path.is_dir() {
            return Some(Self::default());
        }
        let (dotenv, errors) = match disk.read(&path) {
            Ok(file) => dotenv::parse(&file),
            Err(error) => (HashMap::new(), vec![error]),
        };
        let sound = errors.is_empty();
        diagnostics.extend(conceal(errors));
        sound.then_some(Self { dotenv })
    }

    /// Expands a value, or gives each reference in it that fails.
    pub fn expand(&self, text: &str, disk: &mut Disk) -> Result<String, Vec<Unexpanded>> {
        Expansion { variables: self, disk, references: 0 }.text(text)
    }
}

struct Expansion<'a> {
    variables: &'a Variables,
    disk: &'a mut Disk,
    references: usize,
}

impl Expansion<'_> {
    fn text(&mut self, text: &str) -> Result<String, Vec<Unexpanded>> {
        let (mut expanded, mut failures, mut done) = (String::new(), Vec::new(), 0);
        while let Some(start) = text[done..].find("${").map(|at| done + at) {
            let before = &text[done..start];
            expanded.push_str(before);
            if before.ends_with('$') {
                expanded.push('{');
                done = start + 2;
                continue;
            }
            let Some(close) = closing_brace(&text[start..]).map(|at| start + at) else {
                let error = Diagnostic::error("this `${` is never closed").help(SYNTAX);
                failures.push(Unexpanded { range: start..start + 2, error });
                break;
            };
            done = close + 1;
            self.references += 1;
            if self.references > MAX_REFERENCES || expanded.len() > MAX_FILE_BYTES {
                let error = Diagnostic::error("this value refers to itself, or expands to too much");
                failures.push(Unexpanded { range: start..done, error });
                break;
            }
            match self.reference(&text[start + 2..close]) {
                Ok(value) => expanded.push_str(&value),
                Err(error) => failures.push(Unexpanded { range: start..done, error }),
            }
        }
        if failures.is_empty() { Ok(expanded + &text[done..]) } else { Err(failures) }
    }

    /// Expands a default, a path or a definition, whose first failure stands for the reference around it.
    fn nested(&mut self, text: &str) -> Result<String, Diagnostic> {
        self.text(text).map_err(|mut failures| failures.swap_remove(0).error)
    }

    fn reference(&mut self, reference: &str) -> Result<String, Diagnostic> {
        if let Some(path) = reference.strip_prefix("file:") {
            let expanded = self.nested(path.trim())?;
            let file = self.disk.read(&self.disk.resolve(expanded.as_ref()));
            let file = file.map_err(|error| if expanded == path.trim() { error } else { error.without(&expanded) });
            let file = file.map_err(|error| conceal(vec![error]).swap_remove(0))?;
            return Ok(file.text.trim_end_matches('\n').to_owned());
        }
        let (name, default) = reference.split_once(":-").map_or((reference, None), |(name, rest)| (name, Some(rest)));
        let is_name = name.starts_with(|first: char| !first.is_ascii_digit())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        if !is_name {
            return Err(Diagnostic::error("this is not the name of a variable").help(SYNTAX));
        }
        match (self.value_of(name)?, default) {
            (Some(value), _) if !value.is_empty() => Ok(value),
            (_, Some(default)) => self.nested(default),
            (Some(empty), None) => Ok(empty),
            (None, None) => {
                let mut defined: Vec<_> = self.variables.dotenv.keys().map(String::as_str).collect();
                defined.sort_unstable();
                Err(Diagnostic::error(format!("the variable `{name}` is not set"))
                    .help(format!("set it in the environment or in `.env`, or give a default: `${{{name}:-value}}`"))
                    .suggest(name, defined))
            }
        }
    }

    fn value_of(&mut self, name: &str) -> Result<Option<String>, Diagnostic> {
        match env::var(name) {
            Ok(value) => Ok(Some(value)),
            Err(VarError::NotUnicode(_)) => Err(Diagnostic::error(format!("the variable `{name}` is not UTF-8"))),
            Err(VarError::NotPresent) => match self.variables.dotenv.get(name) {
                None => Ok(None),
                Some(Definition { text, literal: true }) => Ok(Some(text.clone())),
                Some(Definition { text, .. }) => self.nested(text).map(Some).map_err(|mut error| {
                    error.notes = vec![format!("in the value that `.env` gives `{name}`")];
                    error
                }),
            },
        }
    }
}

fn closing_brace(reference: &str) -> Option<usize> {
    let mut depth = 0_isize;
    reference.bytes().position(|byte| {
        depth += isize::from(byte == b'{') - isize::from(byte == b'}');
        byte == b'}' && depth == 0
    })
}

/// Keeps the positions of errors in one file of secrets, and hides its text but for the names that it defines.
fn conceal(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut concealed = None;
    for span in errors.iter_mut().filter_map(|error| error.span.as_mut()) {
        let file = concealed.get_or_insert_with(|| {
            let text = span.file.text.split('\n').map(conceal_line).collect::<Vec<_>>().join("\n");
            Arc::new(SourceFile { name: span.file.name.clone(), text })
        });
        *span = Span::new(file, span.range.clone());
    }
    errors
}

fn conceal_line(line: &str) -> String {
    let is_name = |name: &&str| name.bytes().all(|byte| byte.is_ascii_uppercase() || byte == b'_');
    let shown = line.split_once('=').map(|(name, _)| name).filter(is_name).map_or(0, |name| name.len() + 1);
    format!("{}{}", &line[..shown], "*".repeat(line.len() - shown))
}
